"""The units that run black boxes."""

from __future__ import annotations

import copy
from typing import Any

from cosim.errors import InputError, SimulationError
from cosim.modeling.blackbox import BlackBox, new_unit
from cosim.modeling.component import Part
from cosim.modeling.ports import layout
from cosim.runtime.unit import CallbackUnit, Unit

# What every part has, and no step changes.
_SHARED = frozenset(vars(Part())) | {"_ports", "stand_in"}


def unit_of(name: str, box: BlackBox) -> Unit:
    """A new running instance of a black box."""
    unit: Unit = box._unit(name)  # noqa: SLF001 - a hook, which an FMU overrides.
    return unit


def differentiable(part: Part) -> Part:
    """The form of a part that is best to linearize."""
    return part._differentiable() if isinstance(part, BlackBox) else part  # noqa: SLF001 - a hook, likewise.


@new_unit.register
def _python_unit(box: BlackBox, name: str) -> Unit:
    return PythonUnit(name, box)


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
