"""A system that is running, and can be stepped from outside."""

from __future__ import annotations

import time
import warnings
import weakref
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from cosim.bonds import verdict
from cosim.errors import CosimWarning, InputError, SimulationError, located, no_such
from cosim.launch import Launch
from cosim.parameters import Array
from cosim.ports import Variable
from cosim.result import Result
from cosim.settings import Settings
from cosim.system import System

# Blocks of rows, each with those before it, so that snapshots share them.
Rows = tuple[Array, "Rows"] | None


@dataclass(frozen=True, eq=False)
class Snapshot:
    """A moment of one `Simulation`, to go back to."""

    time: float
    _owner: object = field(repr=False)
    _state: Any = field(repr=False)
    _rows: Rows = field(repr=False)


class Simulation:
    """A started run, for a control or learning loop of one's own. A `with` block frees it at its end.

    `simulation[name]` reads a channel, an output or an input of the system, and assigning writes an input.
    `inputs` holds the first values of inputs, and the other keywords are those of `System.simulate`.
    """

    def __init__(self, system: System, /, *, inputs: Mapping[str, Any] | None = None, **settings: Any) -> None:
        if not isinstance(inputs, Mapping | None):
            raise InputError("inputs must be first values by name. To play a table, use simulate.")
        system = system.copy()
        system.settings = system.settings.replace(**settings)
        self._start(system._prepared(None), inputs or {})

    @classmethod
    def _of_prepared(cls, system: System) -> Self:
        """The simulation of a system that has been through `System._prepared`."""
        simulation = cls.__new__(cls)
        simulation._start(system, {})
        return simulation

    def _start(self, system: System, inputs: Mapping[str, Any]) -> None:
        self.system = system
        self.settings: Settings = system.settings
        self._inputs = {name: (system.ports[paths[0]], paths) for name, paths in system.inputs.items()}
        first = {name: self._parse(name, value) for name, value in inputs.items()}
        with ExitStack() as cleanup:
            launch = Launch(self.system, {p: v for name, v in first.items() for p in self._inputs[name][1]}, cleanup)
            self._free = weakref.finalize(self, cleanup.pop_all().close)
        self._recorded = {name: system.ports[path] for name, path in launch.recorded.items()}
        self.units, self.channels = launch.units, {name: self._recorded[name] for name in launch.wanted}
        self._master, self._clock, self._state = launch.master, launch.clock, launch.master.state

        memory = {path: unit.u[place] for unit in self.units for path, place in unit.inputs.items()}
        memory |= {path: unit.y[place] for unit in self.units for path, place in unit.outputs.items()}
        self._targets = {name: [memory[path] for path in paths] for name, (_, paths) in self._inputs.items()}
        names = {**{name: paths[0] for name, (_, paths) in self._inputs.items()}, **system.outputs, **launch.recorded}
        self._sources: dict[str, tuple[Variable, Array]] = {n: (system.ports[p], memory[p]) for n, p in names.items()}
        self._rows: Rows = None
        self._written = self._stepped = self._failed = self._closed = False
        self._realtime, self._overruns = self.settings.realtime, 0
        self._origin: float | None = None

    @property
    def time(self) -> float:
        """The present time."""
        return float(self._state.time)

    @property
    def finished(self) -> bool:
        """Whether the stop time is reached, or a part has asked to stop."""
        return self._master.terminated_by is not None or self._state.step >= self._state.steps

    @property
    def steps(self) -> int:
        """The number of communication steps taken."""
        return int(self._state.parts if self._state.adaptive else self._state.step)

    @property
    def terminated_by(self) -> str | None:
        """The part that has asked to stop, if one has."""
        return self._master.terminated_by

    def step(self, duration: float | str | None = None) -> None:
        """Advance by one `step` of the settings, or by a duration that is a whole number of them."""
        state, master = self._state, self._master
        if self.finished:
            cause = f"{master.terminated_by} ended it" if master.terminated_by else "give it a later `stop`"
            raise SimulationError(f"the run is over at t = {self.time:g} s: {cause}.")
        goal = min(
            state.step + (self._clock.per_step if duration is None else self._clock.ticks_of(duration)), state.steps
        )
        while state.step < goal and not master.terminated_by:
            self._run(goal)
            if 2 * state.row_count >= state.capacity - 1:
                self._take_rows()

    def _run(self, goal: int) -> None:
        self._require_running()
        try:
            if self._written and self._state.coupled:
                self._master.exchange()
            self._written, self._stepped = False, True
            if self._realtime:
                self._run_paced(goal)
            else:
                self._master.run(goal)
        except BaseException as error:
            self._failed = True
            if isinstance(error, SimulationError) and (complaint := verdict(self._master.audit())):
                error.args = (f"{error}\nUntil then, {complaint}",)
            raise

    def _require_running(self) -> None:
        if self._closed:
            raise SimulationError("the simulation is closed.")
        if self._failed:
            raise SimulationError("the run has failed. Restore a snapshot, or start another.")

    def _run_paced(self, goal: int) -> None:
        """Take one step, and wait until its end is due. A late run catches up as fast as it can."""
        if self._origin is None:
            self._origin = time.perf_counter() - self.time
        self._master.run(min(goal, self._state.step + self._clock.per_step))
        ahead = self._origin + self.time - time.perf_counter()
        self._overruns += ahead < 0
        time.sleep(max(ahead, 0))

    def __getitem__(self, name: str) -> Any:
        if name not in self._sources:
            raise no_such("channel or input", name, self._sources)
        self._require_running()
        if self._written or self._stepped:
            self._master.exchange()
            self._written = self._stepped = False
        port, memory = self._sources[name]
        return memory.reshape(port.shape).astype(port.dtype) if port.shape else port.dtype(memory[0])

    def __setitem__(self, name: str, value: Any) -> None:
        self._require_running()
        value = self._parse(name, value)
        for memory in self._targets[name]:
            memory[:] = value
        self._written = True

    def _parse(self, name: str, value: Any) -> Any:
        if name not in self._inputs:
            raise no_such("open input", name, self._inputs)
        port = self._inputs[name][0]
        if isinstance(value, float) and port.dtype is float and value - value == 0:
            return value
        if type(value) is int and port.dtype is not bool and abs(value) < 2**31:
            return value
        with located(f"{name}:"):
            return port.parse(value.item() if isinstance(value, np.generic) else value)

    def snapshot(self) -> Snapshot:
        """The present moment. Stepping on from it after `restore` repeats the run bit for bit."""
        self._require_running()
        self._take_rows()
        return Snapshot(self.time, self._master, (self._master.snapshot(), self._written, self._stepped), self._rows)

    def restore(self, snapshot: Snapshot) -> None:
        """Go to the moment of a snapshot, with the inputs and the recorded rows as they were then."""
        if not isinstance(snapshot, Snapshot) or snapshot._owner is not self._master:
            raise InputError("that is not a snapshot of this simulation.")
        self._failed = False
        self._require_running()
        state, self._written, self._stepped = snapshot._state
        self._master.restore(state)
        self._rows, self._origin = snapshot._rows, None

    def result(self) -> Result:
        """What has been recorded so far. It warns if the audit finds a coupling that cannot be trusted."""
        self._take_rows()
        blocks, rows = [], self._rows
        while rows:
            blocks.append(rows[0])
            rows = rows[1]
        return self._result_of(Result(self._recorded, np.concatenate(blocks[::-1])))

    def _result_of(self, result: Result) -> Result:
        """The result with what is known of the run besides its rows."""
        result.steps, result.audit = self.steps, self._master.audit()
        result.overruns = self._overruns if self._realtime else None
        if not self._failed:
            if complaint := verdict(result.audit):
                warnings.warn(complaint, CosimWarning, stacklevel=3)
            if self.finished:
                result.metrics = self.system.metrics(result)
        result._show(self.channels)
        return result

    def _advance(self, ticks: int) -> None:
        """Go on by this many ticks of the clock: fewer if the run ends or the buffer of rows fills."""
        self._run(min(self._state.step + ticks, self._state.steps))

    def _take_rows(self) -> Array:
        """Move the rows from the buffer to the result, and return them: time, then the entries of each channel."""
        if len(rows := self._master.take_rows()):
            self._rows = (rows, self._rows)
        return rows

    def close(self) -> None:
        """Free the units. The result can still be taken."""
        self._closed = True
        self._free()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()
