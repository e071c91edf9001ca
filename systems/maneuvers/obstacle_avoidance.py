"""The obstacle avoidance of ISO 3888-2, known as the moose test."""

from __future__ import annotations

from typing import Any

import numpy as np

from cosim import Parameter
from cosim.modeling.parameters import Array
from systems.maneuvers._scripted import Scripted
from systems.maneuvers.lane_change import LaneChange

RELEASE = 2.0  # m into the first lane
LATE = 2.0  # m


class ObstacleAvoidance(Scripted, LaneChange):
    """Sharply around an obstacle and back, between cones, with the throttle released (ISO 3888-2)."""

    speed = Parameter(60 / 3.6, "m/s", "at the entry", gt=0)
    offset = Parameter(1.0, "m", "the gap between the first two lanes; negative swerves to the right")
    cut = Parameter(0.0, "m", "how far each swerve of the driver's path reaches into the lanes", ge=0)
    wide = Parameter(0.5, "1", "the share of each lane's spare room by which the driver aims wide", ge=-1, le=1)

    def lanes(self) -> list[tuple[float, float, float, float]]:
        """The first and the last lane have their edges away from the swerve in line."""
        width, side = self.vehicle_size[1], np.copysign(1, self.offset)
        first, second, last = 1.1 * width + 0.25, width + 1, max(1.3 * width + 0.25, 3)
        lanes = [
            (0, 12, 0, first),
            (25.5, 36.5, (first + second) / 2 + abs(self.offset), second),
            (49, 61, (last - first) / 2, last),
        ]
        return [(self.approach + start, self.approach + end, side * center, size) for start, end, center, size in lanes]

    def swerves(self) -> Array:
        """The driver cuts corners, so the path keeps wide of them, and leaves the narrow first lane late."""
        lanes = np.array(self.lanes())
        wide = self.wide * np.copysign(1, self.offset) * (lanes[:, 3] - self.vehicle_size[1]) / 2
        swerves = super().swerves() + np.array([[LATE, 0, wide[1]], [0, 0, -wide[2]]])
        return np.vstack([[0, self.approach + 1, -wide[0]], swerves])

    def script(self) -> dict[str, Any]:
        released = [[(self.approach + RELEASE) / self.speed, 0]]
        return {"throttle": released, "brake": released}
