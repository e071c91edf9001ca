"""A measured road profile."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from components.road._base import trend
from components.road._files import kind_of, read_columns
from components.road._traces import Traces
from cosim import Curve, Data, File, InputError, Value, derived, lookup


class Profile(Traces):
    """Heights over x, joined by straight lines, and level before and after. Source: HVOSM 3.4.5."""

    file = File("a table of `x` (or `distance`) and `z`, or `z_left` and `z_right`; a level road if left out")

    @classmethod
    def reads(cls, path: Path) -> bool:
        return kind_of(path) == "profile"

    @derived
    def heights(self) -> dict[str, Data]:
        table = {"x": np.array([0.0, 100.0]), "z": np.zeros(2)}
        if self.file:
            table = read_columns(self.file, ("x", "distance", "z", "z_left", "z_right"), ())
        along = [table.pop(name) for name in ("x", "distance") if name in table]
        if len(along) != 1 or table.keys() not in ({"z"}, {"z_left", "z_right"}):
            raise InputError(f"{self.file}: a profile has the columns x and z, or x, z_left and z_right.", "file")
        x = along[0]
        if (back := np.flatnonzero(np.diff(x) < 0)).size:
            raise InputError(f"{self.file}: x goes back from {x[back[0]]:g} m to {x[back[0] + 1]:g} m.", "file")
        left, right = (table.get(name, table.get("z", x)) for name in ("z_left", "z_right"))
        return {"x": Data(x), "left": Data(left), "right": Data(right), "grade": Data(trend(x, (left + right) / 2))}

    def along(self, name: str, x: Value) -> Value:
        return lookup(Curve(self.heights["x"], self.heights[name]), x)

    def grade(self, x: Value) -> Value:
        marks = self.heights["x"]
        return (x >= marks[0]) * (x <= marks[marks.size - 1]) * self.along("grade", x)

    def traces(self, x: Value) -> tuple[Value, Value]:
        return self.along("left", x), self.along("right", x)

    def bounds(self) -> tuple[float, float, float, float]:
        x = self.heights["x"].values
        return x[0], x[-1], -2.0, 2.0
