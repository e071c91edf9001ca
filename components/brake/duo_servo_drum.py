"""A duo-servo drum brake."""

from __future__ import annotations

from components.brake._drum import Drum
from cosim import Parameter, Value


class DuoServoDrum(Drum):
    """A drum in which the first shoe applies the second, with its own force and its friction.

    This is HVOSM's type 3. The manual's formula for it is illegible, so this one is derived from its leading shoe.
    """

    cylinder_area = Parameter(2.5e-4, "m^2", "of the piston at the first shoe", ge=0)

    def capacity(self, pressure: Value, friction: Value) -> Value:
        gain = self.leading_shoe(friction)
        return pressure * self.cylinder_area * self.drum_radius * (gain + (1 + gain) * gain)
