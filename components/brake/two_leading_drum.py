"""A drum brake with two leading shoes."""

from __future__ import annotations

from components.brake._drum import Drum
from cosim import Parameter, Value


class TwoLeadingDrum(Drum):
    """A drum with two leading shoes, each on a cylinder of its own.

    It is as strong in reverse, where a real one is much weaker. Source: HVOSM 3.6.2, type 2.
    """

    cylinder_area = Parameter(4e-4, "m^2", "of the piston at each shoe", ge=0)

    def capacity(self, pressure: Value, friction: Value) -> Value:
        return 2 * pressure * self.cylinder_area * self.drum_radius * self.leading_shoe(friction)
