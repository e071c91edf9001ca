"""The sine with dwell of FMVSS 126, the test of stability control."""

from __future__ import annotations

import logging
import math
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from cosim import Parameter, Result, Setting
from systems.drawing import TIME, Plot
from systems.maneuvers._calibration import Calibrated
from systems.maneuvers._signals import at, crossing

if TYPE_CHECKING:
    from systems.vehicles.vehicle import Vehicle

PERIOD, DWELL = 1 / 0.7, 0.5  # s
BEGUN = math.radians(5)  # The steer has begun at this angle.
# Each ratio's time after the end of the steer, and its limit.
RATIOS = {"yaw_rate_ratio_1000_ms": (1.0, 0.35), "yaw_rate_ratio_1750_ms": (1.75, 0.20)}
DISPLACED = 1.07  # s after the steer has begun
RESPONSIVE = 5.0  # From this factor on, the displacement counts.
LAST = math.radians(270), math.radians(300)  # The series' last amplitude is 6.5 times the calibration, within these.
RIPPLE = math.radians(0.5)  # per second; a smaller dip does not make a peak


class SineWithDwell(Calibrated):
    """Coasting, one 0.7 Hz sine of steering with a pause at its second peak: the yaw must die away (FMVSS 126).

    The standard runs a series of amplitudes to both sides. This is its last run or, with `series`, its worst.
    """

    factor = Parameter(None, "1", "the amplitude over calibration_steer; the series' last if left out", gt=0)
    series = Setting(False, "try every run of the standard's series, and show the one nearest to failing")
    min_displacement = Parameter(1.83, "m", "1.52 for vehicles above 3500 kg", gt=0)

    spoiled_by = ("rollover",)  # A spin is what it measures.
    metric_units: ClassVar = {
        **Calibrated.metric_units,
        "lateral_displacement": "m",
        "reversal_yaw_rate": "rad/s",
        "calibration_steer": "rad",
        "steer_amplitude": "rad",
    }

    def duration(self) -> float:
        return float(self.start_time + PERIOD + DWELL + 2.5)

    def script(self) -> dict[str, Any]:
        time = np.linspace(0, PERIOD, 401)
        steer = (self.factor or 0) * (self.calibration_steer or 0) * np.sin(2 * np.pi * time / PERIOD)
        return self.coasting([*time[:301], *(time[300:] + DWELL)], [*steer[:301], *steer[300:-1], 0])

    def calibrated(self, vehicle: Vehicle) -> Self:
        unit = self.calibration(vehicle)
        last = float(np.clip(6.5 * unit, *LAST)) / unit
        ready = self.replace(calibration_steer=unit, factor=self.factor or last, series=False)
        if not self.series:
            return ready
        factors = [*np.arange(1.5, ready.factor - 1e-6, 0.5), ready.factor]
        runs = [ready.replace(factor=factor, direction=side) for side in ("left", "right") for factor in factors]
        logging.getLogger("cosim").info("Trying the %d runs of the series...", len(runs))
        return max(runs, key=lambda run: run.severity(run.readings(run.trial(vehicle))))

    def reversal_peak(self, result: Result) -> tuple[float, float] | None:
        """The time and the value of the first peak of the yaw rate that the reversal of the steering brings."""
        rows = self.elapsed(result) >= self.start_time + PERIOD / 2
        rate = -self.side * result["yaw_rate"][rows]
        highest = np.maximum.accumulate(rate)
        past = np.argmax([*((highest > RIPPLE) & (rate < highest - RIPPLE)), True])
        if not rate.size or rate[:past].max() <= RIPPLE:
            return None
        row = rate[:past].argmax()
        return float(result.time[rows][row]), float(result["yaw_rate"][rows][row])

    def begun(self, result: Result) -> float | None:
        return crossing(result.time, self.side * result["steer"], BEGUN, result.time[0] + self.start_time)

    def ended(self, result: Result) -> float:
        return float(result.time[0] + self.start_time + PERIOD + DWELL)

    def sideways(self, result: Result) -> Any:
        """The way made toward the side of the first steer, from the line of travel before it."""
        row = min(int(np.searchsorted(self.elapsed(result), self.start_time)), len(result.time) - 1)
        course = result["yaw"][row] + result["sideslip"][row]
        x, y = result["x"] - result["x"][row], result["y"] - result["y"][row]
        return self.side * (y * np.cos(course) - x * np.sin(course))

    def readings(self, result: Result) -> dict[str, Any]:
        result = self.sound(result)
        peak, begun = self.reversal_peak(result), self.begun(result)
        figures = {}
        for name, (delay, _) in RATIOS.items():
            rate = at(result.time, result["yaw_rate"], self.ended(result) + delay)
            figures[name] = None if peak is None or rate is None else rate / peak[1]
        figures["lateral_displacement"] = at(result.time, self.sideways(result), begun and begun + DISPLACED)
        return {**figures, "reversal_yaw_rate": peak and peak[1]}

    def severity(self, readings: dict[str, Any]) -> float:
        """The greatest share of its limit that a criterion takes. Above 1, the run fails."""
        shares = [math.inf if readings[n] is None else abs(readings[n]) / limit for n, (_, limit) in RATIOS.items()]
        if (self.factor or RESPONSIVE) >= RESPONSIVE:
            shares.append(self.min_displacement / max(readings["lateral_displacement"] or 0, 1e-9))
        return float(max(shares))

    def metrics(self, result: Result) -> dict[str, Any]:
        readings = self.readings(result)
        complete = result.time[-1] >= self.ended(result) + max(RATIOS.values())[0]
        steer = result["steer"][self.elapsed(result) <= self.start_time + PERIOD / 2]
        return {
            **super().metrics(result),
            "passed": self.sound(result) is result and (self.severity(readings) <= 1 if complete else None),
            **readings,
            "calibration_steer": self.calibration_steer,
            "steer_amplitude": float(steer[np.abs(steer).argmax()]),
        }

    def plots(self, vehicle: Vehicle, result: Result) -> list[Plot]:
        # The series may have picked the other side.
        shown = self.replace(direction="right" if result.metrics.get("steer_amplitude", 0) < 0 else "left")
        time, peak, begun = result.time, shown.reversal_peak(result), shown.begun(result)
        yaw = Plot("Yaw rate against its limits", TIME, "°/s").add("yaw rate", time, np.degrees(result["yaw_rate"]))
        if peak:
            delays, shares = np.array(list(RATIOS.values())).T
            yaw.mark("peak", peak[0], math.degrees(peak[1]))
            yaw.mark("limits", shown.ended(result) + delays, math.degrees(peak[1]) * shares, symbol="x")
        aside = Plot("Lateral displacement", TIME, "m")
        if begun is not None:
            rows = time <= begun + 1.5 * DISPLACED
            aside.add("displacement", time[rows], shown.sideways(result)[rows])
            aside.mark("least allowed", begun + DISPLACED, self.min_displacement, symbol="x")
        phase = Plot("Sideslip against yaw rate", "yaw rate [°/s]", "°")
        return [yaw, aside, phase.add("sideslip", np.degrees(result["yaw_rate"]), np.degrees(result["sideslip"]))]
