"""Parts that only step: plain Python classes here, and the base of imported FMUs."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from cosim.errors import SimulationError
from cosim.modeling.component import Component, Part
from cosim.modeling.ports import Input

if TYPE_CHECKING:
    from cosim.modeling.system import System


@functools.singledispatch
def new_unit(box: object, name: str) -> Any:
    """What runs a black box. The runtime registers it, so that a model need know nothing of how it is run."""
    raise NotImplementedError


class BlackBox(Part):
    """A part that is stepped, not traced. Its methods read inputs and assign outputs as numbers and arrays.

    Each run works on its own shallow copy, so `start` should make whatever `step` changes in place.
    """

    stand_in: Component | System | None = None
    """Equation components with the same ports, which take this part's place while the start is trimmed."""

    def start(self, time: float) -> None:
        """Override to set up a run, and to assign the outputs' first values (zero otherwise)."""

    def step(self, time: float, step: float) -> None:
        """Override to advance from `time` by `step`, and to assign the outputs at its end."""

    def evaluate(self, time: float) -> None:
        """Override to assign outputs that follow the inputs at once. It must not change any state."""

    def feedthrough(self) -> Mapping[str, Sequence[str]]:
        """For each output, the inputs that it follows at once: all of them if there is an `evaluate`."""
        direct = type(self).evaluate is not BlackBox.evaluate
        return {output: list(self.inputs) if direct else [] for output in self.outputs}

    def _unit(self, name: str) -> Any:
        """A new running instance, whose ports are called `name.port`."""
        return new_unit(self, name)

    def _may_lag(self) -> bool:
        """Whether its outputs may as well follow its inputs a step later, where a loop cannot be solved otherwise."""
        return False

    def _spare_ports(self, only_inputs: bool) -> Mapping[str, Input | None]:
        """The variables that it can make ports of, each with the input that it would be, or None for an output."""
        return {}

    def _spare_states(self) -> Sequence[str]:
        """Those of `_spare_ports` that are its states."""
        return ()

    def _with_ports(self, names: Sequence[str]) -> Self:
        """A copy in which these of `_spare_ports` are ports."""
        return self

    def _differentiable(self) -> Self:
        """This part, or a copy whose unit is better at giving a Jacobian."""
        return self

    def __getitem__(self, name: str) -> Any:
        if name not in vars(self).get("_ports", ()):
            return super().__getitem__(name)
        port, memory = vars(self)["_ports"][name]
        return memory.reshape(port.shape).copy() if port.shape else port.dtype(memory[0])

    def __setitem__(self, name: str, value: Any) -> None:
        if name not in self.outputs or "_ports" not in vars(self):
            super().__setitem__(name, value)
        port, memory = vars(self)["_ports"][name]
        memory[:] = np.broadcast_to(np.asarray(value, dtype=float), port.shape).ravel()
        if not np.isfinite(memory).all():
            raise SimulationError(f"its output {name} is {value}")
