"""A tire for the single-track car up to the limit of grip."""

from __future__ import annotations

from components._patch import PatchTire
from cosim import Parameter, Value, atan, maximum, sin


class SaturatingTire(PatchTire):
    """All the tires of an axle as one, with a side force that follows the Magic Formula and so has a peak.

    The peak is the friction times the axle's load, which shifts as the car brakes. Drive and brake forces take
    nothing from it, and the slope does not depend on the load.
    """

    cornering_stiffness = Parameter(130e3, "N/rad", "of the whole axle", gt=0)
    peak_friction = Parameter(1.0, "1", "the largest side force over the load", gt=0)
    shape = Parameter(1.3, "1", "C: the sliding force is sin(C pi / 2) of the peak", ge=1, lt=2)
    curvature = Parameter(0.0, "1", "E: a lower value makes the peak sharper", lt=1)

    def side_force(self, slip_angle: Value) -> tuple[Value, Value]:
        peak = maximum(self.peak_friction * self.contact.friction * self.hub.load, 1e-9)
        slip = self.cornering_stiffness / (self.shape * peak) * slip_angle
        return -peak * sin(self.shape * atan(slip - self.curvature * (slip - atan(slip)))), 0
