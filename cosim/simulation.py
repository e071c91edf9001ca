"""A system that is running: its units, its schedule and its clock."""

from __future__ import annotations

import ctypes
import fnmatch
import math
from collections.abc import Mapping
from contextlib import ExitStack
from fractions import Fraction
from typing import Any, Self

import numpy as np

from cosim import compiler
from cosim.blackbox import BlackBox
from cosim.errors import InputError, SimulationError, no_such
from cosim.fuse import Group
from cosim.graph import Graph, require_connected
from cosim.native import NativeUnit
from cosim.parameters import Array
from cosim.ports import Output, Variable
from cosim.schedule import Schedule, addresses, partition
from cosim.settings import Settings
from cosim.system import System
from cosim.unit import Status, Unit

SUBSTEP = 1e-3
BUFFER = 1 << 18


class MasterStruct(ctypes.Structure):
    _fields_ = (
        *((name, ctypes.c_void_p) for name in ("units", "links", "advance", "observe", "exchange", "channels", "rows")),
        *((name, ctypes.c_double) for name in ("start", "stop", "numerator", "denominator", "time")),
        *((name, ctypes.c_int64) for name in ("step", "steps", "stride")),
        *((name, ctypes.c_int32) for name in ("unit_count", "channel_count", "row_count", "capacity", "culprit")),
        ("pending", ctypes.c_void_p),
    )


def channels(system: System, patterns: tuple[str, ...]) -> dict[str, str]:
    """The channels to record, and the output port behind each."""
    if not patterns:
        return system.outputs
    own = system.outputs
    known = {**own, **{path: path for path, port in system.ports.items() if isinstance(port, Output)}}
    chosen: dict[str, str] = {}
    for pattern in patterns:
        names = [name for name in own if name == pattern or fnmatch.fnmatchcase(name, pattern)]
        names = names or [name for name in known if name == pattern or fnmatch.fnmatchcase(name, pattern)]
        if not names and pattern != "time":
            raise no_such("channel or output", pattern, known)
        chosen |= {name: known[name] for name in names}
    return chosen


def trimmed_states(system: System, time: float, inputs: Mapping[str, Array]) -> dict[str, Array]:
    """The states at equilibrium, with stand-ins for black boxes. Other black boxes hold `inputs` as they are."""
    twin = system.copy()
    for name, part in system.parts.items():
        if isinstance(part, BlackBox) and part.stand_in is not None:
            twin.replace(name, part.stand_in)
    graph = Graph(twin)
    unit = NativeUnit(system.name, Group(graph, list(graph.traced), set(twin.outputs.values())))
    try:
        for path, place in unit.inputs.items():
            unit.u[place] = inputs.get(path, unit.group.start_values[path])
        unit.begin(time, None)
        unit.trim()
        return unit.get_states()
    finally:
        unit.close()


