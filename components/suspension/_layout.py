"""Hardpoints for an axle of another size, laid out from those of a model's defaults."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np

from components._sizing import Duties
from cosim.modeling.parameters import Array

Points = dict[str, Array]
RADIUS, TRAVEL = 0.292, 0.09  # m; what the default hardpoints are drawn for
ACKERMANN_ANGLE = 0.12  # rad; about how far their steering arms point inward
STEP = 1e-4  # m
ITERATIONS = 4


def scale_for(duties: Duties) -> float:
    """How much larger than the defaults a linkage is: enough for the wheel, and for its travel."""
    return float(max(duties["radius"] / RADIUS, duties["travel"] / TRAVEL))


def ackermann_for(duties: Duties) -> float:
    """The share of the defaults' Ackermann angle to keep. With much lock, it brings a tie rod to its dead point."""
    lock = duties.get("rack_travel", 0) / duties["steering_arm"]
    return float(min(1, 1 - (lock - 0.5) / 0.1))


def similar(points: Mapping[str, Array], scale: float, track: float) -> Points:
    """The linkage scaled about its wheel center, as far as it stays on its own side, and moved to a track."""
    center = points["wheel_center"]
    scale = min(scale, 0.95 * track / 2 / max(center[1] - point[1] for point in points.values()))
    return {name: scale * (point - center) + np.array([0, track / 2, 0]) for name, point in points.items()}


def adjusted(moved: Callable[[Array], Points], misses: Callable[[Points], Array], count: int) -> Points:
    """Newton's method for the `count` amounts by which `moved` must move the points so that nothing misses."""
    amounts = np.zeros(count)
    for _ in range(ITERATIONS):
        here = misses(moved(amounts))
        slopes = np.column_stack([(misses(moved(amounts + STEP * way)) - here) / STEP for way in np.eye(count)])
        change = np.linalg.solve(slopes, here)
        amounts -= change
        if np.abs(change).max() < 10 * STEP:
            break
    return moved(amounts)
