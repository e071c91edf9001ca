"""What drum brakes share."""

from __future__ import annotations

from components.brake._base import Brake
from cosim import InputError, Parameter, Setting, Value


class Drum(Brake):
    """Shoes in a drum. The drum drags a leading shoe into itself, so a drum feels fade more than a disc does."""

    drum_radius = Parameter(0.125, "m", gt=0)
    cylinder_area = Parameter(6e-4, "m^2", "of the piston at a leading shoe", ge=0)
    shoe_factor = Parameter(1.42, "1", "times the friction, how strongly a shoe applies itself", gt=0)
    thermal = Setting(True, "follow the temperature, and let the linings fade")

    _pistons = ("cylinder_area",)

    def check(self) -> None:
        super().check()
        if self.shoe_factor * self.lining_friction * self.fade.y.values.max() >= 1:
            raise InputError(
                "shoe_factor times lining_friction must stay below 1, or the shoes lock by themselves.",
                "lining_friction",
            )

    def leading_shoe(self, friction: Value) -> Value:
        """The friction force of a leading shoe over the force that applies it."""
        return self.shoe_factor * friction / (1 - self.shoe_factor * friction)
