"""Parts that only step: plain Python classes here, and the base of imported FMUs."""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from cosim.component import Component, Part
from cosim.errors import InputError, SimulationError
from cosim.ports import layout
from cosim.unit import CallbackUnit, Unit

if TYPE_CHECKING:
    from cosim.system import System

# What every part has, and no step changes.
_SHARED = frozenset(vars(Part())) | {"_ports", "stand_in"}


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

    def _unit(self, name: str) -> Unit:
        """A new running instance, whose ports are called `name.port`."""
        return PythonUnit(name, self)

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


class PythonUnit(CallbackUnit):
    """A running `BlackBox`."""

    def __init__(self, name: str, box: BlackBox) -> None:
        if box.states:
            raise InputError(f"{name} is a black box, so it keeps its state in plain attributes, not in State.")
        super().__init__(name, box)
        self.box = copy.copy(box)
        vars(self.box)["_ports"] = {
            port: (ports[port], memory[place])
            for ports, memory in ((box.inputs, self.u), (box.outputs, self.y))
            for port, place in layout(ports).items()
        }

    def begin(self, start: float, stop: float | None) -> None:
        self.call(self.box.start, start)

    def evaluate(self, time: float) -> None:
        self.box.evaluate(time)

    def step(self, time: float, step: float) -> None:
        self.box.step(time, step)

    def snapshot(self) -> object:
        try:
            return self.y.copy(), copy.deepcopy({k: v for k, v in vars(self.box).items() if k not in _SHARED})
        except Exception as error:
            raise SimulationError(f"{self.name} cannot save its state: {error}.") from error

    def restore(self, snapshot: Any) -> None:
        self.y[:] = snapshot[0]
        shared = {k: v for k, v in vars(self.box).items() if k in _SHARED}
        vars(self.box).clear()
        vars(self.box).update(shared, **copy.deepcopy(snapshot[1]))
