"""HVOSM's terrain tables."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from components.road._base import Road, with_slopes
from components.road._breaks import break_records
from components.road._files import kind_of, read_grid
from cosim import Data, File, InputError, Parameter, Value, all_of, clip, derived, where
from cosim.files.tables import ColumnNames

FILES = ("file", "overlay_1", "overlay_2", "overlay_3", "overlay_4")
LEVEL = np.array([0.0, 100.0]), np.array([-5.0, 5.0]), np.zeros((2, 2)), np.ones((2, 2))


def bilinear(table: Any, name: str, i: Value, j: Value, x: Value, y: Value) -> Value:
    """The value at x and y of the patch over cell i, j. The point may lie outside that cell."""
    xs, ys, values = table["x"], table["y"], table[name]
    u, v = (x - xs[i]) / (xs[i + 1] - xs[i]), (y - ys[j]) / (ys[j + 1] - ys[j])
    z00, z01, z10, z11 = (values[(i + di) * ys.size + j + dj] for di in (0, 1) for dj in (0, 1))
    return z00 + u * (z10 - z00) + v * (z01 - z00 + u * (z11 - z10 - z01 + z00))


def look_up(table: Any, name: str, x: Value, y: Value) -> Value:
    """A table's height or friction. Outside the table it is that of the nearest edge."""
    xs, ys, record = table["x"], table["y"], table["records"]
    x, y = clip(x, xs[0], xs[xs.size - 1]), clip(y, ys[0], ys[ys.size - 1])
    i, j = clip(xs.search(x), 0, xs.size - 2), clip(ys.search(y), 0, ys.size - 2)
    at = table["places"][i * ys.size + j]
    first, second = (record[at + k] * x + record[at + k + 1] * y + record[at + k + 2] > 0 for k in (0, 3))
    source = at + 6 + 2 * first + 4 * second
    return bilinear(table, name, i + record[source], j + record[source + 1], x, y)


class Terrain(Road):
    """Up to five grids of height and friction. Where they overlap, the last one counts.

    Each is bilinear, but keeps a sharp edge along a break line, such as a ditch's or a shoulder's: the whole cells
    on either side are carried on up to the line. Source: HVOSM 3.4.3.
    """

    rough = True

    file = File("a grid: rows of `x`, `y`, `z` and optionally `friction`, or a matrix; level ground if left out")
    columns = ColumnNames()
    overlay_1 = File("a grid that lies over it, such as a finer one")
    overlay_2 = File("a grid over those")
    overlay_3 = File("a grid over those")
    overlay_4 = File("a grid over those")
    breaks = Parameter(None, "m", "straight break lines, as rows of [x1, y1, x2, y2]", shape=(None, 4), gt=-1e8, lt=1e8)

    @classmethod
    def reads(cls, path: Path, columns: Mapping[str, str] | None = None) -> bool:
        return kind_of(path, columns) == "terrain"

    def check(self) -> None:
        if self.breaks is not None and (self.breaks[:, :2] == self.breaks[:, 2:]).all(axis=1).any():
            raise InputError("each of breaks needs two points that lie apart.", "breaks")

    @derived
    def tables(self) -> dict[str, Any]:
        tables = {}
        for name in (name for name in FILES if name == "file" or self[name]):
            x, y, height, friction = read_grid(self[name], self.columns) if self[name] else LEVEL
            places, records = break_records(x, y, np.zeros((0, 4)) if self.breaks is None else self.breaks)
            arrays = {"x": x, "y": y, "height": height, "friction": friction, "places": places, "records": records}
            tables[name] = {key: Data(array) for key, array in arrays.items()}
        return tables

    def topmost(self, name: str, x: Value, y: Value) -> Value:
        ground, *overlays = self.tables.values()
        value = look_up(ground, name, x, y)
        for table in overlays:
            xs, ys = table["x"], table["y"]
            inside = all_of(x >= xs[0], x <= xs[xs.size - 1], y >= ys[0], y <= ys[ys.size - 1])
            value = where(inside, look_up(table, name, x, y), value)
        return value

    def surface(self, x: Value, y: Value) -> tuple[Value, Value, Value]:
        height, slopes = with_slopes(lambda x, y: self.topmost("height", x, y), x, y)
        return height, slopes, self.friction * clip(self.topmost("friction", x, y), 0, np.inf)

    def bounds(self) -> tuple[float, float, float, float]:
        x, y = (np.concatenate([table[name].values for table in self.tables.values()]) for name in "xy")
        return x.min(), x.max(), y.min(), y.max()
