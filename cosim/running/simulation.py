"""A system that is running, and can be stepped from outside."""

from __future__ import annotations

import weakref
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from cosim.errors import InputError, SimulationError, located, no_such
from cosim.modeling.parameters import Array
from cosim.modeling.ports import Variable
from cosim.modeling.settings import Settings
from cosim.modeling.system import System
from cosim.results.events import Event, announce
from cosim.results.result import Result
from cosim.results.rows import Rows
from cosim.running.playback import prepared
from cosim.running.stepper import Stepper

# Blocks of rows, each with those before it, so that snapshots share them.
Blocks = tuple[Array, "Blocks"] | None


@dataclass(frozen=True, eq=False)
class Snapshot:
    """A moment of one `Simulation`, to go back to."""

    time: float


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
        self.system = system = prepared(system)
        self.settings: Settings = system.settings
        self._inputs = {name: (system.ports[paths[0]], paths) for name, paths in system.inputs.items()}
        first = {name: self._parse(name, value) for name, value in (inputs or {}).items()}
        self._run = Stepper(system, {path: v for name, v in first.items() for path in self._inputs[name][1]})
        launch = self._run.launch
        self.units, self.channels = launch.units, {name: system.ports[path] for name, path in launch.wanted.items()}

        memory = {path: unit.u[place] for unit in self.units for path, place in unit.inputs.items()}
        memory |= {path: unit.y[place] for unit in self.units for path, place in unit.outputs.items()}
        self._targets = {name: [memory[path] for path in paths] for name, (_, paths) in self._inputs.items()}
        names = {**{name: paths[0] for name, (_, paths) in self._inputs.items()}, **system.outputs, **launch.recorded}
        self._sources: dict[str, tuple[Variable, Array]] = {n: (system.ports[p], memory[p]) for n, p in names.items()}
        self._blocks: Blocks = None
        self._announced: set[Event] = set()
        self._stepped = False  # since the ports were last brought up to date
        self._saved: weakref.WeakKeyDictionary[Snapshot, tuple[Any, bool, bool, Blocks]] = weakref.WeakKeyDictionary()

    @property
    def time(self) -> float:
        """The present time."""
        return float(self._run.state.time)

    @property
    def finished(self) -> bool:
        """Whether the stop time is reached, or a part has asked to stop."""
        return self._run.finished

    @property
    def steps(self) -> int:
        """The number of communication steps taken."""
        return self._run.steps

    @property
    def terminated_by(self) -> str | None:
        """The part that has asked to stop, if one has."""
        return self._run.master.terminated_by

    @property
    def events(self) -> list[Event]:
        """The events so far."""
        return self._run.launch.events()

    def step(self, duration: float | str | None = None) -> None:
        """Advance by one `step` of the settings, or by a duration that is a whole number of them."""
        run = self._run
        state, master, clock = run.state, run.master, run.launch.clock
        if run.finished:
            cause = f"{master.terminated_by} ended it" if master.terminated_by else "give it a later `stop`"
            raise SimulationError(f"the run is over at t = {self.time:g} s: {cause}.")
        ticks = clock.per_step if duration is None else clock.ticks_of(duration)
        goal = min(state.step + ticks, state.steps)
        self._stepped = True
        while state.step < goal and not master.terminated_by:
            run.advance(goal)
            if 2 * state.row_count >= state.capacity - 1:
                self._take_rows()

    def __getitem__(self, name: str) -> Any:
        if name not in self._sources:
            raise no_such("channel or input", name, self._sources)
        self._run.require_running()
        if self._run.inputs_changed or self._stepped:
            self._run.master.exchange()
            self._run.inputs_changed = self._stepped = False
        port, memory = self._sources[name]
        return memory.reshape(port.shape).astype(port.dtype) if port.shape else port.dtype(memory[0])

    def __setitem__(self, name: str, value: Any) -> None:
        self._run.require_running()
        value = self._parse(name, value)
        for memory in self._targets[name]:
            memory[:] = value
        self._run.inputs_changed = True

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
        self._run.require_running()
        self._take_rows()
        snapshot = Snapshot(self.time)
        self._saved[snapshot] = self._run.master.snapshot(), self._run.inputs_changed, self._stepped, self._blocks
        return snapshot

    def restore(self, snapshot: Snapshot) -> None:
        """Go to the moment of a snapshot, with the inputs and the recorded rows as they were then."""
        if not isinstance(snapshot, Snapshot) or snapshot not in self._saved:
            raise InputError("that is not a snapshot of this simulation.")
        run = self._run
        run.failed, run.wall_origin = False, None
        run.require_running()
        state, run.inputs_changed, self._stepped, self._blocks = self._saved[snapshot]
        run.master.restore(state)

    def result(self) -> Result:
        """What has been recorded so far. It warns if the audit finds a coupling that cannot be trusted."""
        self._take_rows()
        newest_first, blocks = [], self._blocks
        while blocks:
            block, blocks = blocks
            newest_first.append(block)
        result = self._run.result(Rows(np.concatenate(newest_first[::-1])))
        announce(event for event in result.events if event not in self._announced)
        self._announced.update(result.events)
        return result

    def _take_rows(self) -> None:
        """Move the rows from the master's buffer to the result."""
        if len(rows := self._run.master.take_rows()):
            self._blocks = (rows, self._blocks)

    def close(self) -> None:
        """Free the units. The result can still be taken."""
        self._run.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()
