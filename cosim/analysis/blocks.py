"""The Jacobian of one running unit: exact for equations, and by differences for what moves in jumps."""

from __future__ import annotations

import ctypes
import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from cosim.analysis.attributes import read_numbers, write_numbers
from cosim.errors import InputError
from cosim.modeling.component import Part
from cosim.modeling.parameters import Array
from cosim.modeling.ports import Variable, layout, scalar_names
from cosim.runtime.black_boxes import PythonUnit
from cosim.runtime.native import NativeUnit
from cosim.runtime.unit import Status, Unit

NUDGE = 1e-5  # of a value, or of 1 if it is smaller
INSTANT = 1e-12  # s
MAX_HIDDEN_STATES = 1000


@dataclass
class Block:
    """`[[A, B], [C, D]]` of a unit, with inputs and outputs in the unit's own layout."""

    jacobian: Array
    states: list[str]
    steady: list[bool]
    """Whether each state is meant to come to rest. A position, a clock or a held value is not."""

    def quarters(self) -> list[Array]:
        """A, B, C and D."""
        size = len(self.states)
        return [part for half in np.split(self.jacobian, [size]) for part in np.split(half, [size], axis=1)]


def block_of(unit: Unit, part: Part, time: float, step: float) -> Block:
    """The unit's Jacobian at its present states and inputs. `part` is the black box that it runs, if it runs one."""
    if isinstance(unit, NativeUnit):
        return _equations(unit, time)
    if isinstance(unit, PythonUnit):
        return _python(unit, time, step)
    imported: Any = unit
    try:
        return Block(imported.jacobian(), imported.state_names, [True] * len(imported.state_names))
    except InputError:
        if imported.state_names or (block := _memoryless(unit, part, time, step)) is None:
            raise
        return block


def _real(variables: dict[str, Any]) -> list[int]:
    """The places of the entries that are real numbers."""
    kinds: list[Variable] = [variable for variable in variables.values() for _ in range(variable.size)]
    return [index for index, variable in enumerate(kinds) if variable.dtype is float]


def _differences(function: Callable[[Array], Array], point: Array, columns: list[int]) -> Array:
    """Central differences. The other columns are zero."""
    jacobian = np.zeros((len(function(point)), len(point)))
    for column in columns:
        nudge = np.zeros(len(point))
        nudge[column] = NUDGE * max(abs(point[column]), 1)
        jacobian[:, column] = (function(point + nudge) - function(point - nudge)) / (2 * nudge[column])
    return jacobian


def _smoothed(jumps: Array, own: Array, periods: Any) -> Array:
    """The rates that stand for a jump in each period, by Tustin's rule, which keeps what is stable stable.

    `own` holds the columns of `jumps` for the states that jump.
    """
    return np.linalg.pinv(np.eye(len(own)) + own / 2) @ (jumps / np.reshape(periods, (-1, 1)))


def _equations(unit: NativeUnit, time: float) -> Block:
    group, count, inputs = unit.group, unit.counts["states"], unit.struct.inputs
    size = unit.states.size
    exact = np.array([unit.tangent(seed) for seed in np.eye(1 + size + inputs)[1:]]).reshape(-1, count + unit.y.size).T
    sampled = [count + index for index in _real(group.sampled)]
    rates = np.zeros((size, size + inputs))
    rates[:count] = exact[:count]

    if exact[:, sampled].any():
        saved = unit.snapshot()

        def jumps(point: Array) -> Array:
            unit.states[:], unit.u[:inputs] = point[:size], point[size:]
            unit.struct.step(ctypes.addressof(unit.struct), time, INSTANT)
            change = (unit.states - point[:size])[sampled]
            unit.restore(saved)
            return change

        columns = [*range(count), *sampled, *(size + index for index in _real(group.inputs))]
        moved = _differences(jumps, np.concatenate([unit.states, unit.u[:inputs]]), columns)
        periods = group.sample_times()
        rates[sampled] = _smoothed(moved, moved[:, sampled], [periods[i - count] for i in sampled])

    steady = [state.trim == "steady" for state in {**group.states, **group.sampled}.values() for _ in range(state.size)]
    return Block(np.vstack([rates, exact[count:]]), group.state_names(), steady)


