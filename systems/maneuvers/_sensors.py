"""What lies between a channel and its column in a log: where the sensor is, and how it reads."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from cosim import InputError, Result
from cosim.errors import located, no_such
from cosim.files.logs import Samples
from cosim.modeling.parameters import Array, Option, Parameter
from systems.reading.layers import dotted

VELOCITY, ACCELERATION = ("vx", "vy", "vz"), ("ax", "ay", "az")
RATES = ("roll_rate", "pitch_rate", "yaw_rate")
PLACED = (*VELOCITY, *ACCELERATION, "sideslip")
TERMS = ("gain", "offset", "delay", "position")
CRAWL = 0.5  # m/s


class Sensor(NamedTuple):
    """It reads `gain` times the channel as it was `delay` ago at `position`, plus `offset`."""

    gain: float = 1.0
    offset: float = 0.0
    delay: float = 0.0
    position: Any = (0.0, 0.0, 0.0)

    def corrected(self, samples: Samples) -> Samples:
        """What the channel was, by these readings."""
        return Samples(samples.time - self.delay, (samples.values - self.offset) / self.gain)

    def reading(self, name: str, result: Result | Mapping[str, Array], time: Array) -> Array:
        """What it would read of a run at these times."""
        values = _at_position(name, result, np.array(self.position)) if any(self.position) else result[name]
        return np.asarray(self.gain * np.interp(time - self.delay, result["time"], values) + self.offset)


def _at_position(name: str, result: Result | Mapping[str, Array], position: Array) -> Array:
    """The motion of a point of the rigid body."""
    rates = np.column_stack([result[each] for each in RATES])
    swing = np.cross(rates, position)
    if name in ACCELERATION:
        # An event of an FMU gives two rows at one time.
        time, rows, back = np.unique(result["time"], return_index=True, return_inverse=True)
        turning = np.gradient(rates[rows], time, axis=0)[back] if len(time) > 1 else 0 * rates
        further = np.cross(turning, position) + np.cross(rates, swing)
        return np.asarray(result[name] + further[:, ACCELERATION.index(name)])
    if name in VELOCITY:
        return np.asarray(result[name] + swing[:, VELOCITY.index(name)])
    vx, vy = result["vx"], result["vy"]
    there = np.arctan2(vy + swing[:, 1], np.maximum(abs(vx + swing[:, 0]), CRAWL))
    return np.asarray(result[name] + there - np.arctan2(vy, np.maximum(abs(vx), CRAWL)))


class Sensors(Option):
    """The terms of each channel's sensor, as they were given. `sensors_of` checks them against the channels."""

    def __init__(self) -> None:
        self.default, self.doc = {}, "for each channel its sensor's `gain`, `offset`, `delay` and `position`"

    def parse(self, value: Any) -> dict[str, Any]:
        if not isinstance(value, Mapping):
            raise InputError("expected a table such as sensors.ay.offset = 0.1")
        terms = dict(dotted(value))
        for key in terms:
            if "." not in key or key.rpartition(".")[2] not in TERMS:
                raise InputError(f'"{key}" is not a channel and one of {", ".join(TERMS)}, such as "ay.offset"')
        return terms


def sensors_of(terms: Mapping[str, Any], units: Mapping[str, str]) -> dict[str, Sensor]:
    """The sensor of each channel. `terms` has keys such as `ay.offset`."""
    sensors = dict.fromkeys(units, Sensor())
    for key, value in terms.items():
        name, _, term = key.rpartition(".")
        with located(f"maneuver.sensors.{key}:"):
            if name not in units:
                raise no_such("channel", name, units)
            if term == "position" and name not in PLACED:
                raise InputError(f"only {', '.join(PLACED)} depend on the position.")
            unit = {"gain": "1", "offset": units[name], "delay": "s", "position": "m"}[term]
            parsed = Parameter(Sensor._field_defaults[term], unit).parse(value)
            if term == "gain" and parsed == 0:
                raise InputError("a gain cannot be zero.")
        sensors[name] = sensors[name]._replace(**{term: parsed})
    return sensors
