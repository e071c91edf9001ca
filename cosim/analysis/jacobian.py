"""Linearize a whole system: join its units' Jacobians by its connections, and sort out the states."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack
from typing import Any

import numpy as np

from cosim.analysis.blocks import Block, block_of
from cosim.analysis.model import LinearModel
from cosim.compiler.fuse import Group
from cosim.errors import SimulationError
from cosim.modeling.parameters import Array
from cosim.modeling.ports import scalar_names
from cosim.modeling.system import System, owner
from cosim.running.launch import Launch
from cosim.runtime.black_boxes import differentiable
from cosim.runtime.native import NativeUnit

MOMENT = 1e-5  # s


def linearize(system: System, coordinates: Sequence[str] = ()) -> LinearModel:
    """See `System.linearize`. The outputs in `coordinates` take the places of the states that they stand for."""
    with ExitStack() as cleanup:
        point = _OperatingPoint(system, cleanup)
        blocks = point.blocks
        a, b, c, d = point.matrices(blocks)
        states = [name for block in blocks for name in block.states]
        steady = np.array([flag for block in blocks for flag in block.steady], dtype=bool)

        if rows := _independent(c, [point.outputs.index(name) for name in coordinates if name in point.outputs]):
            # In a steady turn a quaternion never rests, so its Jacobian says nothing of stability. Roll and pitch
            # do rest, but how they depend on it drifts. What they leave open of it, its length, is measured across.
            ahead, behind = (point.matrices(point.blocks_after(later))[2] for later in (MOMENT, -MOMENT))
            change, drift = np.eye(len(a)) - np.linalg.pinv(c[rows]) @ c[rows], np.zeros_like(a)
            steady &= np.abs(c[rows]).max(axis=0) < 1e-9
            for row, column in zip(rows, _pivots(c[rows]), strict=True):
                change[column], drift[column] = c[row], (ahead[row] - behind[row]) / (2 * MOMENT)
                states[column] = point.outputs[row]
            back = np.linalg.inv(change)
            a, b, c = (change @ a + drift) @ back, change @ b, c @ back

    kept, trivial = _sort_states(a, b, c, steady)
    return LinearModel(
        a[np.ix_(kept, kept)],
        b[kept],
        c[:, kept],
        d,
        states=[states[index] for index in kept],
        inputs=point.inputs,
        outputs=point.outputs,
        operating_point=dict(zip(point.outputs, point.values.tolist(), strict=True)),
        trivial=[states[index] for index in kept if index in trivial],
    )


class _OperatingPoint(Launch):
    """A started run, with its wiring as matrices over the inputs and the outputs of all its units."""

    def __init__(self, system: System, cleanup: ExitStack) -> None:
        system = system.copy()
        system.parts = {name: differentiable(part) for name, part in system.parts.items()}
        system.settings = system.settings.replace(
            master="fused", record=(), trim=system.settings.given.get("trim", True)
        )
        owners = {path: owner(system, path) for paths in system.inputs.values() for path in paths}
        super().__init__(
            system, {p: system.parts[name].start_values[key] for p, (name, key) in owners.items()}, cleanup
        )

        takers, givers = _places(unit.inputs for unit in self.units), _places(unit.outputs for unit in self.units)
        self._links = np.zeros((sum(map(len, takers.values())), sum(map(len, givers.values()))))
        for path, place in takers.items():
            if link := system.links.get(path):
                self._links[place, givers[link.source]] = link.factor

        inputs = {name: paths for name, paths in system.inputs.items() if system.ports[paths[0]].dtype is float}
        self.inputs = [n for name, paths in inputs.items() for n in scalar_names(name, system.ports[paths[0]].shape)]
        self._feeds = np.zeros((len(self._links), len(self.inputs)))
        fed = (places for paths in inputs.values() for places in zip(*map(takers.__getitem__, paths), strict=True))
        for column, places in enumerate(fed):
            self._feeds[places, column] = 1

        outputs = {name: path for name, path in system.outputs.items() if system.ports[path].dtype is float}
        self.outputs = [n for name, path in outputs.items() for n in scalar_names(name, system.ports[path].shape)]
        self._rows = [row for path in outputs.values() for row in givers[path]]
        self.values = np.concatenate([np.zeros(0), *(unit.y for unit in self.units)])[self._rows]
        self.blocks = [self._block(index) for index in range(len(self.units))]

    def _native(self, name: str, group: Group, substep: float, derivatives: bool) -> NativeUnit:
        return super()._native(name, group, substep, derivatives=True)

    def _meters(self) -> list[Any]:
        self.bonds = []
        return []

    def _block(self, index: int) -> Block:
        unit, part = self.units[index], self.system.parts[self.shares[index].parts[0]]
        block = block_of(unit, part, self.settings.start, self.shares[index].step or self.settings.step)
        if (broken := np.flatnonzero(~np.isfinite(block.jacobian).all(axis=1))).size:
            name = f"the rate of {block.states[broken[0]]}" if broken[0] < len(block.states) else "an output"
            raise SimulationError(f"{name} has no finite derivative at the operating point of {unit.name}.")
        return block

    def blocks_after(self, time: float) -> list[Block]:
        """The Jacobians when the states of the equations have gone on at their rates for a short time."""
        blocks = list(self.blocks)
        for index, unit in enumerate(self.units):
            if isinstance(unit, NativeUnit):
                saved = unit.snapshot()
                unit.states[: unit.counts["states"]] += time * unit.rates()
                blocks[index] = self._block(index)
                unit.restore(saved)
        return blocks

    def matrices(self, blocks: Sequence[Block]) -> tuple[Array, Array, Array, Array]:
        """A, B, C and D of the whole."""
        from scipy.linalg import block_diag

        a, b, c, d = (block_diag(np.zeros((0, 0)), *(block.quarters()[i] for block in blocks)) for i in range(4))
        loop = np.eye(len(d)) - d @ self._links
        c, d = np.linalg.solve(loop, c), np.linalg.solve(loop, d @ self._feeds)
        return a + b @ self._links @ c, b @ (self._feeds + self._links @ d), c[self._rows], d[self._rows]


def _places(layouts: Iterable[Mapping[str, slice]]) -> dict[str, range]:
    """Where each port lies when the units' arrays are put end to end."""
    places: dict[str, range] = {}
    start = 0
    for ports in layouts:
        places |= {path: range(start + place.start, start + place.stop) for path, place in ports.items()}
        start += sum(place.stop - place.start for place in ports.values())
    return places