def _python(unit: PythonUnit, time: float, step: float) -> Block:
    """The states are the numbers among the box's attributes that a step changes, and the outputs that it holds."""
    box, inputs, saved = unit.box, unit.struct.inputs, unit.snapshot()
    start, outputs = unit.u[:inputs].copy(), unit.y.copy()

    def stepped(numbers: dict[str, Array], held: Array, u: Array) -> tuple[dict[str, Array], Array, Array]:
        """The numbers and the held outputs after a step, and the outputs before it."""
        unit.restore(saved)
        write_numbers(box, numbers)
        unit.y[:], unit.u[:inputs] = held, u
        try:
            unit.call(unit.evaluate, time)
            before = unit.y.copy()
            unit.call(unit.step, time, step)
            return read_numbers(box), unit.y.copy(), before
        finally:
            unit.restore(saved)
            unit.u[:inputs] = start

    real_inputs, real_outputs = _real(box.inputs), _real(box.outputs)
    random = np.random.default_rng(0)
    shaken = {name: v + NUDGE * random.uniform(0.5, 1, v.shape) for name, v in read_numbers(box).items()}
    pushed = start + NUDGE * np.isin(np.arange(inputs), real_inputs)
    # A whole number, as in `self.sum = 0`, is a state if the step makes a real one of it.
    present = read_numbers(box, whole=True)
    variables = {
        name: Variable(shape=value.shape)
        for name, value in stepped(shaken, outputs, pushed)[0].items()
        if name in present
        and present[name].shape == value.shape
        and not np.array_equal(value, shaken.get(name, np.nan))
    }
    places = layout(variables)
    hidden = sum(variable.size for variable in variables.values())
    size = hidden + outputs.size
    if hidden > MAX_HIDDEN_STATES:
        raise InputError(f"{unit.name} has {hidden} states, and at most {MAX_HIDDEN_STATES} can be linearized.")

    def jumps_and_outputs(point: Array) -> Array:
        numbers = {name: point[place].reshape(variables[name].shape) for name, place in places.items()}
        after, held, before = stepped(numbers, point[hidden:size], point[size:])
        return np.concatenate(
            [np.concatenate([*(after[name].ravel() for name in places), held]) - point[:size], before]
        )

    point = np.concatenate([*(present[name].ravel() for name in places), outputs, start])
    columns = [*range(hidden), *(hidden + i for i in real_outputs), *(size + i for i in real_inputs)]
    jacobian = _differences(jumps_and_outputs, point, columns)
    names = [n for name, v in variables.items() for n in scalar_names(f"{unit.name}.{name}", v.shape)]
    names += [n for name, port in box.outputs.items() for n in scalar_names(f"{unit.name}.{name}", port.shape)]

    kept = [*range(hidden), *(hidden + i for i in real_outputs if not _substitute(jacobian, hidden + i, hidden))]
    jacobian = jacobian[np.ix_([*kept, *range(size, len(jacobian))], [*kept, *range(size, size + inputs)])]
    jumps = jacobian[: len(kept)]
    own = jumps[:, : len(kept)].copy()
    # A clock depends on nothing, and what is only noted down is never read. Neither is meant to rest.
    steady = (np.array(kept) < hidden) & jumps.any(axis=1) & (np.abs(own + np.eye(len(own))) > 1e-9).any(axis=0)
    jumps[:] = _smoothed(jumps, own, step)
    return Block(jacobian, [names[i] for i in kept], steady.tolist())


def _substitute(jacobian: Array, output: int, hidden: int) -> bool:
    """If a held output only repeats the first `hidden` states, put them in its place, and say so."""
    after = jacobian + np.eye(*jacobian.shape)
    weights = np.linalg.lstsq(after[:hidden].T, after[output], rcond=1e-9)[0]
    if not np.allclose(weights @ after[:hidden], after[output], rtol=0, atol=1e-8 * np.abs(after[output]).max()):
        return False
    jacobian[:, :hidden] += np.outer(
        jacobian[:, output], weights * (np.abs(weights) > 1e-9 * np.abs(weights).max(initial=0))
    )
    jacobian[:, output] = 0
    return True


def _memoryless(unit: Unit, part: Part, time: float, step: float) -> Block | None:
    """The Jacobian of a unit that can only step, if its outputs depend on nothing but the last inputs."""
    address, inputs, times = ctypes.addressof(unit.struct), unit.struct.inputs, itertools.count(time, step)

    def outputs(u: Array) -> Array:
        unit.u[:inputs], now = u, next(times)
        if Status.FAILED in (unit.struct.step(address, now, step), unit.struct.evaluate(address, now + step)):
            raise unit.failure()
        return unit.y.copy()

    start, columns = unit.u[:inputs].copy(), _real(part.inputs)
    pushed = start + NUDGE * np.isin(np.arange(inputs), columns)
    if columns and not np.array_equal(outputs(pushed), outputs(pushed)):
        return None
    return Block(_differences(outputs, start, columns), [], [])
