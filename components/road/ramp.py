"""A ramp."""

from __future__ import annotations

from components.road._obstacle import WALL, Obstacle
from cosim import Curve, Parameter


class Ramp(Obstacle):
    """A straight slope up to a deck. A short deck ends in a jump, and a narrow ramp lifts one side of a car."""

    height = Parameter(0.2, "m")
    length = Parameter(8.0, "m", "of the slope", gt=0)
    width = Parameter(10.0, "m", gt=0)
    deck = Parameter(1e6, "m", "the level length after the slope", ge=0)

    def outline(self) -> Curve:
        end = self.length + self.deck
        return Curve.through([0, self.length, end, end + WALL], [0, self.height, self.height, 0])
