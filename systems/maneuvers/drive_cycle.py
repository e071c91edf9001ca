"""A speed trace, as in emission and consumption tests."""

from __future__ import annotations

import functools
import logging
import warnings
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from cosim import CosimWarning, File, InputError, Parameter, Result
from cosim.files.logs import Log, read_log
from cosim.files.tables import ColumnNames
from cosim.modeling.parameters import Array
from systems.drawing import TIME, Plot
from systems.maneuvers._scripted import Scripted

if TYPE_CHECKING:
    from systems.vehicles.vehicle import Vehicle

UNITS = {"speed": "m/s", "grade": "1"}
ALIASES = {"t": "time", "v": "speed", "velocity": "speed", "cycSecs": "time", "cycMps": "speed", "cycGrade": "grade"}
ALIASES |= {"test time": "time", "target speed": "speed", "vehicle speed": "speed"}
MAX_SPEED = 150.0  # m/s
# The elementary urban cycle of UN Regulation 83, in s and km/h.
URBAN = (
    (
        0,
        11,
        15,
        23,
        25,
        28,
        49,
        54,
        56,
        61,
        85,
        93,
        96,
        117,
        122,
        124,
        133,
        135,
        143,
        155,
        163,
        176,
        178,
        185,
        188,
        195,
    ),
    (0, 0, 15, 15, 10, 0, 0, 15, 15, 32, 32, 10, 0, 0, 15, 15, 35, 35, 50, 50, 35, 35, 32, 10, 0, 0),
)


class DriveCycle(Scripted):
    """The driver follows the speeds of a table over time, such as WLTC or UDDS, on a straight road."""

    file = File("a table of time and speed; the urban cycle ECE-15 if left out")
    columns = ColumnNames()
    speed_tolerance = Parameter(2 / 3.6, "m/s", "how far the speed may leave the trace", ge=0)
    time_tolerance = Parameter(1.0, "s", "how early or late it may be", ge=0)

    metric_units: ClassVar = {**Scripted.metric_units, "peak_speed_error": "m/s", "time_outside": "s", "passed": "1"}

    @property
    def _log(self) -> Log:
        return read_log(self.file, UNITS, ["speed"], ALIASES, self.columns)

    @functools.cached_property
    def trace(self) -> tuple[Array, Array]:
        """The times from the first row, and the speeds."""
        if self.file is None:
            return np.array(URBAN[0], dtype=float), np.array(URBAN[1]) / 3.6
        time, speed = self._log.channels["speed"]
        if len(time) < 2 or time[-1] == time[0]:
            raise InputError(f"{self.file}: a cycle needs at least two rows, with a time that rises.", "file")
        if np.abs(speed).max() > MAX_SPEED:
            raise InputError(f'{self.file}: a speed exceeds {MAX_SPEED:g} m/s. Name its unit: "speed [km/h]".', "file")
        if "grade" in self._log.channels and self._log.channels["grade"].values.any():
            warnings.warn(f"{self.file}: its grades are not used. The road gives the grade.", CosimWarning, 1)
        return time - time[0], speed

    def calibrated(self, vehicle: Vehicle) -> Self:
        if self.file is not None and self._log.has_others:
            logging.getLogger("cosim").info(self._log.account, extra={"once": True})
        return self

    def start_speed(self) -> float:
        return float(self.trace[1][0])

    def duration(self) -> float:
        return float(self.trace[0][-1])

    def script(self) -> dict[str, Any]:
        return {"speed": np.column_stack(self.trace)}

    def band(self, time: Array) -> tuple[Array, Array]:
        """The lowest and the highest speed of the trace within the tolerance of each time."""
        low = high = np.interp(time, *self.trace)
        for shift in np.linspace(-1, 1, 21) * self.time_tolerance:
            speed = np.interp(time + shift, *self.trace)
            low, high = np.minimum(low, speed), np.maximum(high, speed)
        return low, high

    def metrics(self, result: Result) -> dict[str, Any]:
        """The speed error is what is left once the time tolerance has been used."""
        sound = self.sound(result)
        time, speed = self.elapsed(sound), sound["vx"]
        error = np.abs(speed - np.clip(speed, *self.band(time)))
        outside = error > self.speed_tolerance
        return {
            **super().metrics(result),
            "peak_speed_error": float(error.max()),
            "time_outside": float(np.diff(time) @ outside[1:]),
            "passed": sound is result and not outside.any(),
        }

    def plots(self, vehicle: Vehicle, result: Result) -> list[Plot]:
        time, (low, high) = result.time, self.band(self.elapsed(result))
        return [
            Plot("Speed in its band", TIME, "km/h", wide=True)
            .add("speed", time, 3.6 * result["vx"])
            .guide("highest", time, 3.6 * (high + self.speed_tolerance))
            .guide("lowest", time, 3.6 * (low - self.speed_tolerance))
        ]
