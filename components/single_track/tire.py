"""The substitute tire of the single-track car."""

from __future__ import annotations

from components._patch import PatchTire
from cosim import Parameter, Value


class AxleTire(PatchTire):
    """All the tires of an axle as one, with a side force in proportion to slip, at once and without limit."""

    cornering_stiffness = Parameter(130e3, "N/rad", "of the whole axle", gt=0)
    peak_friction = Parameter(1.0, "1", "it limits drive and brakes, but not the side force", gt=0)

    def side_force(self, slip_angle: Value) -> tuple[Value, Value]:
        return -self.cornering_stiffness * slip_angle, 0
