"""Ride comfort, weighted as in ISO 2631-1."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from components.road.plane import Plane
from cosim import Parameter, Result, Setting
from cosim.modeling.parameters import Array
from systems.drawing import TIME, Plot
from systems.vehicles.maneuver import Maneuver

if TYPE_CHECKING:
    from systems.vehicles.vehicle import Vehicle

INTERVAL = 0.004  # s; the weightings reach to 80 Hz
AXES = {"longitudinal": "ax", "lateral": "ay", "vertical": "az"}


def weighting(frequency: Array, vertical: bool) -> NDArray[np.complex128]:
    """The filter Wk, for vertical acceleration, or Wd."""

    def quadratic(corner: float, quality: float) -> NDArray[np.complex128]:
        ratio = 1j * frequency / corner
        return np.asarray(1 + ratio / quality + ratio**2)

    band = (1j * frequency / 0.4) ** 2 / quadratic(0.4, 0.5**0.5) / quadratic(100, 0.5**0.5)
    corner = 12.5 if vertical else 2.0
    transition = (1 + 1j * frequency / corner) / quadratic(corner, 0.63)
    step = quadratic(2.37, 0.91) / quadratic(3.35, 0.91) * (2.37 / 3.35) ** 2 if vertical else 1
    return np.asarray(band * transition * step)


class Ride(Maneuver):
    """At a held speed over a rough road: the acceleration as a seated person feels it (ISO 2631-1).

    A plane road gives way to a random one. The seat is a point of the body, with no cushion.
    """

    speed = Parameter(80 / 3.6, "m/s")
    roughness = Setting(None, "the class of ISO 8608 for a random road, from A to H")
    seat = Parameter([0.0, 0.0, 0.0], "m", "where to measure, from the center of mass")
    settling_time = Parameter(2.0, "s", "left out of the figures", ge=0)
    measuring_time = Parameter(240.0, "s", gt=0)

    metric_units: ClassVar = {
        **Maneuver.metric_units,
        "weighted_acceleration": "m/s^2",
        **{f"weighted_{axis}_acceleration": "m/s^2" for axis in AXES},
        "vibration_dose": "m/s^1.75",
    }

    def duration(self) -> float:
        return float(self.settling_time + self.measuring_time)

    def needs(self, vehicle: Vehicle) -> dict[str, Any]:
        needs: dict[str, Any] = {"road.model": "random"} if type(vehicle.parts.get("road")) is Plane else {}
        needs |= {} if self.roughness is None else {"road.model": "random", "road.roughness": self.roughness}
        return needs | ({"simulation.interval": INTERVAL} if (vehicle.settings.interval or 0) > INTERVAL else {})

    def at_seat(self, result: Result) -> Array:
        """The acceleration in body axes, a row for each axis."""
        spin = np.column_stack([result[f"{axis}_rate"] for axis in ("roll", "pitch", "yaw")])
        turning = np.cross(np.gradient(spin, result.time, axis=0), self.seat) + np.cross(
            spin, np.cross(spin, self.seat)
        )
        return np.asarray(turning.T + [result[channel] for channel in AXES.values()])

    def weighted(self, result: Result) -> tuple[Array, dict[str, Array]]:
        """The measured times and the weighted accelerations. There are none for a run that is too short."""
        time = result.time
        rows = time - time[0] >= self.settling_time
        if rows.sum() < 16:
            return time[:0], {}
        size = 1 << (2 * len(time)).bit_length()
        frequency = np.fft.rfftfreq(size, time[1] - time[0])
        signals = {}
        for axis, values in zip(AXES, self.at_seat(result), strict=True):
            spectrum = np.fft.rfft(values - values.mean(), size) * weighting(frequency, axis == "vertical")
            signals[axis] = np.fft.irfft(spectrum, size)[: len(time)][rows]
        return time[rows], signals

    def metrics(self, result: Result) -> dict[str, Any]:
        usual, result = super().metrics(result), self.sound(result)
        time, signals = self.weighted(result)
        figures: dict[str, Any] = dict.fromkeys(name for name in self.metric_units if name not in Maneuver.metric_units)
        figures["crest_factor"] = None
        if signals:
            levels = {axis: float(np.sqrt(np.mean(values**2))) for axis, values in signals.items()}
            figures |= {f"weighted_{axis}_acceleration": level for axis, level in levels.items()}
            figures["weighted_acceleration"] = float(np.linalg.norm(list(levels.values())))
            figures["vibration_dose"] = float(np.trapezoid(signals["vertical"] ** 4, time) ** 0.25)
            if levels["vertical"] > 1e-6:
                figures["crest_factor"] = float(np.abs(signals["vertical"]).max() / levels["vertical"])
        return {**usual, **figures}

    def plots(self, vehicle: Vehicle, result: Result) -> list[Plot]:
        time, signals = self.weighted(result)
        if not signals:
            return []
        edges = 10 ** (np.arange(-3.5, 20) / 10)
        frequency = np.fft.rfftfreq(len(time), time[1] - time[0])
        bands = Plot("Weighted, in third octaves", "frequency [Hz]", "m/s² rms")
        bands.layout = {"xaxis": {"type": "log", "tickvals": [0.5, 1, 2, 4, 8, 16, 31.5, 63]}}
        history = Plot("Weighted acceleration", TIME, "m/s²")
        for axis, values in reversed(signals.items()):
            power = np.histogram(frequency, edges, weights=2 * np.abs(np.fft.rfft(values) / len(time)) ** 2)[0]
            bands.add(axis, np.sqrt(edges[1:] * edges[:-1]), np.sqrt(np.abs(power)), mode="lines+markers")
            history.add(axis, time, values)
        return [bands, history]
