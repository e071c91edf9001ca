"""Into a curb."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from cosim import Parameter, Result, Table
from systems.drawing import TIME, Plot, Solid
from systems.maneuvers._impact import Impact, require_sprung_tires

if TYPE_CHECKING:
    from systems.vehicles.vehicle import Vehicle


class CurbImpact(Impact):
    """The vehicle runs into a curb at a speed and an angle, on tires that envelop it. 90° is head-on."""

    speed = Parameter(50 / 3.6, "m/s")
    section = Table([[0.0, 0.0], [0.04, 0.1]], "m", "m", "the curb's height over the distance beyond its line")

    metric_units: ClassVar = {**Impact.metric_units, "peak_tire_load": "N", "airborne_time": "s"}

    def needs(self, vehicle: Vehicle) -> dict[str, Any]:
        require_sprung_tires(vehicle)
        section = np.column_stack([self.section.x.values, self.section.y.values])
        road = {"model": "curb", "section": section, **self.line()}
        return {**super().needs(vehicle), "road": road, "tire.radial_springs": True}

    def metrics(self, result: Result) -> dict[str, Any]:
        loads = np.array([result[name] for name in result if name.startswith("fz_")])
        airborne = loads.sum(axis=0) + result["ground.load"] == 0
        return {
            "crossed": bool(self.across(result).max() > 0),
            "peak_tire_load": float(loads.max()),
            "airborne_time": float(np.diff(result.time) @ airborne[1:]),
            **self.exit(result, len(result.time) - 2),
            **super().metrics(result),
        }

    def plots(self, vehicle: Vehicle, result: Result) -> list[Plot]:
        return [
            Plot("Distance beyond the curb", TIME, "m").add("center of mass", result.time, self.across(result)),
            Plot("Height", TIME, "m").add("center of mass", result.time, result["z"]),
        ]

    def scenery(self, vehicle: Vehicle) -> list[Solid]:
        width, height = max(self.section.x.values[-1], 0.15), self.section.y.values[-1]
        return [self.along_line("curb", width=width, base=0.0, top=height, **self.line())]
