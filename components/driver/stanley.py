"""The Stanley path tracker."""

from __future__ import annotations

from components._mechanics import wrap
from components.driver._pilot import Pilot
from components.ports import PREVIEW_POINTS
from cosim import Parameter, Sampled, State, Value, absolute, atan, clip, cos, sin, vector, where, zeros

SPAN = 2.0  # m; the curvature is taken over twice this length of path.


class Stanley(Pilot):
    """Points the front wheels along the path, and turns them toward it by the arctangent of its distance.

    It adds the steady steer for the path's curvature, and damps the yaw rate. In reverse it guides a point as far
    behind the rear axle as the front axle is ahead. Source: Hoffmann, Tomlin, Montemerlo and Thrun (2007).
    """

    gain = Parameter(2.0, "1/s", "the rate at which a small distance from the path decays", gt=0)
    soft_speed = Parameter(1.0, "m/s", "keeps the gain finite at rest", gt=0)
    yaw_damping = Parameter(0.05, "s", "the steer for an error in yaw rate", ge=0)
    anticipation = Parameter(0.15, "s", "how far ahead the curvature is read", ge=0)
    front_share = Parameter(0.4, "1", "of the wheelbase that lies ahead of the center of mass", ge=0, le=1)
    lag = Parameter(0.03, "s", "of the steering actuator", gt=0)

    decision = Sampled("rad", "the wanted steering-wheel angle", trim="free")
    lagged = State("rad", "the angle after the lag")

    def decide(self) -> Value:
        """The steer of the road wheels."""
        motion, plan, direction, speed = self.motion, self.plan, self.direction, self.motion.vx
        lead = self.wheelbase * (self.front_share - where(direction > 0, 0, 2))
        ahead = lead + speed * self.anticipation
        plan.distance = vector(lead, ahead - SPAN, ahead + SPAN, zeros(PREVIEW_POINTS - 3))
        heading, curvature = plan.heading[0], wrap(plan.heading[2] - plan.heading[1]) / (2 * SPAN)
        x, y = motion.x + lead * cos(motion.yaw), motion.y + lead * sin(motion.yaw)
        aside = (plan.y[0] - y) * cos(heading) - (plan.x[0] - x) * sin(heading)
        toward = atan(self.gain * aside / (absolute(speed) + self.soft_speed))
        along = wrap(heading - motion.yaw) + self.yaw_damping * (speed * curvature - motion.yaw_rate)
        return toward + direction * along + self.wheelbase * curvature * self.understeer * speed**2

    def equations(self) -> None:
        self.hold_speed(*self.wanted_speed())
        self.next.decision = clip(self.steering_ratio * self.decide(), -self.max_steer, self.max_steer)
        self.rate.lagged = (self.decision - self.lagged) / self.lag
        self.controls.steer = self.lagged
        self.start_with(self.lagged, self.pedal)
