"""A random road of ISO 8608."""

from __future__ import annotations

import numpy as np

from components.road._traces import Traces
from cosim import Data, InputError, Parameter, Setting, Value, derived, floor

CLASSES = tuple("ABCDEFGH")
BAND = 0.011, 2.83  # cycles/m
SPACING = 0.025  # m


class Random(Traces):
    """Two traces with the spectrum G(n) = G0 (n / 0.1)^-2 from 0.011 to 2.83 cycles/m, and random phases.

    G0 is 16e-6 m^3 for class A, and four times as much for each next class. Long waves are alike on the left and
    the right, and short ones are not. Source: ISO 8608.
    """

    roughness = Setting("B", "the class, from A (very good) to H", choices=CLASSES)
    seed = Setting(0, "the same seed gives the same road")
    length = Parameter(2000.0, "m", "after which the road repeats", ge=100, le=100e3)
    coherence_cutoff = Parameter(0.2, "1/m", "n0 in the traces' coherence, 1 / (1 + (n / n0)^2)", gt=0)

    def check(self) -> None:
        if self.seed < 0:
            raise InputError("seed cannot be negative.", "seed")

    @derived
    def heights(self) -> dict[str, Data]:
        """One period of each trace, with its first point again at the end."""
        count = round(self.length / SPACING)
        waves = np.fft.rfftfreq(count, SPACING)[1:]
        density = 16e-6 * 4 ** CLASSES.index(self.roughness) * (waves / 0.1) ** -2.0
        amplitudes = np.sqrt(2 * density * waves[0]) * ((waves >= BAND[0]) & (waves <= BAND[1]))
        # NumPy keeps only the stream of its legacy generator the same from release to release.
        generator = np.random.RandomState(self.seed % 2**32)
        left = generator.uniform(0, 2 * np.pi, waves.size)
        right = left + generator.normal(0, np.sqrt(np.log1p((waves / self.coherence_cutoff) ** 2)))
        traces = (
            np.fft.irfft(np.r_[0, amplitudes * np.exp(1j * phases)], count) * count / 2 for phases in (left, right)
        )
        return {side: Data(np.r_[trace, trace[0]]) for side, trace in zip(("left", "right"), traces, strict=True)}

    def traces(self, x: Value) -> tuple[Value, Value]:
        left, right = self.heights["left"], self.heights["right"]
        place = x / SPACING - (left.size - 1) * floor(x / SPACING / (left.size - 1))
        index = floor(place)
        return tuple(z[index] + (place - index) * (z[index + 1] - z[index]) for z in (left, right))

    def bounds(self) -> tuple[float, float, float, float]:
        return 0.0, min(self.length, 500.0), -2.0, 2.0
