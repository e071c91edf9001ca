"""A plane road."""

from __future__ import annotations

from components.road._base import Road
from cosim import Parameter, Value, sqrt, tan, vector


class Plane(Road):
    """An endless plane through the origin. It is pitched to its grade, and then rolled about that line."""

    grade = Parameter(0.0, "1", "rise over run, along x")
    bank = Parameter(None, "rad", "positive with the left side up; level if left out", gt=-1.5, lt=1.5)

    def surface(self, x: Value, y: Value) -> tuple[Value, Value, Value]:
        across = 0 if self.bank is None else tan(self.bank) * sqrt(1 + self.grade**2)
        return self.grade * x + across * y, vector(self.grade, across), self.friction
