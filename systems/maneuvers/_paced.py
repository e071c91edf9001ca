"""A speed plan from a path's curvature."""

from __future__ import annotations

import itertools
import math
from typing import Any

import numpy as np

from cosim import Curve, Parameter, Value, derived, floor, lookup, sqrt
from cosim.modeling.parameters import Array
from systems.vehicles.maneuver import Maneuver

SPACING = 1.0  # m, between the points of the plan
MAX_POINTS = 200_000
CHORD = 6.0  # m; the least length over which the curvature is taken, so that a polygon's corners do not count


def curvature_along(points: Array, closed: bool) -> tuple[Array, Array]:
    """Evenly spaced stations from end to end of a path, and the curvature at each."""
    steps = np.diff(points, axis=0)
    lengths = np.hypot(*steps.T)
    total = lengths.sum()
    middles, directions = np.cumsum(lengths) - lengths / 2, np.arctan2(steps[:, 1], steps[:, 0])
    if closed:
        middles, directions = np.concatenate([middles - total, middles, middles + total]), np.tile(directions, 3)
    stations = np.linspace(0, total, min(math.ceil(total / SPACING), MAX_POINTS) + 1)
    behind, ahead = (np.interp(stations + way * CHORD / 2, middles, np.unwrap(directions)) for way in (-1, 1))
    return stations, (ahead - behind) / CHORD


class Paced(Maneuver):
    """The driver goes as fast as the path allows, within an ellipse of accelerations and a top speed."""

    speed = Parameter(40.0, "m/s", "the top speed", gt=0)
    lateral_acceleration = Parameter(5.0, "m/s^2", "the most that the driver plans for", gt=0)
    acceleration = Parameter(2.0, "m/s^2", "likewise, on a straight", gt=0)
    deceleration = Parameter(5.0, "m/s^2", "likewise", gt=0)

    def planned_speeds(self) -> tuple[Array, Array]:
        """Stations and speeds: the limit in each bend, lowered by a pass forward and a pass backward."""
        closed = bool(self.path["lap"])
        stations, curvature = curvature_along(self.course(), closed)
        bend = (np.abs(curvature) / self.lateral_acceleration + 1e-12).tolist()
        squares = [min(self.speed**2, 1 / each) for each in bend]
        count = len(squares) - closed
        forward = list(range(count)) * (1 + closed)
        for order, limit in ((forward, self.acceleration), (forward[::-1], self.deceleration)):
            for here, there in itertools.pairwise(order):
                spare = math.sqrt(max(1 - (squares[here] * bend[here]) ** 2, 0))
                squares[there] = min(squares[there], squares[here] + 2 * stations[1] * limit * spare)
        return stations, np.sqrt(squares[:count] + squares[:closed])

    @derived
    def pace(self) -> dict[str, Any]:
        """The square of the speed and the acceleration over the station, the first speed, and the time it all takes."""
        stations, speeds = self.planned_speeds()
        return {
            "square": Curve.through(stations, speeds**2),
            "acceleration": Curve.through(stations, [*np.diff(speeds**2) / (2 * stations[1]), 0]),
            "start": speeds[0],
            "time": np.sum(2 * stations[1] / (speeds[1:] + speeds[:-1])),
        }

    def start_speed(self) -> float:
        return float(self.pace["start"])

    def speed_plan(self, station: Value) -> tuple[Value, Value]:
        station -= self.path["lap"] * floor(station * self.path["per_lap"])
        return sqrt(lookup(self.pace["square"], station)), lookup(self.pace["acceleration"], station, hold=True)
