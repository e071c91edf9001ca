"""Evaluate a piece of a component's equations at many points, as the native code that a run would use."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from cosim.modeling.component import Component
from cosim.modeling.maths import Value
from cosim.modeling.parameters import Array, Substituted
from cosim.modeling.ports import Connector, Input, Output, Variable
from cosim.modeling.system import System

C = TypeVar("C", bound=Component)


def tabulate(
    component: C, function: Callable[[C], Sequence[Value]], points: Mapping[str, ArrayLike], results: Sequence[str]
) -> dict[str, Array]:
    """The `results` that `function` returns at each point. The points' columns broadcast to one shape.

    `function` gets the component as `equations` would, with its inputs and states at their start values. It reads
    each column by its name, and a column takes the place of a parameter of that name.
    """

    def equations(self: Any) -> None:
        for index, value in enumerate(function(self)):
            self[f"result{index}"] = value

    variables = {**component.inputs, **component.states}
    held = {key: value.reshape(variables[key].shape)[()] for key, value in component.start_values.items()}
    bench = Substituted(component, held).copy
    bench.__class__ = type(type(component).__name__, (type(component),), {"equations": equations})
    bench.members = {key: m for key, m in component.members.items() if not isinstance(m, Variable | Connector)}
    bench.inputs, bench.outputs, bench.connectors, bench.states, bench.start_values = {}, {}, {}, {}, {}
    bench.given = {}
    for name in points:
        bench.declare(name, Input())
    for index in range(len(results)):
        bench.declare(f"result{index}", Output())

    columns = np.broadcast_arrays(*(np.asarray(column, dtype=float) for column in points.values()))
    inputs = {f"at.{name}": column.ravel() for name, column in zip(points, columns, strict=True)}
    count = columns[0].size
    run = System(step=1, stop=count - 1).add("at", bench).simulate(inputs={"time": np.arange(count), **inputs})
    return {name: run[f"at.result{index}"].reshape(columns[0].shape) for index, name in enumerate(results)}
