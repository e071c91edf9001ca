"""Units, their schedule and their bonds, laid out for the C loop: the Python side of `runtime/c/master.h`."""

from __future__ import annotations

import ctypes
import functools
import itertools
import math
from collections.abc import Collection, Iterable, Sequence
from typing import Any

import numpy as np

from cosim.compiler import toolchain
from cosim.compiler.graph import Graph
from cosim.errors import SimulationError
from cosim.masters.bonds import Bond
from cosim.masters.clock import Clock
from cosim.masters.schedule import Schedule
from cosim.modeling.component import Sampled
from cosim.modeling.parameters import Array
from cosim.modeling.ports import scalar_names
from cosim.modeling.system import owner
from cosim.runtime import layouts
from cosim.runtime.layouts import address
from cosim.runtime.unit import Status, Unit

BUFFER = 1 << 18
TOLERANCES = {"implicit": 1e-6, "adaptive": 1e-4}
# Held inputs in a whole first step would cost second-order extrapolation its order, so that step is taken in
# parts that double from this share of it.
FIRST_PART = 1 / 256


@functools.cache
def _runtime() -> ctypes.CDLL:
    pointer, count = ctypes.c_void_p, ctypes.c_int64
    return toolchain.typed_runtime(
        "master",
        ("exchange", ctypes.c_int, (pointer,)),
        ("record", ctypes.c_int, (pointer,)),
        ("run", ctypes.c_int, (pointer, count)),
        ("loop_work", count, (count, count)),
        ("iteration_work", count, (count,)),
    )


