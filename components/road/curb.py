"""A straight curb."""

from __future__ import annotations

from components.road._base import Road, with_slopes
from cosim import Parameter, Table, Value, all_of, cos, lookup, sin, where


class Curb(Road):
    """An endless straight curb with any number of slopes, and level ground on both sides.

    It needs a tire with `radial_springs`. Source: HVOSM 3.4.4, whose curb has up to six slopes.
    """

    position = Parameter([0.0, 8.0], "m", "x and y of a point on the curb's line")
    heading = Parameter(0.0, "rad", "of that line")
    section = Table([[0.0, 0.0], [0.04, 0.1]], "m", "m", "the height over the distance to the left of the line")
    face_friction = Parameter(1.0, "1", "a factor on friction from the section's first point to its last", ge=0)

    def across(self, x: Value, y: Value) -> Value:
        return (y - self.position[1]) * cos(self.heading) - (x - self.position[0]) * sin(self.heading)

    def surface(self, x: Value, y: Value) -> tuple[Value, Value, Value]:
        across, marks = self.across(x, y), self.section.x
        factor = where(all_of(across >= marks[0], across <= marks[marks.size - 1]), self.face_friction, 1)
        return *with_slopes(lambda x, y: lookup(self.section, self.across(x, y)), x, y), self.friction * factor

    def bounds(self) -> tuple[float, float, float, float]:
        (x, y), reach = self.position, 1 + abs(self.section.x.values).max()
        return x - reach, x + reach, y - reach, y + reach
