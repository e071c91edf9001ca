"""The slowly increasing steer, with which NHTSA's tests scale their steering to the vehicle."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from cosim import InputError, Parameter, Result, Setting
from systems.maneuvers._scripted import Scripted
from systems.maneuvers._signals import G, line

if TYPE_CHECKING:
    from systems.vehicles.vehicle import Vehicle

SPEED = 80 / 3.6  # m/s
RATE = math.radians(13.5)  # per second
RAMP = 20.0  # s
FITTED = (0.1 * G, 0.375 * G)


class SlowlyIncreasingSteer(Scripted):
    """At a held speed, the steering wheel turns slowly to the left."""

    def duration(self) -> float:
        return RAMP

    def script(self) -> dict[str, Any]:
        return {"steer": [[0, 0], [RAMP, RAMP * RATE]]}


def steer_for_three_tenths_g(result: Result) -> float:
    """The steer at 0.3 g, on a straight line fitted to the first rise of the lateral acceleration."""
    ay = result["ay"] * np.cos(result["roll"]) - result["az"] * np.sin(result["roll"])
    rows = (ay >= FITTED[0]) & (np.maximum.accumulate(ay) <= FITTED[1])
    fit = line(ay[rows], result["steer"][rows])
    if fit is None or ay.max() < 0.3 * G:
        raise InputError(
            f"the vehicle reaches {ay.max() / G:.2f} g in the slowly increasing steer at 80 km/h, and the "
            "calibration needs a steady rise to 0.3 g. Give maneuver.calibration_steer."
        )
    return fit[0] * 0.3 * G + fit[1]


class Calibrated(Scripted):
    """A maneuver that coasts from `start_time`, and steers by multiples of the angle for 0.3 g at 80 km/h."""

    speed = Parameter(SPEED, "m/s", "at the entry", gt=0)
    calibration_steer = Parameter(None, "rad", "the angle for 0.3 g; from a trial run if left out", gt=0)
    direction = Setting("left", "of the first steer", choices=("left", "right"))
    start_time = Parameter(1.0, "s", ge=0)

    @property
    def side(self) -> int:
        return 1 if self.direction == "left" else -1

    def calibration(self, vehicle: Vehicle) -> float:
        if self.calibration_steer is not None:
            return float(self.calibration_steer)
        ramp = SlowlyIncreasingSteer(speed=SPEED, origin=self.origin)
        return steer_for_three_tenths_g(ramp.sound(ramp.trial(vehicle, SPEED)))

    def coasting(self, time: Any, steer: Any) -> dict[str, Any]:
        """The script for a steer to the left over the time from `start_time`."""
        rows = np.column_stack([self.start_time + np.asarray(time), self.side * np.asarray(steer)])
        released = [[self.start_time, 0]]
        return {"steer": np.vstack([[0, 0], rows]), "throttle": released, "brake": released}
