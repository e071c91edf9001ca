"""Guess from the port graph in which order a master gives a group its inputs."""

from __future__ import annotations

import bisect
import weakref
from collections.abc import Collection

from cosim.compiler.graph import Graph

_levels: weakref.WeakKeyDictionary[Graph, dict[str, int]] = weakref.WeakKeyDictionary()


def _levels_of(graph: Graph) -> dict[str, int]:
    """For each port, the most connections that a value passes at once on its way there."""
    if graph not in _levels:
        levels: dict[str, int] = {}
        for path in graph.order:
            before = max((levels.get(source, 0) for source in graph.ports.pred[path]), default=0)
            levels[path] = before + (path in graph.system.links)
        _levels[graph] = levels
    return _levels[graph]


def waves(graph: Graph, inputs: Collection[str], feeding: Collection[str]) -> dict[str, int]:
    """A number from 1 for each input. It rises where an output that is `feeding` another unit may be due first."""
    levels = _levels_of(graph)
    due = sorted({levels[path] for path in feeding} - {0})
    after = {path: bisect.bisect_left(due, levels[path]) for path in inputs}
    numbers = {count: number for number, count in enumerate(sorted(set(after.values())), start=1)}
    return {path: numbers[count] for path, count in after.items()}
