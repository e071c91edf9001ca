"""A pothole."""

from __future__ import annotations

from components.road._obstacle import WALL, Obstacle
from cosim import Curve, Parameter


class Pothole(Obstacle):
    """A rectangular hole with steep walls, by default under a car's right wheels. It suits `radial_springs`."""

    position = Parameter([20.0, -0.75], "m", "x and y of the middle of its near edge")
    depth = Parameter(0.03, "m", ge=0)
    length = Parameter(0.6, "m", ge=2 * WALL)
    width = Parameter(0.6, "m", ge=2 * WALL)

    def outline(self) -> Curve:
        return Curve.through([0, WALL, self.length - WALL, self.length], [0, -self.depth, -self.depth, 0])
