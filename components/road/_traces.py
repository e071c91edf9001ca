"""What roads of a left and a right trace share."""

from __future__ import annotations

from components.road._base import Road, with_slopes
from cosim import Value, absolute, clip, entries, vector, where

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

    def equations(self) -> None:
        """A vehicle's first and third wheel, or the two of a single track, show which way it points."""
        super().equations()
        wheels = [self[name] for name in self.contacts]
        if len(wheels) > 1:
            front, rear = wheels[0], wheels[2 if len(wheels) > 3 else 1]
            along, across = (entries(front[axis])[0] - entries(rear[axis])[0] for axis in "xy")
            message = "its heights change only along x, so a vehicle that heads across it feels little of them"
            self.valid_while(absolute(across) <= absolute(along), message, kind="ignored")

    def elevation(self, x: Value, y: Value) -> Value:
        left, right = self.traces(x)
        return right + (left - right) * clip(y / BLEND + 0.5, 0, 1)

    def surface(self, x: Value, y: Value) -> tuple[Value, Value, Value]:
        height, slopes = with_slopes(self.elevation, x, y)
        return height, where(self.trim.active, vector(self.grade(x), 0), slopes), self.friction
