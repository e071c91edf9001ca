"""A plane road."""

from __future__ import annotations

from components.road._base import Road
from cosim import Parameter, Value, vector


class Plane(Road):
    """An endless plane through the origin."""

    grade = Parameter(0.0, "1", "rise over run, along x")

    def surface(self, x: Value, y: Value) -> tuple[Value, Value, Value]:
        return self.grade * x, vector(self.grade, 0), self.friction