class Simulation:
    """A started run. Use it in a `with` block, which frees its units."""

    def __init__(self, system: System, /, **settings: Any) -> None:
        self.system = system
        self.settings: Settings = system.settings.replace(**settings)
        require_connected(system)
        self._recorded = channels(system, self.settings.record)
        self.channels: dict[str, Variable] = {name: system.ports[path] for name, path in self._recorded.items()}
        self.terminated_by: str | None = None
        with ExitStack() as cleanup:
            self._cleanup = cleanup
            graph = Graph(system)
            self.units = self._make_units(graph)
            self._schedule = Schedule(graph, self.units, self.settings.master, self._recorded.values())
            self._make_master()
            self._initialize()
            self._cleanup = cleanup.pop_all()

    def _make_units(self, graph: Graph) -> list[Unit]:
        settings, system = self.settings, self.system
        substep = settings.substep or (math.inf if settings.master == "fused" else SUBSTEP)
        observed = {*self._recorded.values(), *system.outputs.values()}
        groups = {names[0]: names for names in partition(graph, settings.master)}
        units = []
        for name, part in system.parts.items():
            if isinstance(part, BlackBox):
                unit = part._unit(name)
            elif name in groups:
                label = name if len(groups[name]) == 1 else system.name
                unit = NativeUnit(label, Group(graph, groups[name], observed), settings.integrator, substep)
            else:
                continue
            self._cleanup.callback(unit.close)
            units.append(unit)
            for path, place in unit.inputs.items():
                owner, key = system._owner(path)
                unit.u[place] = system.parts[owner].start_values[key]
        return units

    def _make_master(self) -> None:
        settings, schedule = self.settings, self._schedule
        span = (settings.stop - settings.start) / settings.step
        steps = math.ceil(span - 1e-9 * max(span, 1) ** 0.5)
        for unit in self.units:
            if unit.fixed_step is not None:
                _require_fixed_step(unit, settings.step, whole=abs(steps - span) < 1e-6)
        # A step of 0.1 is 1/10, so that the third one ends at 0.3 and not just beside it.
        ratio = Fraction(settings.step).limit_denominator(10**9)
        numerator, denominator = ratio.as_integer_ratio() if float(ratio) == settings.step else (settings.step, 1)
        givers = {path: unit for unit in self.units for path in unit.outputs}
        sources = [a for path in self._recorded.values() for a in addresses(givers[path].y, givers[path].outputs[path])]
        self._rows = np.empty((max(BUFFER // (1 + len(sources)), 256), 1 + len(sources)))
        self._arrays = {
            "units": np.array([ctypes.addressof(unit.struct) for unit in self.units], dtype=np.uintp),
            "links": schedule.links,
            "advance": schedule.advance,
            "observe": schedule.observe,
            "exchange": schedule.exchange,
            "channels": np.array(sources, dtype=np.uintp),
            "rows": self._rows,
            "pending": np.zeros(len(self.units), dtype=np.int8),
        }
        self._master = MasterStruct(
            **{name: array.ctypes.data for name, array in self._arrays.items()},
            start=settings.start,
            stop=settings.stop,
            time=settings.start,
            numerator=numerator,
            denominator=denominator,
            steps=steps,
            stride=max(1, min(round((settings.interval or 0) / settings.step), steps)),
            unit_count=len(self.units),
            channel_count=len(sources),
            capacity=len(self._rows),
        )

    def _initialize(self) -> None:
        for unit in self.units:
            unit.begin(self.settings.start, self.settings.stop)
        self._call("exchange")
        if self.settings.trim and self.units:
            self._trim()
            self._call("exchange")
        for unit in self.units:
            unit.ready()
        self._call("record")

    def _trim(self) -> None:
        first = self.units[0]
        if len(self.units) == 1 and isinstance(first, NativeUnit):
            first.trim()
            return
        inputs = {path: unit.u[place] for unit in self.units for path, place in unit.inputs.items()}
        states = trimmed_states(self.system, self.settings.start, inputs)
        for unit in self.units:
            unit.set_states(states)

    def _call(self, function: str, *arguments: Any) -> None:
        status = getattr(compiler.runtime(), f"cosim_master_{function}")(ctypes.byref(self._master), *arguments)
        if status == Status.TERMINATED:
            self.terminated_by = self.units[self._master.culprit].name
        elif status == Status.FAILED:
            error = self.units[self._master.culprit].failure()
            if isinstance(error, SimulationError):
                error.args = (f"at t = {self.time:.9g} s, {error}",)
            raise error

    @property
    def time(self) -> float:
        """The present time."""
        return float(self._master.time)

    @property
    def steps(self) -> int:
        """The number of steps taken."""
        return int(self._master.step)

    @property
    def finished(self) -> bool:
        """Whether the stop time is reached, or a part has asked to stop."""
        return self.terminated_by is not None or self.steps >= self._master.steps

    def advance(self, steps: int) -> None:
        """Take up to this many steps: fewer if the run ends or the buffer of rows fills."""
        self._call("run", ctypes.c_int64(steps))

    def take_rows(self) -> Array:
        """The rows recorded since the last call: time, then the entries of each channel."""
        rows = self._rows[: self._master.row_count].copy()
        self._master.row_count = 0
        return rows

    def close(self) -> None:
        """Free the units."""
        self._cleanup.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()


def _require_fixed_step(unit: Unit, step: float, whole: bool) -> None:
    fixed = unit.fixed_step or math.inf
    if math.isfinite(fixed) and not math.isclose(step / fixed, max(1, round(step / fixed)), rel_tol=1e-9):
        raise InputError(f"{unit.name} takes steps of {fixed:g} s only, so a step of {step:g} s cannot suit it.")
    if not whole:
        raise InputError(f"{unit.name} cannot take a shorter last step. Make the run a whole number of steps.")
