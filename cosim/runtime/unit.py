"""What a master steps: the Python side of `cosim_unit` in `runtime/c/unit.h`."""

from __future__ import annotations

import ctypes
import enum
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from cosim.errors import SimulationError
from cosim.modeling.component import Part
from cosim.modeling.parameters import Array
from cosim.modeling.ports import Variable, layout
from cosim.results.events import Event

ALL_STAGES = -1


class Status(enum.IntEnum):
    OK = 0
    EVENT = 1
    TERMINATED = 2
    FAILED = 3


Action = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p)
Evaluate = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_double)
Step = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_double, ctypes.c_double)


class UnitStruct(ctypes.Structure):
    _fields_ = (
        ("evaluate", Evaluate),
        ("step", Step),
        ("event", Action),
        ("save", Action),
        ("restore", Action),
        ("u", ctypes.c_void_p),
        ("y", ctypes.c_void_p),
        ("inputs", ctypes.c_int),
        ("outputs", ctypes.c_int),
        ("order", ctypes.c_int),
        ("reached", ctypes.c_double),
        ("tangent", ctypes.c_void_p),
        ("evaluate_stages", ctypes.c_void_p),
        ("probe", ctypes.c_void_p),
    )


def view(address: int, size: int) -> Array:
    """C memory as an array."""
    return np.ctypeslib.as_array((ctypes.c_double * size).from_address(address)) if size else np.zeros(0)


class Unit:
    """A running fused group, FMU or black box.

    A run calls `begin`, exchanges values, may call `set_states` and exchange again, calls `ready`, steps, and
    always calls `close`. Ports and states go by their full path in the system.
    """

    max_order = 0
    """The highest derivative of its inputs that it uses during a step."""
    fixed_step: float | None = None
    """The only step that it accepts: infinity for "any, but always the same", None for any."""

    def __init__(
        self, name: str, struct: UnitStruct, inputs: Mapping[str, Variable], outputs: Mapping[str, Variable]
    ) -> None:
        self.name, self.struct = name, struct
        self.inputs, self.outputs = layout(inputs), layout(outputs)
        self.u, self.y = view(struct.u, 3 * struct.inputs), view(struct.y, struct.outputs)

    def begin(self, start: float, stop: float | None) -> None:
        """Enter initialization. From here on the master may evaluate the outputs."""

    def stages_for(self, output: str) -> int:
        """The bits of the stages that give an output, if the unit can compute some outputs alone."""
        return ALL_STAGES

    def set_states(self, states: Mapping[str, Array]) -> None:
        """Take those of the trimmed states that are this unit's."""

    def ready(self) -> None:
        """Leave initialization."""

    def events(self) -> list[Event]:
        """The events of its parts so far."""
        return []

    def snapshot(self) -> object:
        """The whole state, for `restore`."""
        raise SimulationError(f"{self.name} cannot save its state.")

    def restore(self, snapshot: Any) -> None:
        """Go back to a `snapshot`."""
        raise SimulationError(f"{self.name} cannot restore its state.")

    def failure(self) -> BaseException:
        """The error to raise after one of its C functions returned FAILED."""
        return SimulationError(f"{self.name} failed.")

    def close(self) -> None:
        """Free what the unit holds."""


class CallbackUnit(Unit):
    """A unit for one part, whose work is done in Python. `evaluate` and `step` may return a `Status`."""

    def __init__(self, name: str, part: Part) -> None:
        inputs = {f"{name}.{key}": port for key, port in part.inputs.items()}
        outputs = {f"{name}.{key}": port for key, port in part.outputs.items()}
        sizes = [sum(port.size for port in ports.values()) for ports in (inputs, outputs)]
        self._memory = np.zeros(3 * sizes[0]), np.zeros(sizes[1])
        self._error: BaseException = SimulationError(f"{name} failed.")
        self._saved: object = None
        struct = UnitStruct(
            evaluate=Evaluate(self._guarded(self.evaluate)),
            step=Step(self._guarded(self.step)),
            event=Action(self._guarded(self.event)),
            save=Action(self._guarded(lambda: setattr(self, "_saved", self.snapshot()))),
            restore=Action(self._guarded(lambda: self.restore(self._saved))),
            u=self._memory[0].ctypes.data,
            y=self._memory[1].ctypes.data,
            inputs=sizes[0],
            outputs=sizes[1],
        )
        super().__init__(name, struct, inputs, outputs)

    def evaluate(self, time: float) -> Status | None:
        raise NotImplementedError

    def step(self, time: float, step: float) -> Status | None:
        raise NotImplementedError

    def event(self) -> Status | None:
        return None

    def call(self, function: Callable[..., Any], *arguments: float) -> Any:
        """Call the part's code, and turn what it raises into an error that names the part."""
        try:
            return function(*arguments)
        except Exception as error:
            kind = "" if isinstance(error, SimulationError) else f"{type(error).__name__}: "
            raise SimulationError(f"{self.name} failed: {kind}{error}") from error

    def _guarded(self, function: Callable[..., Any]) -> Callable[..., int]:
        def callback(_: int, *arguments: float) -> int:
            try:
                return int(self.call(function, *arguments) or Status.OK)
            except BaseException as error:  # Nothing can be raised through C, not even Ctrl-C.
                self._error = error
                return Status.FAILED

        return callback

    def failure(self) -> BaseException:
        return self._error
