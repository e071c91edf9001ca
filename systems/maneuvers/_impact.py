"""What the maneuvers that run into something share."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from cosim import InputError, Parameter, Result
from cosim.modeling.parameters import Array
from systems.drawing import Solid
from systems.maneuvers._scripted import Scripted
from systems.vehicles.maneuver import Maneuver

if TYPE_CHECKING:
    from systems.vehicles.vehicle import Vehicle

ON_ITS_SIDE = math.radians(75)
MARGIN = 10.0  # m; how far a line is drawn past the vehicle's way.


def on_the_ground(vehicle: Vehicle) -> dict[str, Any]:
    """The key that lets the body meet the ground. It refuses a vehicle that cannot leave the plane."""
    if "orientation" not in vehicle.parts["chassis"].states or "road" not in vehicle.parts:
        raise InputError(f"{vehicle.name}: this maneuver needs a road, and a chassis that moves freely in space.")
    return {"components.ground.model": "impact/ground"}


def require_sprung_tires(vehicle: Vehicle) -> None:
    """Refuse a vehicle whose wheels do not follow the road's height."""
    if any(name.startswith("tire.") and part.given.get("rigid") for name, part in vehicle.parts.items()):
        raise InputError(f"{vehicle.name}: its tires are rigid, so they need a level road, and this maneuver has none.")


def rolled_over(result: Result) -> bool:
    """Whether the body came to lie on its side or beyond."""
    return bool((np.cos(result["roll"]) * np.cos(result["pitch"]) < math.cos(ON_ITS_SIDE)).any())


class Impact(Scripted):
    """The vehicle runs straight at a line. There the driver lets go: in neutral, with the steering held straight."""

    angle = Parameter(math.radians(25), "rad", "to the line, which lies on the left; negative for the right")
    lead_time = Parameter(0.3, "s", "until the body reaches the line", gt=0)
    run_out_time = Parameter(3.0, "s", "from then on", gt=0)
    brake = Parameter(0.0, "1", "the pedal from then on", ge=0, le=1)

    spoiled_by = ()  # What follows the impact is what it measures.
    metric_units: ClassVar = {
        **Maneuver.metric_units,
        "peak_acceleration": "m/s^2",
        "exit_speed": "m/s",
        "exit_angle": "rad",
    }

    def check(self) -> None:
        if not math.radians(0.999) <= abs(self.angle) <= math.radians(90.001):
            raise InputError('angle must lie between 1° and 90°, either way. Give it a unit, as in "25 deg".', "angle")
        if self.speed <= 0:
            raise InputError("speed must be above 0 to reach the line.", "speed")

    def duration(self) -> float:
        return float(self.lead_time + self.run_out_time)

    def script(self) -> dict[str, ArrayLike]:
        let_go = {"steer": 0, "throttle": 0, "brake": self.brake, "gear": 0}
        return {name: [[self.lead_time, value]] for name, value in let_go.items()}

    def line(self) -> dict[str, Any]:
        """Its `position` and `heading` in earth axes. What stands there is on the left of the heading."""
        length, width, _ = self.vehicle_size
        ahead = self.speed * self.lead_time + (length + width / math.tan(abs(self.angle))) / 2
        heading = self.origin[2] - self.angle + math.pi * (self.angle < 0)
        return {"position": self.placed(np.array([ahead, 0.0])).tolist(), "heading": float(heading)}

    def across(self, result: Result) -> Array:
        """How far the center of mass is beyond the line."""
        (x, y), heading = self.line().values()
        return np.asarray((result["y"] - y) * math.cos(heading) - (result["x"] - x) * math.sin(heading))

    def along_line(self, name: str, position: Array, heading: float, width: float, base: float, top: float) -> Solid:
        """A strip on the left of a line, as long as the vehicle can follow it."""
        reach = self.speed * self.run_out_time * math.cos(self.angle) + MARGIN
        back, on = (-MARGIN, reach) if self.angle > 0 else (-reach, MARGIN)
        corners = complex(*position) + np.exp(1j * heading) * np.array([back, on, on + 1j * width, back + 1j * width])
        return Solid(name, np.column_stack([corners.real, corners.imag]), top - base, base)

    def exit(self, result: Result, row: int) -> dict[str, Any]:
        """The speed after a row, and its angle to the line, which is positive away from it."""
        if not 0 <= row < len(result.time) - 1:
            return {"exit_speed": None, "exit_angle": None}
        time, x, y, across = (
            np.diff(v[row : row + 2])[0] for v in (result.time, result["x"], result["y"], self.across(result))
        )
        way = math.hypot(x, y)
        return {"exit_speed": float(way / time), "exit_angle": math.asin(np.clip(-across / way, -1, 1)) if way else 0.0}

    def metrics(self, result: Result) -> dict[str, Any]:
        return {
            **super().metrics(result),
            "peak_acceleration": float(np.hypot(result["ax"], result["ay"]).max()),
            "rolled_over": rolled_over(result),
        }

    def needs(self, vehicle: Vehicle) -> dict[str, Any]:
        return {**on_the_ground(vehicle), "simulation.interval": 0.002}
