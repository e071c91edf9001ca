"""HVOSM's preview-predictor driver."""

from __future__ import annotations

import numpy as np

from components.driver._pilot import Pilot
from components.ports import PREVIEW_POINTS
from cosim import (
    InputError,
    Parameter,
    Sampled,
    State,
    Value,
    absolute,
    clip,
    cos,
    dot,
    entries,
    maximum,
    sin,
    vector,
)

MEMORY = 9  # decisions
SLOW = 5.0  # m/s; here each decision makes half of its correction, and at rest none


class Preview(Pilot):
    """Predicts the path that the present steering gives, and steers away its errors at seven points ahead.

    Each decision reaches the steering wheel through a neuromuscular filter: a delay, a lead and a lag. The
    driver expects a linear car, so it loses the path near the limit of grip. Source: HVOSM 3.9.
    """

    preview_time = Parameter(0.65, "s", "how far the last point moves ahead with speed", gt=0)
    min_preview = Parameter(4.5, "m", "its distance at rest", gt=0)
    importance = Parameter([0, 0, 0, 0, 1, 1, 1], "1", "the weight of each point, from near to far", ge=0)
    anticipation = Parameter(0.12, "s", "the lag of arms and car that the driver allows for; 0 in HVOSM", ge=0)
    delay = Parameter(0.1, "s", ge=0)
    lead = Parameter(0.0, "s", ge=0)
    lag = Parameter(0.05, "s", gt=0)

    decisions = Sampled("rad", "the ideal steering-wheel angles, the newest first", shape=MEMORY, trim="free")
    lagged = State("rad", "the delayed angle after the lag")

    def check(self) -> None:
        if not self.importance.any():
            raise InputError("importance needs a weight above zero.", "importance")
        if self.delay > (MEMORY - 1) * self.sample_time:
            raise InputError(f"delay can be at most {MEMORY - 1} times sample_time.", "delay")

    def path_errors(self, distance: Value, curvature: Value) -> Value:
        """How far the path lies to the left of each point on the predicted arc."""
        motion, plan = self.motion, self.plan
        still_to_come = (motion.yaw_rate - motion.vx * curvature) * self.anticipation
        # In reverse the steered wheels trail, and heeding the sideslip would make the driver weave.
        course = motion.yaw + (self.direction > 0) * motion.sideslip + still_to_come
        turn = clip(curvature * distance, -2, 2)
        ahead, aside = distance * (1 - turn**2 / 6), distance * turn / 2 * (1 - turn**2 / 12)
        x = motion.x + ahead * cos(course) - aside * sin(course)
        y = motion.y + ahead * sin(course) + aside * cos(course)
        return (plan.y - y) * cos(plan.heading) - (plan.x - x) * sin(plan.heading)

    def decide(self) -> Value:
        """The new ideal steering-wheel angle."""
        speed, ideal = self.motion.vx, self.decisions[0]
        reach = self.direction * (self.min_preview + absolute(speed) * self.preview_time)
        distance = self.plan.distance = reach * vector(*np.arange(1, PREVIEW_POINTS + 1) / PREVIEW_POINTS)
        per_curvature = self.steering_ratio * self.wheelbase * (1 + self.understeer * speed**2)
        corrections = 2 * self.path_errors(distance, ideal / per_curvature) / distance**2
        correction = dot(self.importance, corrections) / sum(entries(self.importance))
        attention = absolute(speed) / (absolute(speed) + SLOW)
        return clip(ideal + attention * per_curvature * correction, -self.max_steer, self.max_steer)

    def equations(self) -> None:
        self.hold_speed()
        self.next.decisions = vector(self.decide(), self.decisions[:-1])
        weights = maximum(1 - absolute(vector(*range(MEMORY)) - self.delay / self.sample_time), 0)
        self.rate.lagged = (dot(weights, self.decisions) - self.lagged) / self.lag
        self.controls.steer = self.lagged + self.lead * self.rate.lagged
        self.trim.require(self.decisions[1:] - self.decisions[0])
        self.start_with(self.lagged, self.pedal)
