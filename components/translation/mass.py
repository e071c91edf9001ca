"""A point mass."""

from __future__ import annotations

from components.translation._base import Flange
from cosim import Component, Input, Parameter, State


class Mass(Component):
    """A point mass on a line, with a flange at either end. It has no weight."""

    mass = Parameter(1.0, "kg", gt=0)

    lower = Flange(optional=True)
    upper = Flange(optional=True)
    force = Input("N", "any further force", default=0)
    position = State("m", output=True, trim="free")
    velocity = State("m/s", output=True)

    def equations(self) -> None:
        self.lower.velocity = self.upper.velocity = self.rate.position = self.velocity
        self.rate.velocity = (self.lower.force + self.upper.force + self.force) / self.mass
