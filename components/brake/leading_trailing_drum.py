"""A drum brake with a leading and a trailing shoe."""

from __future__ import annotations

from components.brake._drum import Drum
from cosim import Parameter, Value


class LeadingTrailingDrum(Drum):
    """A drum with one leading and one trailing shoe, on a plain or a stepped cylinder.

    Source: HVOSM 3.6.2, type 1, whose misprinted denominator (1 - x)^2 is 1 - x^2.
    """

    trailing_area = Parameter(None, "m^2", "of the piston at the trailing shoe; cylinder_area if left out", ge=0)

    def capacity(self, pressure: Value, friction: Value) -> Value:
        trailing_area = self.cylinder_area if self.trailing_area is None else self.trailing_area
        trailing_shoe = self.shoe_factor * friction / (1 + self.shoe_factor * friction)
        shoes = self.cylinder_area * self.leading_shoe(friction) + trailing_area * trailing_shoe
        return pressure * self.drum_radius * shoes
