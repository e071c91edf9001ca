"""The Jacobian of a running FMU: its rates and outputs over its states and inputs."""

from __future__ import annotations

from ctypes import byref, c_size_t
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from cosim.modeling.parameters import Array
from cosim.runtime.unit import Status
from fmus.importer.description import Variable
from fmus.importer.host import pointer, reference_list

if TYPE_CHECKING:
    from fmus.importer.instance import Instance


def _sides(unit: Instance) -> tuple[list[Variable], list[Variable]]:
    """The unknowns and the knowns."""
    fmu, ports = unit.fmu, unit.binding.ports
    states, rates = unit.state_pairs()
    return [*rates, *(ports[key] for key in fmu.outputs)], [*states, *(ports[key] for key in fmu.inputs)]


def _is_real(variables: list[Variable]) -> NDArray[np.bool_]:
    return np.repeat([v.type in ("Real", "Float64") for v in variables], [v.size for v in variables]).astype(bool)


def exact(unit: Instance) -> Array:
    """From directional derivatives."""
    unknowns, knowns = _sides(unit)
    rows, columns = _is_real(unknowns), _is_real(knowns)
    references = [
        part for side in (unknowns, knowns) for part in reference_list([v for v in side if _is_real([v]).all()])
    ]
    jacobian, change = np.zeros((rows.size, columns.size)), np.zeros(rows.sum())
    for column, seed in zip(np.flatnonzero(columns), np.eye(columns.sum()), strict=True):
        vectors = pointer(seed), *unit.sizes(seed.size), pointer(change), *unit.sizes(change.size)
        unit.call("GetDirectionalDerivative", *references, *vectors)
        jacobian[rows, column] = change
    inputs, outputs = np.split(unit.arrays["factors"], [unit.struct.inputs])
    jacobian[rows.size - outputs.size :] *= outputs[:, None]
    jacobian[:, columns.size - inputs.size :] /= inputs
    return jacobian


def differenced(unit: Instance) -> Array:
    """From central differences of a Model Exchange FMU, which is left as it was."""
    unknowns, knowns = _sides(unit)
    count, inputs = unit.arrays["x"].size, unit.struct.inputs

    def at(point: Array) -> Array:
        rates = np.zeros(count)
        unit.u[:inputs] = point[count:]
        if count:
            unit.set_continuous_states(point[:count])
        if unit.struct.evaluate(byref(unit.struct), unit.progress.time) == Status.FAILED:
            raise unit.failure()
        if count:
            unit.call("GetDerivatives", pointer(rates), c_size_t(count))
        return np.concatenate([rates, unit.y])

    center = np.concatenate([unit.continuous_states(), unit.u[:inputs]])
    jacobian = np.zeros((count + unit.y.size, center.size))
    for column in np.flatnonzero(_is_real(knowns)):
        step = np.zeros(center.size)
        step[column] = 1e-6 * max(1, abs(center[column]))
        jacobian[:, column] = (at(center + step) - at(center - step)) / (2 * step[column]) * _is_real(unknowns)
    at(center)
    return jacobian
