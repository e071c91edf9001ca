"""The frequency response to steering, of ISO 7401."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from cosim import InputError, Parameter, Result
from cosim.modeling.parameters import Array
from systems.drawing import Plot
from systems.maneuvers._scripted import Scripted
from systems.maneuvers._signals import at, crossing

if TYPE_CHECKING:
    from systems.vehicles.vehicle import Vehicle

RESPONSES = {"yaw_rate": "yaw_rate", "lateral_acceleration": "ay"}
SETTLING = 4.0  # s after the sweep, in which the response dies away
MAX_CYCLES = 5000
SMOOTHING = 0.04  # Hz to either side


class SineSweep(Scripted):
    """At a held speed, the steering wheel swings faster and faster, for gain and phase over frequency (ISO 7401)."""

    speed = Parameter(80 / 3.6, "m/s")
    steer = Parameter(math.radians(15), "rad", "the amplitude at the steering wheel", gt=0)
    frequencies = Parameter([0.1, 3.0], "Hz", "the lowest and the highest to measure", gt=0)
    start_time = Parameter(1.0, "s", ge=0)
    sweep_time = Parameter(40.0, "s", ge=1)

    metric_units: ClassVar = {
        **Scripted.metric_units,
        "yaw_gain": "1/s",
        "yaw_rate_gain_1_hz": "1/s",
        "lateral_acceleration_gain_1_hz": "m/(s^2 rad)",
        "yaw_rate_phase_1_hz": "rad",
        "lateral_acceleration_phase_1_hz": "rad",
        "resonance_frequency": "Hz",
        "yaw_rate_bandwidth": "Hz",
    }

    def check(self) -> None:
        if self.frequencies[0] >= self.frequencies[1]:
            raise InputError("frequencies must be [lowest, highest].", "frequencies")
        if self.frequencies[1] * self.sweep_time > MAX_CYCLES:
            raise InputError(f"sweep_time times the highest frequency can be at most {MAX_CYCLES}.", "sweep_time")

    def duration(self) -> float:
        return float(self.start_time + self.sweep_time + SETTLING)

    def script(self) -> dict[str, Any]:
        """The frequency rises evenly from zero to a little past the highest, in a whole number of cycles."""
        cycles = math.ceil(0.55 * self.frequencies[1] * self.sweep_time)
        share = np.linspace(0, 1, 100 * cycles + 1)
        time, steer = self.start_time + self.sweep_time * share, self.steer * np.sin(2 * np.pi * cycles * share**2)
        return {"steer": np.vstack([[0, 0], np.column_stack([time, steer])])}

    def responses(self, result: Result) -> tuple[Array, dict[str, NDArray[np.complex128]]]:
        """Frequencies, and each response to the steer: the cross spectrum over the steer's own, both smoothed."""
        time = result.time
        if self.elapsed(result)[-1] < self.start_time + self.sweep_time:
            return np.zeros(0), {}
        size, interval = 4 * len(time), time[1] - time[0]
        frequencies = np.fft.rfftfreq(size, interval)
        rows = (self.frequencies[0] <= frequencies) & (frequencies <= self.frequencies[1])
        window = np.hanning(2 * round(SMOOTHING / frequencies[1]) + 3)

        def spectrum(name: str) -> NDArray[np.complex128]:
            return np.fft.rfft(result[name] - result[name][0], size)

        def with_steer(name: str) -> Any:
            return np.convolve(spectrum(name) * spectrum("steer").conj(), window, "same")[rows]

        power = with_steer("steer")
        return frequencies[rows], {name: with_steer(key) / power for name, key in RESPONSES.items() if power.any()}

    def metrics(self, result: Result) -> dict[str, Any]:
        frequencies, responses = self.responses(self.sound(result))
        figures: dict[str, Any] = dict.fromkeys(["yaw_gain", "resonance_ratio", "resonance_frequency"])
        figures |= dict.fromkeys(name for name in self.metric_units if name not in Scripted.metric_units)
        for name, response in responses.items():
            figures[f"{name}_gain_1_hz"] = at(frequencies, np.abs(response), 1.0)
            figures[f"{name}_phase_1_hz"] = at(frequencies, np.unwrap(np.angle(response)), 1.0)
        if responses and (gain := np.abs(responses["yaw_rate"]))[0] > 0:
            figures["yaw_gain"], figures["resonance_ratio"] = float(gain[0]), float(gain.max() / gain[0])
            figures["resonance_frequency"] = float(frequencies[gain.argmax()]) if gain.max() > 1.01 * gain[0] else None
            figures["yaw_rate_bandwidth"] = crossing(frequencies, -gain, -gain[0] / math.sqrt(2))
        return {**super().metrics(result), **figures}

    def plots(self, vehicle: Vehicle, result: Result) -> list[Plot]:
        frequencies, responses = self.responses(self.sound(result))
        if not responses:
            return []
        label, layout = "frequency [Hz]", {"yaxis": {"rangemode": "tozero"}}
        yaw = Plot("Yaw-rate gain", label, "°/s per °", layout=layout)
        lateral = Plot("Lateral-acceleration gain", label, "m/s² per °", layout=layout)
        phase = Plot("Phase", label, "°")
        yaw.add("yaw rate", frequencies, np.abs(responses["yaw_rate"]))
        lateral.add("lateral acceleration", frequencies, np.abs(responses["lateral_acceleration"]) * math.pi / 180)
        for name, response in responses.items():
            phase.add(name.replace("_", " "), frequencies, np.degrees(np.unwrap(np.angle(response))))
        return [yaw, lateral, phase]
