"""A spring beside a damper."""

from __future__ import annotations

from components.translation._base import Flange
from cosim import Component, Parameter, State


class SpringDamper(Component):
    """A linear spring and a linear damper, side by side. A flange that is left open is held still."""

    stiffness = Parameter(1.0, "N/m", ge=0)
    damping = Parameter(0.0, "N s/m", ge=0)

    lower = Flange.flipped(optional=True)
    upper = Flange.flipped(optional=True)
    extension = State("m", "beyond the length at which the spring has no force", output=True)

    def equations(self) -> None:
        rate = self.rate.extension = self.upper.velocity - self.lower.velocity
        tension = self.stiffness * self.extension + self.damping * rate
        self.lower.force, self.upper.force = tension, -tension
