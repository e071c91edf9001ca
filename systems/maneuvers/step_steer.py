"""The step steer of ISO 7401."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from cosim import InputError, Parameter, Result
from cosim.modeling.parameters import Array
from systems.drawing import TIME, Plot
from systems.maneuvers._scripted import Scripted
from systems.maneuvers._signals import crossing, since

if TYPE_CHECKING:
    from systems.vehicles.vehicle import Vehicle

RESPONSES = {"yaw_rate": "yaw_rate", "lateral_acceleration": "ay"}
NOTICEABLE = 0.002  # A smaller overshoot has no peak to time.


class StepSteer(Scripted):
    """At a held speed, the steering wheel turns quickly to an angle and stays there (ISO 7401).

    Times count from the moment when the steering is half way. The response time ends at 90 % of the final value.
    """

    speed = Parameter(80 / 3.6, "m/s")
    steer = Parameter(math.radians(25), "rad", "the final steering-wheel angle")
    lateral_acceleration = Parameter(None, "m/s^2", "if given, trial runs find the steer that ends at it")
    start_time = Parameter(1.0, "s", ge=0)
    rise_time = Parameter(0.1, "s", gt=0)
    hold_time = Parameter(5.0, "s", gt=0)

    metric_units: ClassVar = {
        **Scripted.metric_units,
        "steady_yaw_rate": "rad/s",
        "steady_lateral_acceleration": "m/s^2",
        "yaw_gain": "1/s",
        **{f"{name}_{figure}": "s" for name in RESPONSES for figure in ("response_time", "peak_time")},
    }

    def duration(self) -> float:
        return float(self.start_time + self.hold_time)

    def script(self) -> dict[str, Any]:
        return {"steer": [[0, 0], [self.start_time, 0], [self.start_time + self.rise_time, self.steer]]}

    def calibrated(self, vehicle: Vehicle) -> Self:
        """The secant method, from a steer that is too small."""
        if (wanted := self.lateral_acceleration) is None:
            return self
        before, steer = (0.0, 0.0), math.radians(2) * wanted
        for _ in range(8):
            trial = self.replace(steer=steer).trial(vehicle)
            if self.sound(trial) is not trial:
                break
            reached = trial["ay"][-1]
            if abs(reached - wanted) <= 1e-3 * abs(wanted) + 1e-6:
                return self.replace(steer=steer)
            if not (slope := (reached - before[1]) / (steer - before[0])) > 0:
                break
            before, steer = (steer, reached), steer + (wanted - reached) / slope
        raise InputError(
            f"no steer holds this vehicle at lateral_acceleration = {wanted:g} m/s^2 and {self.speed:.3g} m/s. "
            "Lower it, or give maneuver.steer instead."
        )

    def shares(self, result: Result) -> dict[str, Array]:
        """The steering and the responses as shares of their final change, for those that change."""
        changes = {name: result[key] - result[key][0] for name, key in {"steer": "steer", **RESPONSES}.items()}
        return {name: change / change[-1] for name, change in changes.items() if abs(change[-1]) > 1e-9}

    def metrics(self, result: Result) -> dict[str, Any]:
        time, shares = result.time, self.shares(result)
        half_way = crossing(time, shares["steer"], 0.5) if "steer" in shares else None
        figures: dict[str, Any] = {f"steady_{name}": float(result[key][-1]) for name, key in RESPONSES.items()}
        figures["yaw_gain"] = None if half_way is None else float(result["yaw_rate"][-1] / result["steer"][-1])
        for name in RESPONSES:
            response = peak = overshoot = None
            if half_way is not None and name in shares:
                overshoot = float(shares[name].max() - 1)
                response = crossing(time, shares[name], 0.9)
                peak = float(time[shares[name].argmax()]) if overshoot > NOTICEABLE else None
            figures[f"{name}_response_time"] = since(response, half_way)
            figures[f"{name}_peak_time"] = since(peak, half_way)
            figures[f"{name}_overshoot"] = overshoot
        # All of them refer to the final values, which a spoiled run does not have.
        return {**super().metrics(result), **(figures if self.sound(result) is result else dict.fromkeys(figures))}

    def plots(self, vehicle: Vehicle, result: Result) -> list[Plot]:
        plot = Plot("Step response", TIME, "% of the final value", wide=True)
        for name, share in reversed(self.shares(result).items()):
            plot.add(name.replace("_", " "), result.time, 100 * share)
        return [plot.guide("90 %", result.time[[0, -1]], np.full(2, 90))]
