"""Break lines in a grid: a cell that one cuts takes its surface from a whole cell on the same side."""

from __future__ import annotations

from itertools import product

import numpy as np

from cosim import InputError
from cosim.modeling.parameters import Array

RECORD = 14  # a, b and c of a x + b y + c for two lines, then the steps in x and y to the source of each quadrant
NEIGHBORS = sorted(product(range(-3, 4), repeat=2), key=lambda step: step[0] ** 2 + step[1] ** 2)


def _cut(x: Array, y: Array, ends: Array) -> tuple[Array, list[list[int]]]:
    """A break's line, and the cells that it passes through."""
    start, along = ends[:2], ends[2:] - ends[:2]
    line = np.array([-along[1], along[0], along[1] * start[0] - along[0] * start[1]]) / np.hypot(*along)
    side = line[0] * x[:, None] + line[1] * y + line[2]
    corners = np.array([side[:-1, :-1], side[:-1, 1:], side[1:, :-1], side[1:, 1:]])
    near_x, near_y = ((g[1:] > min(ends[k::2])) & (g[:-1] < max(ends[k::2])) for k, g in enumerate((x, y)))
    crossed = (corners.min(axis=0) < -1e-9) & (corners.max(axis=0) > 1e-9) & np.outer(near_x, near_y)
    return line, np.argwhere(crossed).tolist()


def break_records(x: Array, y: Array, breaks: Array) -> tuple[Array, Array]:
    """For each grid point, where the record of the cell that it begins lies; and the records. The first is blank."""
    lines: dict[tuple[int, int], list[Array]] = {}
    for ends in breaks:
        line, cells = _cut(x, y, ends)
        for i, j in cells:
            lines.setdefault((i, j), []).append(line)

    def quadrant(pair: Array, i: int, j: int) -> int:
        return int((pair @ [(x[i] + x[i + 1]) / 2, (y[j] + y[j + 1]) / 2, 1] > 0) @ [1, 2])

    places, records = np.zeros((x.size, y.size)), np.zeros((len(lines) + 1, RECORD))
    for number, ((i, j), found) in enumerate(lines.items(), 1):
        if len(found) > 2:
            raise InputError(f"more than two breaks cut the cell at x = {x[i]:g}, y = {y[j]:g}.", "breaks")
        pair = np.array([*found, np.zeros(3)][:2])
        steps = np.zeros((4, 2))
        for di, dj in reversed(NEIGHBORS):  # The nearest comes last, and stays.
            if 0 <= i + di < x.size - 1 and 0 <= j + dj < y.size - 1 and (i + di, j + dj) not in lines:
                steps[quadrant(pair, i + di, j + dj)] = di, dj
        places[i, j], records[number] = number * RECORD, np.r_[pair.ravel(), steps.ravel()]
    return places, records