class Master:
    """What steps the units. `state` is the C structure, in which `step` counts the ticks of the clock."""

    def __init__(
        self,
        graph: Graph,
        units: Sequence[Unit],
        clock: Clock,
        periods: Sequence[int],
        recorded: Collection[str],
        bonds: Sequence[tuple[Bond, Unit]],
    ) -> None:
        self._system, self._units, self._periods = graph.system, units, periods
        self._schedule = schedule = Schedule(graph, units, periods, recorded)
        self._bonds = [bond.name for bond, _ in bonds]
        self.terminated_by: str | None = None
        settings = graph.system.settings
        # Each port's first place in `changes`, where the inputs come first, in the order of `inputs`.
        ports = [*(path for unit in units for path in unit.inputs), *(path for unit in units for path in unit.outputs)]
        sizes = [self._system.ports[path].size for path in ports]
        self._place = dict(zip(ports, itertools.accumulate(sizes, initial=0), strict=False))
        self._addresses = [
            *(address(unit.u, i) for unit in units for i in range(unit.struct.inputs)),
            *(address(unit.y, i) for unit in units for i in range(unit.struct.outputs)),
        ]

        changes, inputs = np.zeros(sum(sizes)), self._inputs()
        members = self._members(inputs, changes)
        input_count = inputs.shape[1]
        members["probed"] = self._probed(bond for bond, _ in bonds)
        self._no_changes = np.zeros_like(changes)
        self._signals = [self._signal_tables(bond, meter, members, inputs, changes) for bond, meter in bonds]
        self._bond_table = self._bond_table_of(bonds, members)
        self._changing = (members, inputs, self._bond_table, *(tracks for _, tracks, _ in self._signals))
        channels = [self._addresses[i] for path in recorded for i in self._entries(path)]
        self._rows = np.empty((max(BUFFER // (1 + len(channels)), 256), 1 + len(channels)))
        unknowns = [sum(len(self._entries(path)) for path in loop.torn) for loop in schedule.loop_of.values()]
        coupled = bool(schedule.links or any(periods))
        implicit, adaptive = (coupled and settings.master == name for name in ("implicit", "adaptive"))
        self._arrays = {
            **{name: np.array(getattr(schedule, name), np.int32) for name in ("advance", "observe", "exchange")},
            "members": members,
            "links": np.array([self._link(*link) for link in schedule.links], layouts.LINK),
            "channels": np.array(channels, np.uintp),
            "rows": self._rows,
            "inputs": inputs,
            "bonds": self._bond_table,
            "changes": changes,
            "loop_work": np.zeros(_runtime().cosim_master_loop_work(max(unknowns, default=0), changes.size)),
            "iteration_work": np.zeros(_runtime().cosim_master_iteration_work(implicit * input_count)),
        }
        shortest = settings.min_step or settings.step / 100
        steady = any(periods) or settings.steps or any(unit.fixed_step for unit in units)
        eases_in = settings.order == 2 and not (implicit or steady)
        holds = settings.master in ("fused", "jacobi") and not (settings.order or any(periods))
        bonded = {side for bond, _ in bonds for side in bond.sides}
        members["tracked"] = [not holds or index in bonded for index in range(len(units))]
        self.state = layouts.MasterStruct(
            **{name: address(array) for name, array in self._arrays.items()},
            start=settings.start,
            stop=settings.stop,
            time=settings.start,
            numerator=clock.ratio[0],
            denominator=clock.ratio[1],
            length=shortest if adaptive else FIRST_PART * settings.step if eases_in else math.inf,
            shortest=shortest,
            tolerance=settings.tolerance or TOLERANCES.get(settings.master, 0),
            steps=clock.count,
            stride=clock.stride,
            member_count=len(units),
            channel_count=len(channels),
            capacity=len(self._rows),
            input_count=input_count,
            bond_count=len(bonds),
            change_count=changes.size,
            coupled=coupled,
            keeps_history=coupled and (bool(bonds) or not holds),
            extrapolates=coupled and not holds,
            order=settings.order,
            implicit=implicit,
            adaptive=adaptive,
            record_parts=adaptive and settings.interval is None,
        )
        self._address, self._run = ctypes.addressof(self.state), _runtime().cosim_master_run
        for unit in units:
            unit.struct.order = min(settings.order, unit.max_order) if coupled else 0

    def _entries(self, path: str) -> range:
        return range(self._place[path], self._place[path] + self._system.ports[path].size)

    def _link(self, target: str, entry: int) -> tuple[Any, ...]:
        link = self._system.links[target]
        places = self._place[link.source] + entry, self._place[target] + entry
        return *(self._addresses[place] for place in places), link.factor, link.offset, places

    def _is_smooth(self, path: str) -> bool:
        """Whether an input is worth extrapolating: a real one whose source neither is sampled nor holds it longer."""
        system, unit_of = self._system, self._schedule.owner
        if path not in system.links or system.ports[path].dtype is not float:
            return False
        source = system.links[path].source
        part, key = owner(system, source)
        giver, taker = self._periods[unit_of[source]], self._periods[unit_of[path]]
        in_time = not giver or (taker > 0 and taker % giver == 0)
        return in_time and not isinstance(system.parts[part].states.get(key), Sampled)

    def _inputs(self) -> Array:
        inputs = layouts.zeros_in_lines(layouts.ROWS, sum(unit.struct.inputs for unit in self._units))
        implicit = self._system.settings.master == "implicit"
        for path in (path for unit in self._units for path in unit.inputs):
            inputs[layouts.SMOOTH, self._entries(path)] = smooth = self._is_smooth(path)
            inputs[layouts.AHEAD, self._entries(path)] = smooth if implicit else path in self._schedule.ahead
        return inputs

    def _members(self, inputs: Array, changes: Array) -> np.ndarray:
        members = np.zeros(len(self._units), layouts.MEMBER)
        first_input, first_output = 0, sum(unit.struct.inputs for unit in self._units)
        times = (self._system.settings.start, 1)
        for index, (unit, period) in enumerate(zip(self._units, self._periods, strict=True)):
            places = address(inputs, first_input), address(changes, first_input), address(changes, first_output)
            members[index] = (ctypes.addressof(unit.struct), *places, period, times, 1, 0, 0, 0)
            first_input, first_output = first_input + unit.struct.inputs, first_output + unit.struct.outputs
        return members

    def _probed(self, bonds: Iterable[Bond]) -> list[int]:
        """For each unit, the stages that give a bond a signal that follows its inputs at once."""
        probed, schedule = [0] * len(self._units), self._schedule
        targets = [carrier.target for bond in bonds for carrier in bond.carriers.values() if carrier.target]
        for source in (self._system.links[target].source for target in targets):
            if schedule.follows_inputs(source):
                probed[schedule.owner[source]] |= schedule.stages_for([source])
        return probed

    def _signal_tables(
        self, bond: Bond, meter: Unit, members: np.ndarray, inputs: Array, changes: Array
    ) -> tuple[np.ndarray, np.ndarray, Array]:
        """A bond's signals, their tracks, and for each side the time and the inputs of its meter."""
        seen = np.zeros((2, 1 + meter.struct.inputs))
        signals, sides = [], []
        for carrier, place in zip(bond.carriers.values(), meter.inputs.values(), strict=True):
            seen[:, 1:][:, place] = carrier.offset
            if not carrier.target:
                continue
            link, side = self._system.links[carrier.target], bond.sides.index(self._schedule.owner[carrier.target])
            is_probed = members["probed"][self._schedule.owner[link.source]]
            entries = zip(self._entries(carrier.target), self._entries(link.source), strict=True)
            for index, (target, source) in enumerate(entries, start=1 + place.start):
                change = address(changes if is_probed else self._no_changes, source)
                views = address(seen[side], index), address(seen[1 - side], index)
                numbers = link.factor, carrier.factor, carrier.offset
                signals.append((address(inputs, target), change, *numbers, *views, 1))
                sides.append(side)
        tracks = np.zeros(len(signals), layouts.TRACK)
        tracks["side"] = sides
        return layouts.with_runs(np.array(signals, layouts.SIGNAL)), tracks, seen

    def _bond_table_of(self, bonds: Sequence[tuple[Bond, Unit]], members: np.ndarray) -> np.ndarray:
        table = np.zeros(len(bonds), layouts.BOND)
        for index, ((bond, meter), (signals, tracks, seen)) in enumerate(zip(bonds, self._signals, strict=True)):
            places = ctypes.addressof(meter.struct), address(signals), address(tracks)
            sides = [address(members, side) for side in bond.sides]
            table[index] = (*places, sides, list(map(address, seen)), self._system.settings.start, 0, 0, signals.size)
        return table

    def exchange(self) -> None:
        """Bring every port up to date."""
        self._check(_runtime().cosim_master_exchange(self._address))

    def record(self) -> None:
        """Bring every port up to date, and record a row."""
        self._check(_runtime().cosim_master_record(self._address))

    def run(self, goal: int) -> None:
        """Step up to a tick: not as far if a unit ends the run or the buffer of rows fills."""
        if status := self._run(self._address, goal):
            self._check(status)

    def _check(self, status: int) -> None:
        if status == Status.TERMINATED:
            self.terminated_by = self._units[self.state.culprit].name
        elif status == Status.FAILED:
            error = self._failure()
            if isinstance(error, SimulationError):
                error.args = (f"at t = {self.state.time:.13g} s, {error}",)
            raise error

    def _failure(self) -> BaseException:
        state, ports = self.state, self._system.ports
        if state.failure == layouts.IN_UNIT:
            return self._units[int(state.culprit)].failure()
        if state.failure == layouts.IN_LOOP:
            path, entry = self._schedule.links[state.culprit]
            name = scalar_names(path, ports[path].shape)[entry]
            return SimulationError(self._schedule.loop_of[path].unsolved(name, state.residual))
        name = [name for path in self._place for name in scalar_names(path, ports[path].shape)][state.culprit]
        return SimulationError(
            f"the implicit master did not converge: {name} still changes by {abs(state.residual):.3g}. "
            "Take a smaller step or a larger tolerance."
        )

    def take_rows(self) -> Array:
        """The rows recorded since the last call: time, then the entries of each channel."""
        rows = self._rows[: self.state.row_count].copy()
        self.state.row_count = 0
        return rows

    def audit(self) -> dict[str, dict[str, float]]:
        """For each bond, the energy that it created and that passed through it, and their ratio."""
        return {
            name: {"created": created, "passed": passed, "share": abs(created) / (passed or abs(created) or 1)}
            for name, (created, passed) in zip(
                self._bonds, self._bond_table[["created", "passed"]].tolist(), strict=True
            )
        }

    def snapshot(self) -> Any:
        """All that changes in the master and its units, except the rows."""
        units = [(unit.snapshot(), unit.u.copy(), unit.y.copy()) for unit in self._units]
        return units, [array.copy() for array in self._changing], bytes(self.state), self.terminated_by

    def restore(self, snapshot: Any) -> None:
        units, arrays, state, self.terminated_by = snapshot
        for unit, (own, u, y) in zip(self._units, units, strict=True):
            unit.restore(own)
            unit.u[:], unit.y[:] = u, y
        for array, saved in zip(self._changing, arrays, strict=True):
            array[:] = saved
        ctypes.memmove(self._address, state, len(state))
