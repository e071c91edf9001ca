"""The step steer of ISO 7401."""

from __future__ import annotations

import math
from typing import Any, ClassVar

from cosim import Parameter, Result, clip, where
from systems.maneuvers._base import Maneuver


class StepSteer(Maneuver):
    """At a held speed, the steering wheel turns quickly to an angle and stays there (ISO 7401)."""

    speed = Parameter(80 / 3.6, "m/s")
    steer = Parameter(math.radians(25), "rad", "the final steering-wheel angle")
    start_time = Parameter(1.0, "s")
    rise_time = Parameter(0.1, "s", gt=0)
    hold_time = Parameter(5.0, "s", gt=0)

    metric_units: ClassVar = {**Maneuver.metric_units, "steady_yaw_rate": "rad/s"}

    def duration(self) -> float:
        return float(self.start_time + self.hold_time)

    def intervene(self) -> None:
        turned = clip((self.time - self.start_time) / self.rise_time, 0, 1)
        self.controls.steer = where(self.trim.active, self.driver.steer, turned * self.steer)

    def metrics(self, result: Result) -> dict[str, Any]:
        return {**super().metrics(result), "steady_yaw_rate": float(result["yaw_rate"][-1])}
