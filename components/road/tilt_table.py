"""A road that tilts."""

from __future__ import annotations

from components.road._base import Road
from cosim import Input, Value, tan, vector


class TiltTable(Road):
    """An endless plane that turns about the x axis. It has to turn slowly, since tires take a road to be at rest."""

    tilt = Input("rad", "positive with the left side up", default=0.0)

    def surface(self, x: Value, y: Value) -> tuple[Value, Value, Value]:
        return tan(self.tilt) * y, vector(0, tan(self.tilt)), self.friction
