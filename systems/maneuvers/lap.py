"""A lap of a track."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from cosim import Result
from cosim.modeling.parameters import Array
from systems.drawing import Plot
from systems.maneuvers._paced import Paced
from systems.maneuvers._signals import G, crossing, ground_speed, since

if TYPE_CHECKING:
    from systems.vehicles.vehicle import Vehicle

STRAIGHT, RADIUS = 200.0, 50.0  # m, of the oval
SPARE = 1.1  # The driver is slower than the plan where the engine is weaker.
BLOCK, REACH = 50, 30.0  # Rows that are placed on the path together, and the slack in m for that.


class Lap(Paced):
    """One flying lap of the road's track, or of an oval, as fast as the planned accelerations allow."""

    metric_units: ClassVar = {
        **Paced.metric_units,
        "lap_time": "s",
        "lap_length": "m",
        "mean_speed": "m/s",
        "top_speed": "m/s",
        "peak_path_error": "m",
    }

    def course(self) -> Array:
        if self.center_line is not None:
            return super().course()
        bend = STRAIGHT / 2 + 1j * RADIUS * (1 - np.exp(1j * np.linspace(0, np.pi, 181)))
        straight = np.linspace(0, STRAIGHT / 2, 101)[:-1]
        half = np.concatenate([straight, bend, straight[:0:-1] + 2j * RADIUS])
        oval = np.concatenate([half, 2j * RADIUS - half, [0]])
        return self.placed(np.column_stack([oval.real, oval.imag]))

    def duration(self) -> float:
        return float(SPARE * self.pace["time"] + 2)

    def along(self, result: Result) -> tuple[Array, Array, float]:
        """Each row's distance along the path and to the left of it, and the path's length.

        Each block of rows is sought near where the last one ended, so that a track may cross itself.
        """
        course, places = self.course() @ [1, 1j], result["x"] + 1j * result["y"]
        length = float(np.abs(np.diff(course)).sum())
        if self.path["lap"]:
            course = np.concatenate([course[:-1], course[:-1], course])
        lengths = np.abs(np.diff(course))
        starts, ways = np.cumsum(lengths) - lengths - self.path["lap"], np.diff(course) / lengths
        found, station = [], 0.0
        for block in np.array_split(places, -(-len(places) // BLOCK)):
            reach = REACH + np.abs(np.diff(block)).sum()
            low, high = np.searchsorted(starts, [station - REACH, station + 2 * reach])
            near = np.arange(max(low - 1, 0), max(high, 1))
            local = (block[:, None] - course[near]) / ways[near]
            nearest = np.abs(local - np.clip(local.real, 0, lengths[near])).argmin(axis=1)
            found.append(starts[near[nearest]] + local[np.arange(len(block)), nearest])
            station = found[-1][-1].real
        return np.concatenate(found).real, np.concatenate(found).imag, length

    def metrics(self, result: Result) -> dict[str, Any]:
        usual, result = super().metrics(result), self.sound(result)
        stations, errors, length = self.along(result)
        finished = crossing(result.time, stations, length)
        rows = result.time <= (np.inf if finished is None else finished)
        lap_time = since(finished, float(result.time[0]))
        return {
            **usual,
            "lap_time": lap_time,
            "lap_length": length,
            "mean_speed": length / lap_time if lap_time else None,
            "top_speed": float(ground_speed(result)[rows].max()),
            "peak_path_error": float(np.abs(errors[rows]).max()),
        }

    def plots(self, vehicle: Vehicle, result: Result) -> list[Plot]:
        stations, errors, length = self.along(result)
        rows, label = stations <= length, "distance along the track [m]"
        planned_at, planned = self.planned_speeds()
        speed = Plot("Speed along the track", label, "km/h").add("speed", stations[rows], 3.6 * result["vx"][rows])
        circle = Plot("g-g diagram", "lateral [g]", "longitudinal [g]", layout={"yaxis": {"scaleanchor": "x"}})
        return [
            speed.guide("planned", planned_at, 3.6 * planned),
            Plot("Distance to the left of the path", label, "m").add("error", stations[rows], errors[rows]),
            circle.add("acceleration", result["ay"] / G, result["ax"] / G),
        ]
