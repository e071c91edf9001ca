"""The rider's eye for the path."""

from __future__ import annotations

from components._mechanics import wrap
from components.driver._pilot import Pilot
from components.ports import PREVIEW_POINTS
from cosim import Parameter, State, Value, absolute, clip, cos, maximum, sin, vector

FADE = 1.0  # s


class LookAhead(Pilot):
    """Asks for the path's curvature as early as the machine needs to lean, and steers errors away slowly."""

    lead_time = Parameter(0.35, "s", "how long the machine takes to follow", ge=0)
    settling_time = Parameter(1.1, "s", "the time scale on which an error of the path is removed", gt=0)
    smoothing_time = Parameter(0.35, "s", "the stretch of path over which its curvature is averaged", gt=0)
    min_distance = Parameter(3.0, "m", "the length scale of corrections at low speed", gt=0)

    habit = State("rad", "what the start's steering differs from the path's; it fades", trim="free")

    def curvature(self) -> Value:
        """That of the turn to ask for."""
        motion, plan, speed = self.motion, self.plan, self.motion.vx
        span = maximum(absolute(speed) * self.smoothing_time, 1)
        ahead = speed * self.lead_time + span / 2 * vector(-1, 1)
        plan.distance = vector(ahead, *[0] * (PREVIEW_POINTS - 2))
        x, y, heading = plan.x[2], plan.y[2], plan.heading[2]

        scale = maximum(absolute(speed) * self.settling_time, self.min_distance)
        offset = (y - motion.y) * cos(heading) - (x - motion.x) * sin(heading)
        aim = self.direction * wrap(heading - motion.yaw - motion.sideslip) + clip(offset / (1.6 * scale), -1, 1)
        return wrap(plan.heading[1] - plan.heading[0]) / span + 1.6 * aim / scale

    def equations(self) -> None:
        self.hold_speed(*self.wanted_speed())
        per_curvature = self.steering_ratio * self.wheelbase * (1 + self.understeer * self.motion.vx**2)
        steer = self.habit + per_curvature * self.curvature()
        self.controls.steer = clip(steer, -self.max_steer, self.max_steer)
        self.rate.habit = -self.habit / FADE
        self.trim.guess(self.habit)
        self.start_with(steer, self.pedal)
