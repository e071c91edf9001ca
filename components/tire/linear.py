"""The tire of linear handling theory."""

from __future__ import annotations

from collections.abc import Mapping

from components._sizing import Duties, Values
from components.tire._base import Grip, Slip, Tire
from cosim import Parameter, absolute, minimum, norm, vector


class Linear(Tire):
    """Forces in proportion to slip and camber, whatever the load, until their sum reaches the friction circle.

    It holds up to about 0.4 g. Raise `peak_friction` to keep it linear beyond the grip of a real tire.
    """

    slip_stiffness = Parameter(60e3, "N", "the slope of Fx over slip", ge=0)
    cornering_stiffness = Parameter(65e3, "N/rad", "the slope of Fy over slip angle, as a magnitude", gt=0)
    camber_stiffness = Parameter(0.0, "N/rad", "the slope of Fy over camber; the force points toward the lean", ge=0)
    trail = Parameter(0.0, "m", "the pneumatic trail")
    peak_friction = Parameter(1.0, "1", "the largest force over the load", gt=0)

    def _scaled(self, factors: Mapping[str, float], duties: Duties) -> Values:
        values = {name: duties[name] for name in factors if name in duties and name in self.members}
        return {**values, "peak_friction": duties.get("friction_y", self.peak_friction)}

    def grip(self, slip: Slip) -> Grip:
        thrust = self.camber_stiffness * slip.sin_camber * absolute(slip.direction)
        demand = vector(self.slip_stiffness * slip.ratio, -self.cornering_stiffness * slip.tan_angle - thrust)
        limit = self.peak_friction * slip.friction * slip.load
        share = minimum(limit / norm(demand), 1)
        return Grip(
            fx=share * demand[0],
            fy=share * demand[1],
            slip_stiffness=self.slip_stiffness,
            cornering_stiffness=self.cornering_stiffness,
            limit=limit,
            mz=-(share**2) * self.trail * slip.direction * thrust,  # Camber thrust has no trail.
            trail=share * self.trail,
        )
