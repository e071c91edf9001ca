"""NHTSA's fishhook, the test of untripped rollover."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from cosim import Parameter, Result, Setting
from cosim.modeling.parameters import Array
from systems.drawing import TIME, Plot
from systems.maneuvers._calibration import Calibrated
from systems.maneuvers._signals import crossing
from systems.vehicles.geometry import Wheel, wheels_of

if TYPE_CHECKING:
    from systems.vehicles.vehicle import Vehicle

ROLLED = math.radians(1.5)  # per second; the body has all but reached its greatest roll
LONGEST_DWELL, HOLD, RETURN = 2.0, 3.0, 2.0  # s
UNLOADED = 1.0  # N
TIP_UP = 0.0508  # m; two inches under all the wheels of one side
OVERTURNED = math.radians(70)


def by_side(wheels: Sequence[Wheel], result: Result) -> list[list[Wheel]]:
    """The chassis's left wheels and its right ones, if it has such and their loads are recorded."""
    own = [wheel for wheel in wheels if wheel.body == "chassis" and f"fz_{wheel.name}" in result]
    sides = [[wheel for wheel in own if wheel.y * side > 0] for side in (1, -1)]
    return sides if all(sides) else []


def load(wheels: Sequence[Wheel], result: Result) -> Array:
    return np.asarray(np.sum([result[f"fz_{wheel.name}"] for wheel in wheels], axis=0))


def lift(wheel: Wheel, result: Result) -> Array:
    """How far the wheel has risen since it last carried a load."""
    height = wheel.centers(result)[:, 2]
    loaded = np.maximum.accumulate(np.arange(len(height)) * (load([wheel], result) >= UNLOADED))
    return np.asarray(height - height[loaded])


def load_transfer(left: Array, right: Array) -> Array:
    """1 with all the load on the right wheels, -1 with all on the left."""
    return (right - left) / np.maximum(right + left, UNLOADED)


class Fishhook(Calibrated):
    """Coasting, a sharp steer and a countersteer at the greatest roll: do wheels lift? (NHTSA's rollover test)."""

    factor = Parameter(6.5, "1", "the amplitude over calibration_steer", gt=0)
    steer_rate = Parameter(math.radians(720), "rad/s", gt=0)
    dwell_time = Parameter(None, "s", "at the first angle; until the roll rate falls to 1.5 °/s if left out", ge=0)
    wheels = Setting((), "the vehicle's own, once it runs")

    spoiled_by = ()  # A rollover is what it measures.
    metric_units: ClassVar = {
        **Calibrated.metric_units,
        "two_wheel_lift": "m",
        "wheel_lift": "m",
        "least_tire_load": "N",
        "calibration_steer": "rad",
        "dwell_time": "s",
    }

    def amplitude(self) -> float:
        return float(self.factor * (self.calibration_steer or 0))

    def corners(self) -> Array:
        """The times at which the steer's rate changes."""
        turning = self.amplitude() / self.steer_rate
        dwell = LONGEST_DWELL if self.dwell_time is None else self.dwell_time
        return np.cumsum([0, turning, dwell, 2 * turning, HOLD, RETURN])

    def duration(self) -> float:
        return float(self.start_time + self.corners()[-1] + 0.5)

    def script(self) -> dict[str, Any]:
        return self.coasting(self.corners(), self.amplitude() * np.array([0, 1, 1, -1, -1, 0]))

    def calibrated(self, vehicle: Vehicle) -> Self:
        """A trial run that stays at the first angle shows when the roll rate would trigger the countersteer."""
        ready = self.replace(calibration_steer=self.calibration(vehicle), wheels=wheels_of(vehicle))
        if self.dwell_time is not None:
            return ready
        trial, turned = ready.trial(vehicle), self.start_time + ready.corners()[1]
        time, rate = self.elapsed(trial), self.side * trial["roll_rate"]
        rolling = crossing(time, rate, ROLLED, self.start_time) or turned
        rolled = crossing(time, -rate, -ROLLED, max(turned, rolling + 0.01)) or math.inf
        return ready.replace(dwell_time=float(np.clip(rolled - turned, 0, LONGEST_DWELL)))

    def metrics(self, result: Result) -> dict[str, Any]:
        """The two-wheel lift is the greatest height that all the wheels of one side have at once."""
        names = ["passed", "two_wheel_lift", "wheel_lift", "least_tire_load", "peak_load_transfer"]
        figures: dict[str, Any] = dict.fromkeys(names)
        if sides := by_side(self.wheels, result):
            lifts = [np.array([lift(wheel, result) for wheel in side]) for side in sides]
            together = max(float(side.min(axis=0).max()) for side in lifts)
            figures = {
                "passed": together < TIP_UP,
                "two_wheel_lift": together,
                "wheel_lift": max(float(side.max()) for side in lifts),
                "least_tire_load": min(float(load([wheel], result).min()) for side in sides for wheel in side),
                "peak_load_transfer": float(np.abs(load_transfer(*(load(side, result) for side in sides))).max()),
            }
        return {
            **super().metrics(result),
            **figures,
            "rolled_over": bool(np.abs(result["roll"]).max() > OVERTURNED),
            "calibration_steer": self.calibration_steer,
            "dwell_time": self.dwell_time,
        }

    def plots(self, vehicle: Vehicle, result: Result) -> list[Plot]:
        time = result.time
        rate = Plot("Roll rate", TIME, "°/s").add("roll rate", time, np.degrees(result["roll_rate"]))
        if not (sides := by_side(wheels_of(vehicle), result)):
            return [rate]
        lifts = Plot("Wheel lift", TIME, "mm")
        for wheel in (wheel for axle in zip(*sides, strict=False) for wheel in axle):
            lifts.add(wheel.name, time, 1000 * lift(wheel, result))
        transfer = Plot("Load transfer to the right", TIME, "%", layout={"yaxis": {"range": [-105, 105]}})
        transfer.add("all axles", time, 100 * load_transfer(*(load(side, result) for side in sides)))
        return [lifts.guide("tip-up", time[[0, -1]], [1000 * TIP_UP] * 2), transfer, rate]
