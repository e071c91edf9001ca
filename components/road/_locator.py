"""Find a point's place along a curved reference line, with no memory of the last one."""

from __future__ import annotations

from typing import Any

import numpy as np

from cosim import Data, InputError, Value, clip, dot, floor, maximum, norm, vector, where
from cosim.modeling.parameters import Array

MAX_LENGTH = 200e3  # m
COARSE = 48  # cells along each side of the map for points far from the line


def length_of(line: Array) -> float:
    """The length of a line of rows of x and y, which must be within the limit."""
    length = float(np.hypot(*np.diff(line, axis=0).T).sum())
    if not 0 < length <= MAX_LENGTH:
        raise InputError(
            f"the road is {length / 1000:g} km long; it must be above 0 and at most {MAX_LENGTH / 1000:g} km."
        )
    return length


def miters(line: Array, closed: bool) -> Array:
    """At each node, the direction between its two segments, so long that it has a part of 1 along both."""
    steps = np.diff(line, axis=0)
    tangents = steps / np.maximum(np.hypot(*steps.T), 1e-12)[:, None]
    before, after = (
        np.vstack([tangents[-1 if closed else 0], tangents]),
        np.vstack([tangents, tangents[0 if closed else -1]]),
    )
    return np.asarray((before + after) / np.maximum(1 + (before * after).sum(axis=1), 0.1)[:, None])


def offset(line: Array, closed: bool, left: Array | float) -> Array:
    """The line, moved this far to its left."""
    return np.asarray(line + np.reshape(left, (-1, 1)) * miters(line, closed)[:, ::-1] * [-1, 1])


def chart(line: Array, closed: bool, reach: float) -> dict[str, Any]:
    """What `locate` needs, for a line of about evenly spaced nodes and a road within `reach` of it.

    Two maps give a first guess: fine cells along the road, stored by sorted key so that their number grows only
    with its length, and a few coarse ones for everywhere else.
    """
    from scipy.spatial import KDTree

    length, segments = length_of(line), len(line) - 1
    cell = max(reach / 2, 1.0)
    stations = np.linspace(0, segments, int(length / cell / 0.6) + 2)
    nodes = np.column_stack([line, miters(line, closed)])
    marks = np.column_stack([np.interp(stations, np.arange(len(line)), column) for column in nodes.T])
    tree = KDTree(marks[:, :2])

    low, high = line.min(axis=0) - reach - 4 * cell, line.max(axis=0) + reach + 4 * cell
    rows = int((high[1] - low[1]) / cell) + 1
    across = np.arange(-reach - 2 * cell, reach + 2 * cell, 0.6 * cell)[:, None, None]
    cells = (marks[:, :2] + across * marks[:, :1:-1] * [-1, 1] - low) // cell
    keys = np.unique(cells[..., 0] * rows + cells[..., 1])
    fine = low + cell * (np.column_stack(np.divmod(keys, rows)) + 0.5)
    coarse = low + (high - low) / COARSE * (np.indices((COARSE, COARSE)).reshape(2, -1).T + 0.5)
    return {
        "nodes": Data(nodes),
        "keys": Data(keys),
        "fine": Data(stations[tree.query(fine)[1]]),
        "coarse": Data(stations[tree.query(coarse)[1]]),
        **{"low": low, "size": high - low, "cell": cell, "rows": rows},
        **{"segments": segments, "step": length / segments, "closed": float(closed)},
    }


def _guess(chart: Any, point: Value) -> Value:
    inside = clip(point - chart["low"], 0, chart["size"] * (1 - 1e-9))
    fine, coarse = floor(inside / chart["cell"]), floor(inside * (COARSE / chart["size"]))
    key = fine[0] * chart["rows"] + fine[1]
    index = chart["keys"].search(key)
    return where(chart["keys"][index] == key, chart["fine"][index], chart["coarse"][coarse[0] * COARSE + coarse[1]])


def locate(chart: Any, point: Value) -> tuple[Value, Value, Value, Value]:
    """The station in segments and the distance to the left, each with its gradient.

    As in OpenCRG, a segment's part of the road lies between the bisectors at its two ends.
    """
    nodes, segments = chart["nodes"], chart["segments"]
    station = _guess(chart, point)
    for _ in range(3):
        index = clip(floor(station), 0, segments - 1)
        start, first, end, second = (vector(nodes[4 * index + k], nodes[4 * index + k + 1]) for k in (0, 2, 4, 6))
        behind, ahead = dot(point - start, first), dot(end - point, second)
        span = maximum(behind + ahead, chart["step"] / 5)
        share = behind / span
        station = index + share
        station -= chart["closed"] * segments * floor(station / segments)
    along = (end - start) / norm(end - start)
    left, share = vector(-along[1], along[0]), clip(share, 0, 1)
    return station, (first + share * (second - first)) / span, dot(point - start, left), left
