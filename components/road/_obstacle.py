"""What bumps, potholes and ramps share."""

from __future__ import annotations

from components.road._base import Road, with_slopes
from cosim import Curve, Parameter, Value, absolute, clip, cos, derived, lookup, sin

WALL = 0.04  # m; the run of a side that is as good as vertical


class Obstacle(Road):
    """One feature in a level road. A model gives its `outline`, and declares its `length` and its `width`."""

    position = Parameter([20.0, 0.0], "m", "x and y of the middle of its near edge")
    heading = Parameter(0.0, "rad", "of the direction in which its length runs")
    length: Parameter
    width: Parameter

    def outline(self) -> Curve:
        """The height over the distance from the near edge."""
        raise NotImplementedError

    @derived
    def section(self) -> Curve:
        return self.outline()

    def elevation(self, x: Value, y: Value) -> Value:
        x, y = x - self.position[0], y - self.position[1]
        along, across = x * cos(self.heading) + y * sin(self.heading), y * cos(self.heading) - x * sin(self.heading)
        return lookup(self.section, along) * clip((self.width / 2 - absolute(across)) / WALL, 0, 1)

    def surface(self, x: Value, y: Value) -> tuple[Value, Value, Value]:
        return *with_slopes(self.elevation, x, y), self.friction

    def bounds(self) -> tuple[float, float, float, float]:
        (x, y), reach = self.position, 1 + 1.5 * self.length
        return x - reach, x + reach, y - reach, y + reach
