"""What roads of a left and a right trace share."""

from __future__ import annotations

from components.road._base import Road, with_slopes
from cosim import Value, clip, vector, where

BLEND = 0.5  # m; the strip along the x axis over which one trace gives way to the other


class Traces(Road):
    """A road along x with one trace for the left wheels, at y > 0, and one for the right. A model gives `traces`."""

    rough = True

    def traces(self, x: Value) -> tuple[Value, Value]:
        """The left and the right height."""
        raise NotImplementedError

    def grade(self, x: Value) -> Value:
        """The slope of the trend."""
        return 0

    def elevation(self, x: Value, y: Value) -> Value:
        left, right = self.traces(x)
        return right + (left - right) * clip(y / BLEND + 0.5, 0, 1)

    def surface(self, x: Value, y: Value) -> tuple[Value, Value, Value]:
        height, slopes = with_slopes(self.elevation, x, y)
        return height, where(self.trim.active, vector(self.grade(x), 0), slopes), self.friction
