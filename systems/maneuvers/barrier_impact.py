"""Into a barrier."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from cosim import Parameter, Result, Setting
from systems.drawing import TIME, Plot, Solid
from systems.maneuvers._impact import Impact

if TYPE_CHECKING:
    from systems.vehicles.vehicle import Vehicle

THICKNESS, TALL = 0.4, 1.6  # m; how the barrier is drawn.


class BarrierImpact(Impact):
    """The vehicle runs into a barrier at a speed and an angle. 90° is head-on."""

    speed = Parameter(100 / 3.6, "m/s")
    barrier = Setting({}, "parameters of the model barrier, which is rigid and endless in height without them")

    metric_units: ClassVar = {
        **Impact.metric_units,
        **dict.fromkeys(["peak_crush", "peak_deflection", "permanent_set"], "m"),
        "peak_force": "N",
        "contact_time": "s",
    }

    def needs(self, vehicle: Vehicle) -> dict[str, Any]:
        barrier = {"model": "impact/barrier", "parameters": {**self.line(), **self.barrier}}
        return {**super().needs(vehicle), "components.barrier": barrier}

    def metrics(self, result: Result) -> dict[str, Any]:
        force = result["barrier.force"]
        touching = np.flatnonzero(force > 0.01 * force.max())
        figures = {
            "peak_crush": float(result["barrier.crush"].max()),
            "peak_force": float(force.max()),
            "contact_time": float(np.ptp(result.time[touching])) if touching.size else None,
            **self.exit(result, touching[-1] + 1 if touching.size else -1),
        }
        if "barrier.deflection" in result:
            figures["peak_deflection"] = float(result["barrier.deflection"].max())
            figures["permanent_set"] = float(result["barrier.permanent_set"][-1])
        return {**figures, **super().metrics(result)}

    def plots(self, vehicle: Vehicle, result: Result) -> list[Plot]:
        force = result["barrier.force"] / 1e3
        over_time, over_way = Plot("Crush", TIME, "m"), Plot("Force over crush", "m", "kN")
        for name in ("crush", "deflection"):
            if f"barrier.{name}" in result:
                over_time.add(name, result.time, result[f"barrier.{name}"])
                over_way.add(name, result[f"barrier.{name}"], force)
        return [Plot("Barrier force", TIME, "kN").add("force", result.time, force), over_time, over_way]

    def scenery(self, vehicle: Vehicle) -> list[Solid]:
        barrier = vehicle.parts["barrier"]
        base = barrier["bottom"] or 0.0
        top = base + TALL if barrier["top"] is None else barrier["top"]
        return [self.along_line("barrier", barrier["position"], barrier["heading"], THICKNESS, base, top)]
