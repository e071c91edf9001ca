"""The motorcycle's tire."""

from __future__ import annotations

from components._patch import PatchTire
from cosim import Parameter, Value, absolute, clip, maximum, sqrt

WALKING = 2.0  # m/s; below it camber thrust fades out, and the tire no longer slides.


class MotorcycleTire(PatchTire):
    """Side force and aligning moment that are linear in slip, camber and load, up to the circle of friction.

    Source: the chassis textbook's appendices, B.2.4 and E.10. The loss to traction is inferred from example B.1.
    """

    cornering_per_load = Parameter(27.27, "1/rad", "the cornering stiffness over the load", gt=0)
    camber_per_load = Parameter(1.177, "1/rad", "the camber stiffness over the load", ge=0)
    aligning_per_load = Parameter(0.21, "m/rad", "the aligning stiffness over the load", ge=0)
    traction_loss = Parameter(0.0, "1", "the load that a unit of traction takes from the cornering stiffness", ge=0)
    peak_friction = Parameter(1.24, gt=0)

    def side_force(self, slip_angle: Value) -> tuple[Value, Value]:
        hub = self.hub
        rolling = clip(hub.speed / WALKING, -1, 1)
        cornering = self.cornering_per_load * maximum(
            hub.load - self.traction_loss * absolute(hub.traction), 0.3 * hub.load
        )
        linear = -cornering * slip_angle - self.camber_per_load * hub.load * hub.camber * absolute(rolling)
        limit = sqrt(maximum((hub.friction * hub.load) ** 2 - hub.traction**2, 1)) / maximum(rolling**2, 1e-6)
        gripping = limit / maximum(absolute(linear), limit)
        return gripping * linear, gripping**2 * rolling * self.aligning_per_load * hub.load * slip_angle
