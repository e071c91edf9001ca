"""The tilt-table test."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from cosim import Parameter, Result, Sampled, State, absolute, maximum, where
from systems.drawing import TIME, Plot
from systems.maneuvers._impact import on_the_ground, require_sprung_tires, rolled_over
from systems.maneuvers._scripted import Scripted

if TYPE_CHECKING:
    from systems.vehicles.vehicle import Vehicle

FALLING = 0.4  # rad; of the body on the table, well past any suspension's roll.
EASING = 0.5  # s; the table's speed changes with this time constant, which sets off no rocking.
LOWERING = 2.0  # s; the time constant of its way back.
LOADED = 1.0  # N


class TiltTable(Scripted):
    """The parked vehicle's left side is raised until it tips. The table then comes down again."""

    tilt_rate = Parameter(math.radians(1), "rad/s", gt=0, le=0.2)
    max_tilt = Parameter(math.radians(65), "rad", gt=0, le=1.3)
    friction = Parameter(2.5, "1", "of the table, which has to keep the tires from sliding", gt=0)

    tilt = State("rad", "of the table", output=True, trim="fixed")
    turning = State("rad/s", "of the table", trim="fixed")
    fallen = Sampled("1", "1 once the vehicle has tipped")

    spoiled_by = ()  # A rollover is what it measures.
    metric_units: ClassVar = {"tip_angle": "rad"}

    def duration(self) -> float:
        return float(self.max_tilt / self.tilt_rate)

    def script(self) -> dict[str, ArrayLike]:
        return {"steer": [[0, 0]], "throttle": [[0, 0]], "brake": [[0, 1]], "gear": [[0, 0]]}

    def needs(self, vehicle: Vehicle) -> dict[str, Any]:
        require_sprung_tires(vehicle)
        road = {"model": "tilt-table", "friction": self.friction}
        return {**on_the_ground(vehicle), "road": road, "connections": [["maneuver.tilt", "road.tilt"]]}

    def equations(self) -> None:
        super().equations()
        self.next.fallen = maximum(self.fallen, absolute(self.motion.roll - self.tilt) > FALLING)
        wanted = where(self.fallen, -self.tilt / LOWERING, self.tilt_rate * (self.tilt < self.max_tilt))
        self.rate.tilt, self.rate.turning = self.turning, (wanted - self.turning) / EASING

    def upper_load(self, result: Result) -> Any:
        """The load on the left wheels, which are every other one."""
        return sum(result[name] for name in [name for name in result if name.startswith("fz_")][::2])

    def metrics(self, result: Result) -> dict[str, Any]:
        lifted = np.flatnonzero(self.upper_load(result) < LOADED)
        angle = float(result["tilt"][lifted[0]]) if lifted.size else None
        return {"tip_angle": angle, "tip_ratio": angle and math.tan(angle), "rolled_over": rolled_over(result)}

    def plots(self, vehicle: Vehicle, result: Result) -> list[Plot]:
        tilt, roll = np.degrees(result["tilt"]), np.degrees(np.unwrap(result["roll"]))
        return [
            Plot("Table and body", TIME, "°").add("tilt", result.time, tilt).add("roll", result.time, roll),
            Plot("Load on the upper wheels", TIME, "N").add("load", result.time, self.upper_load(result)),
        ]
