"""Readings of recorded signals. Each gives None where the signal does not hold the answer."""

from __future__ import annotations

import numpy as np

from cosim import Result
from cosim.modeling.parameters import Array

G = 9.80665  # m/s^2


def crossing(time: Array, values: Array, level: float, after: float = -np.inf) -> float | None:
    """When the values first rise to a level, between rows."""
    reached = np.flatnonzero((values >= level) & (time >= after))
    if not reached.size:
        return None
    row = reached[0]
    if row == 0 or values[row - 1] >= level:
        return float(time[row])
    return float(np.interp(level, values[row - 1 : row + 1], time[row - 1 : row + 1]))


def at(time: Array, values: Array, moment: float | None) -> float | None:
    """The value at a moment within the record."""
    return None if moment is None or not time[0] <= moment <= time[-1] else float(np.interp(moment, time, values))


def since(moment: float | None, origin: float | None) -> float | None:
    """The difference of two readings."""
    return None if moment is None or origin is None else moment - origin


def line(x: Array, y: Array) -> tuple[float, float] | None:
    """The slope and the intercept of the straight line that fits best."""
    if len(x) < 5 or not np.ptp(x) > 0:
        return None
    slope, intercept = np.polyfit(x, y, 1)
    return float(slope), float(intercept)


def averaged(time: Array, values: Array, span: float) -> Array:
    """The mean over a window of `span` seconds about each row. The window narrows at the ends."""
    integral = np.concatenate([[0], np.cumsum(np.diff(time) * (values[1:] + values[:-1]) / 2)])
    low, high = np.maximum(time - span / 2, time[0]), np.minimum(time + span / 2, time[-1])
    change = np.interp(high, time, integral) - np.interp(low, time, integral)
    return np.asarray(np.divide(change, high - low, out=values.copy(), where=high > low))


def ground_speed(result: Result) -> Array:
    """The speed, whichever way the vehicle points."""
    return np.hypot(result["vx"], result["vy"])


def traveled(result: Result) -> Array:
    """The distance along the driven path, at each row."""
    return np.concatenate([[0], np.cumsum(np.hypot(np.diff(result["x"]), np.diff(result["y"])))])
