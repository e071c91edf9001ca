"""A track from its center line."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from components.road._files import kind_of, read_columns
from components.road._locator import length_of
from components.road._ribbon import Layout, Ribbon
from cosim import File, InputError, Parameter, Setting
from cosim.errors import located
from cosim.files.tables import ColumnNames
from cosim.modeling.parameters import Array

SPACING = 0.5  # m
COLUMNS = ("x", "y", "z", "bank", "width", "width_left", "width_right", "distance")


def oval() -> dict[str, Array]:
    """Two straights of 400 m, and two turns to the left with a radius of 150 m."""
    turn, straight = np.linspace(0, np.pi, 48, endpoint=False), np.arange(0.0, 400.0, 10.0)
    x, y = np.r_[straight, 400 + 150 * np.sin(turn)], np.r_[0 * straight, 150 - 150 * np.cos(turn)]
    return {"x": np.r_[x, 400 - x], "y": np.r_[y, 300 - y]}


class Track(Ribbon):
    """A cubic spline through the points of a center line, which is also the driver's path.

    `bank` rolls the road about that line, and is positive with the left side up.
    """

    runs_on = True

    file = File("a table of `x`, `y` and any of `z`, `bank`, `width`, `width_left`, `width_right`; an oval if left out")
    columns = ColumnNames()
    width = Parameter(10.0, "m", "where the file gives none", gt=0, le=1000)
    closed = Setting(None, "true for a lap; by default, if its ends are near each other", choices=(None, True, False))

    @classmethod
    def reads(cls, path: Path, columns: Mapping[str, str] | None = None) -> bool:
        return kind_of(path, columns) == "track"

    def lay_out(self) -> Layout:
        table = read_columns(self.file, COLUMNS, "xy", self.columns) if self.file else oval()
        half, level = table.get("width", self.width + 0 * table["x"]) / 2, 0 * table["x"]
        optional = {"z": level, "bank": level, "width_left": half, "width_right": half}
        points = np.column_stack(
            [table["x"], table["y"], *(table.get(name, value) for name, value in optional.items())]
        )
        with located(f"{self.file}:"):
            if abs(points[:, 3]).max() >= 1.5:
                raise InputError(f'bank reaches {abs(points[:, 3]).max():g} rad. For degrees, write "bank [deg]".')
            if not 0 <= points[:, 4:].min() <= points[:, 4:].max() <= 1000:
                raise InputError("widths must lie between 0 and 1000 m.")
            x, y, z, bank, left, right = self.resampled(points).T
        offsets = np.array([-right.max() - 1, left.max() + 1])
        return Layout(np.column_stack([x, y]), offsets, z[:, None] + np.outer(np.tan(bank), offsets), left, -right)

    def resampled(self, points: Array) -> Array:
        """The rows at even steps. Only x, y and z follow the spline, so that the rest cannot overshoot."""
        from scipy.interpolate import CubicSpline

        length_of(points[:, :2])
        points = points[np.r_[True, np.hypot(*np.diff(points[:, :2], axis=0).T) > 1e-6]]
        steps, gap = np.hypot(*np.diff(points[:, :2], axis=0).T), np.hypot(*(points[0, :2] - points[-1, :2]))
        if not steps.size:
            raise InputError("a track needs two points that lie apart.")
        closed = gap < min(1.5 * steps.max(), 0.34 * steps.sum()) if self.closed is None else self.closed
        if closed:
            points = np.vstack([points if gap > 1e-3 else points[:-1], points[0]])
            if len(points) < 4:
                raise InputError("a closed track needs three points that lie apart.")
        distance = np.r_[0, np.cumsum(np.hypot(*np.diff(points[:, :2], axis=0).T))]
        even = np.linspace(0, distance[-1], int(distance[-1] / SPACING) + 4)
        line = CubicSpline(distance, points[:, :3], bc_type="periodic" if closed else "natural")(even)
        rows = np.column_stack([line, *(np.interp(even, distance, column) for column in points[:, 3:].T)])
        rows[-1] = points[-1]
        rows[0] = points[0]
        return rows
