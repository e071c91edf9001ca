"""Turn the port graph into programs for the C loop in `runtime/master.c`. A master is a policy here."""

from __future__ import annotations

import itertools
from collections.abc import Collection, Iterable, Sequence

import networkx as nx
import numpy as np

from cosim.graph import Graph
from cosim.unit import Unit

COPY, EVALUATE, STEP, END = range(4)
LINK = np.dtype([("source", np.uintp), ("target", np.uintp), ("factor", float), ("offset", float)], align=True)


def partition(graph: Graph, master: str) -> list[list[str]]:
    """The equation components that are fused together, for each native unit."""
    if master == "fused":
        return [list(graph.traced)] if graph.traced else []
    return [[name] for name in graph.traced]


def addresses(memory: np.ndarray, place: slice) -> range:
    """The address of each entry in a slice of an array of doubles."""
    return range(memory.ctypes.data + 8 * place.start, memory.ctypes.data + 8 * place.stop, 8)


class Schedule:
    """The three programs of a run. It tracks which ports are stale, and refreshes each only when it is needed."""

    def __init__(self, graph: Graph, units: Sequence[Unit], master: str, recorded: Collection[str]) -> None:
        self._graph, self._units = graph, units
        self._owner = {path: i for i, unit in enumerate(units) for path in (*unit.inputs, *unit.outputs)}
        self._links: list[tuple[int, int, float, float]] = []
        self._operations: list[tuple[int, int, int]] = []
        self._ahead: set[int] = set()
        inputs = [path for unit in units for path in unit.inputs]

        self._stale: set[str] = set(graph.ports)
        self._refresh([*inputs, *recorded])
        self.exchange = self._finish()

        for index, unit in enumerate(units):
            if master == "gauss-seidel":
                self._refresh(unit.inputs)
            self._operations.append((STEP, index, 0))
            self._ahead.add(index)
            self._stale |= _reach(graph.ports.succ, unit.outputs, exclude=self._stale)
        self._refresh(inputs)
        self.advance = self._finish()

        self._refresh(recorded)
        self.observe = self._finish()
        self.links = np.array(self._links, dtype=LINK)

    def _finish(self) -> np.ndarray:
        program = np.array([*self._operations, (END, 0, 0)], dtype=np.int32)
        self._operations = []
        return program

    def _refresh(self, wanted: Iterable[str]) -> None:
        """Bring ports up to date in waves: evaluate the units whose inputs are there, then copy."""
        graph, links = self._graph, self._graph.system.links
        needed = _reach(graph.ports.pred, wanted, within=self._stale)
        self._stale -= needed
        wave: dict[str, int] = {}
        actions = []
        for path in sorted(needed, key=graph.rank.__getitem__):
            wave[path] = max((wave.get(before, 0) for before in graph.ports.pred[path]), default=0)
            if (index := self._owner.get(path)) is None:
                continue
            if path in self._units[index].outputs:
                actions.append((wave[path], 0, index, path))
            elif path in links:
                actions.append((wave[path], 1, 0, path))
                wave[path] += 1
        for (_, copying, index), group in itertools.groupby(sorted(actions), key=lambda action: action[:3]):
            if copying:
                first = len(self._links)
                for *_, path in group:
                    self._link(path)
                self._operations.append((COPY, first, len(self._links)))
            else:
                self._operations.append((EVALUATE, index, index in self._ahead))

    def _link(self, target: str) -> None:
        link = self._graph.system.links[target]
        giver, taker = self._units[self._owner[link.source]], self._units[self._owner[target]]
        pairs = zip(
            addresses(giver.y, giver.outputs[link.source]),
            addresses(taker.u, taker.inputs[target]),
            strict=True,
        )
        self._links += [(source, place, link.factor, link.offset) for source, place in pairs]


def _reach(
    neighbors: nx.classes.coreviews.AdjacencyView,
    start: Iterable[str],
    *,
    within: Collection[str] | None = None,
    exclude: Collection[str] = (),
) -> set[str]:
    """The ports in `start` and all that lie beyond them."""
    found: set[str] = set()
    stack = list(start)
    while stack:
        path = stack.pop()
        if path not in found and path not in exclude and (within is None or path in within):
            found.add(path)
            stack += neighbors[path]
    return found
