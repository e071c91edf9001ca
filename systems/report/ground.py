"""The road around a driven path, for the replay."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from components.road import Road
from components.road.plane import Plane
from cosim.modeling.parameters import Array

MAX_CELLS = 24_000
MAX_POINTS = 12_000  # of a line
FINEST = 0.25  # m
REACH = 6.0  # m to either side of the path
DASH = 1.5  # m


def _lengths(points: Array) -> Array:
    return np.concatenate([[0], np.cumsum(np.hypot(*np.diff(points, axis=0).T))])


def _resampled(points: Array, spacing: float, limit: int) -> Array:
    lengths = _lengths(points)
    stations = np.linspace(0, lengths[-1], int(min(lengths[-1] / spacing + 2, limit)))
    return np.column_stack([np.interp(stations, lengths, column) for column in points.T])


def _square(steps: range) -> NDArray[np.complex128]:
    return np.array([x + 1j * y for x in steps for y in steps])


@dataclass(frozen=True)
class Ground:
    """A road that cannot be sampled, such as an FMU, is shown as level."""

    road: Road | None
    path: Array

    def is_plain(self) -> bool:
        """Whether the road is level and alike everywhere, so that its code need not be compiled to ask it."""
        road = self.road
        return road is None or (type(road) is Plane and not road.grade and not road.bank and road.patches is None)

    def lifted(self, points: Array) -> Array:
        """Rows of x and y with the road's height."""
        if self.road is None or self.is_plain() or not len(points):
            return np.column_stack([points, np.zeros(len(points))])
        return np.column_stack([points, self.road.sample(*points.T)["z"]])

    def dashes(self, course: Array) -> Array:
        """The course in even steps. An open one runs straight on for as long as the path needs."""
        if not np.allclose(course[0], course[-1]):
            way = (course[-1] - course[-2]) / np.hypot(*(course[-1] - course[-2]))
            course = np.vstack([course, course[-1] + way * (((self.path - course[-1]) @ way).max(initial=0) + 50)])
        return _resampled(course, DASH, MAX_POINTS)

    def edges(self) -> list[Array]:
        edges = (self.road and self.road.edges()) or ()
        return [edge[np.unique(np.linspace(0, len(edge) - 1, MAX_POINTS // 2).astype(int))] for edge in edges]

    def cells(self) -> tuple[float, Array, float | None]:
        """The size of a grid's cells, those near the path that show something, and the height of level ground.

        A cell is its least x and y, the heights of its corners, and how much of the greatest friction it lacks.
        """
        if self.road is None or self.is_plain():
            return 1.0, np.zeros((0, 7)), 0.0
        size = FINEST
        while len(corners := self._near(size)) > MAX_CELLS:
            size *= 2
        around = corners[:, None] + size * np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0.5, 0.5]])
        sampled = {name: np.reshape(v, (-1, 5)) for name, v in self.road.sample(*around.reshape(-1, 2).T).items()}
        heights, friction = sampled["z"][:, :4], sampled["friction"][:, 4]
        cells = np.column_stack([corners, heights, 1 - friction / max(friction.max(), 1e-9)])
        level = float(self.lifted(self.path[:1])[0, 2])
        flat = (np.abs(heights - level) < 1e-6).all(axis=1)
        if flat.mean() < 0.2:
            return size, cells, None
        return size, cells[~flat | (cells[:, 6] > 0)], level

    def _near(self, size: float) -> Array:
        """The least corners of the cells within reach of the path, found in blocks of cells."""
        per_block = max(round(REACH / 2 / size), 1)
        block = per_block * size
        x, y = np.floor(_resampled(self.path, block / 2, 10 * MAX_CELLS) / block).T
        reach = 2 if block <= REACH else 1
        blocks = np.unique(np.unique(x + 1j * y)[:, None] + _square(range(-reach, reach + 1)))
        corners = (block * blocks[: MAX_CELLS // per_block**2 + 1, None] + size * _square(range(per_block))).ravel()
        return np.column_stack([corners.real, corners.imag])
