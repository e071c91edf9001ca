"""The double lane change of ISO 3888-1."""

from __future__ import annotations

import itertools
from typing import Any, ClassVar

import numpy as np

from cosim import Parameter, Result
from cosim.modeling.parameters import Array
from systems.maneuvers._signals import at, crossing
from systems.vehicles.maneuver import Maneuver


class LaneChange(Maneuver):
    """Into the next lane and back, between cones, at a held speed (ISO 3888-1)."""

    speed = Parameter(80 / 3.6, "m/s", gt=0)
    approach = Parameter(30.0, "m", "the run-up to the first cones", ge=0, le=1e4)
    offset = Parameter(3.5, "m", "from lane to lane; negative swerves to the right")
    cut = Parameter(3.0, "m", "how far each swerve of the driver's path reaches into the lanes", ge=0)

    metric_units: ClassVar = {**Maneuver.metric_units, "cone_clearance": "m", "entry_speed": "m/s", "exit_speed": "m/s"}

    def lanes(self) -> list[tuple[float, float, float, float]]:
        """Each lane's start, end, center and width. Their edges away from the swerve lie `offset` apart."""
        widths = [factor * self.vehicle_size[1] + 0.25 for factor in (1.1, 1.2, 1.3)]
        spans = [(0, 15, 0.0), (45, 70, self.offset), (95, 125, 0.0)]
        return [
            (
                self.approach + start,
                self.approach + end,
                offset + np.sign(self.offset) * (width - widths[0]) / 2,
                width,
            )
            for (start, end, offset), width in zip(spans, widths, strict=True)
        ]

    def swerves(self) -> Array:
        """The driver's path as rows of the x at which a swerve begins, the x at which it ends, and the y after it."""
        pairs = itertools.pairwise(self.lanes())
        return np.array([(end - self.cut, start + self.cut, y) for (_, end, _, _), (start, _, y, _) in pairs])

    def course(self) -> Array:
        x = np.arange(0, self.lanes()[-1][1] + 10, 0.25)
        y = np.zeros_like(x)
        for start, end, aim in self.swerves():
            y += (aim - y[-1]) * (1 - np.cos(np.pi * np.clip((x - start) / (end - start), 0, 1))) / 2
        return self.placed(np.column_stack([x, y]))

    def cones(self) -> Array:
        points = [
            (start + share * (end - start), center + side * width / 2)
            for start, end, center, width in self.lanes()
            for share in ((0, 0.5, 1) if end - start < 20 else (0, 0.25, 0.5, 0.75, 1))
            for side in (1, -1)
        ]
        return self.placed(np.array(points))

    def duration(self) -> float:
        return float((self.lanes()[-1][1] + 30) / self.speed)

    def metrics(self, result: Result) -> dict[str, Any]:
        """To pass, the vehicle must go through every lane and hit no cone."""
        sound = self.sound(result)
        (x, y), clearances, lanes = self.local(sound), self.clearances(sound), self.lanes()
        within = all(
            (np.abs(y - center)[(start <= x) & (x <= end)] < width / 2).all() for start, end, center, width in lanes
        )
        return {
            **super().metrics(result),
            "passed": bool(sound is result and within and x.max() > lanes[-1][1] and clearances.min() >= 0),
            "cones_hit": int((clearances < 0).sum()),
            "cone_clearance": float(clearances.min()),
            "entry_speed": at(sound.time, sound["vx"], crossing(sound.time, x, lanes[0][0])),
            "exit_speed": at(sound.time, sound["vx"], crossing(sound.time, x, lanes[-1][1])),
        }