def _independent(c: Array, rows: Sequence[int]) -> list[int]:
    """Those of the rows that the ones before them do not determine."""
    taken: list[int] = []
    for row in rows:
        if c.size and np.linalg.matrix_rank(c[[*taken, row]], tol=1e-6) > len(taken):
            taken.append(row)
    return taken


def _pivots(rows: Array) -> list[int]:
    """For each row, the column that it can best stand for."""
    from scipy.linalg import qr
    from scipy.optimize import linear_sum_assignment

    columns = qr(rows, mode="r", pivoting=True)[1][: len(rows)]
    return list(columns[linear_sum_assignment(np.abs(rows[:, columns]), maximize=True)[1]])


def _sort_states(a: Array, b: Array, c: Array, steady: Array) -> tuple[list[int], set[int]]:
    """The states to keep, and the trivial ones among them. Only those that are not meant to rest can be either.

    One is dropped if nothing else depends on it, or nothing can move it. One is trivial if no rate depends on it,
    or its rate on no state, once the other trivial ones are gone. What rounding left of those zeros is made zero.
    """
    noise = 1e-8 + 1e-11 * np.abs(a).max(initial=0)

    def peel(states: list[int], can_go: Callable[[int, list[int]], bool]) -> list[int]:
        left = list(states)
        while (index := next((i for i in left if not steady[i] and can_go(i, left)), None)) is not None:
            left.remove(index)
        return left

    def vanish(*entries: Array) -> bool:
        return bool(np.abs(np.concatenate(entries)).max(initial=0) < noise)

    def idle(index: int, left: list[int]) -> bool:
        return vanish(a[[i for i in left if i != index], index], c[:, index]) or vanish(a[index, left], b[index])

    def drifts(index: int, left: list[int]) -> bool:
        for line in ((left, index), (index, left)):
            if vanish(a[line]):
                a[line] = 0
                return True
        return False

    kept = peel(list(range(len(a))), idle)
    return kept, set(kept) - set(peel(kept, drifts))
