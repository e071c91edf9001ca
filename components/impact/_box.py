"""The body as a box, and the part of a box that lies beyond a plane."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from components.ports import Mount
from cosim import Component, Parameter, Value, any_of, cross, dot, matrix, maximum, vector, where, zeros

SQUARE = [(-1, -1), (1, -1), (1, 1), (-1, 1)]


class Box(Component):
    """A box on a mount. In a vehicle, its size and center follow from the chassis unless they are given."""

    body_size = Parameter([4.69, 1.83, 1.27], "m", "the box's length, width and height", gt=0)
    body_center = Parameter([-0.3, 0.0, 0.2], "m", "from the mount")

    mount = Mount.flipped()


class Edge(NamedTuple):
    """A side of a convex polygon. The equations have no branches, so one that is cut away stays, with `kept` at 0."""

    start: Value
    end: Value
    kept: Value


def level(plane: Value, point: Value) -> Value:
    """`plane @ [1, *point]`."""
    return plane[0] + dot(plane[1:], point)


def _clipped(edges: Sequence[Edge], plane: Value) -> list[Edge]:
    """The polygon's part where `plane @ [1, u, v]` is positive. One new edge runs along the cut."""
    result, leaving, entering, crossings = [], 0, 0, 0
    for start, end, kept in edges:
        first, last = level(plane, start), level(plane, end)
        leaves, enters = kept * (first > 0) * (last <= 0), kept * (first <= 0) * (last > 0)
        crossing = start + where(leaves + enters, first / (first - last), 0) * (end - start)
        result.append(
            Edge(where(enters, crossing, start), where(leaves, crossing, end), kept * any_of(first > 0, last > 0))
        )
        leaving, entering, crossings = leaving + leaves * crossing, entering + enters * crossing, crossings + leaves
    return [*result, Edge(leaving, entering, crossings == 1)]


def overlap(center: Value, half_axes: Value, cuts: Sequence[Value] = ()) -> tuple[Value, Value, Value]:
    """The volume, the first moment and the greatest x of a box's part with x > 0 and `cut @ [1, y, z]` > 0.

    By the divergence theorem they are integrals of x over the box's clipped faces. The cuts add nothing, as they
    either have x = 0 or are parallel to x. `half_axes` has one in each column, and is right-handed.
    """
    volume, moment, depth = 0, zeros(3), 0
    for axis in range(3):
        along, across = half_axes[:, (axis + 1) % 3], half_axes[:, (axis + 2) % 3]
        for side in (1, -1):
            face = matrix([[center + side * half_axes[:, axis], along, across]])
            x = face[0, :].T
            edges = _clipped([Edge(vector(*SQUARE[i - 1]), vector(*SQUARE[i]), 1) for i in range(4)], x)
            for cut in cuts:
                edges = _clipped(edges, vector(cut[0], 0, 0) + face[1:, :].T @ cut[1:])

            # The integral of x [1, u, v] over a fan of triangles from the face's center.
            integral = zeros(3)
            for start, end, kept in edges:
                first, last = level(x, start), level(x, end)
                total, area = x[0] + first + last, kept * (start[0] * end[1] - start[1] * end[0])
                integral += area * vector(4 * total, (total + first) * start + (total + last) * end)
                depth = maximum(depth, kept * first)
            weight = side * cross(along, across)[0] / 24
            volume, moment = volume + weight * integral[0], moment + weight * (face @ integral)
    return volume, moment * vector(0.5, 1, 1), depth
