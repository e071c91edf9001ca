"""A vehicle's crush moduli, from a barrier test."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, ClassVar

from systems.crash._case import Case, Number, Required
from systems.crash._pulse import UNITS, Pulse
from systems.drawing import Plot


class CrashTest(Case):
    """The moduli that the kinds barrier, crush and cargo take, from a test against a rigid barrier."""

    mass = Required("kg", gt=0)
    speed = Required("m/s", "at first contact", gt=0)
    restitution = Required("1", "the rebound speed over the speed", gt=0, lt=1)
    duration = Required("s", "of the contact", gt=0)
    structural_index = Number("1", "the pulse's shape with no rebound, near 2", default=2.0, ge=1, le=10)

    units: ClassVar = {**UNITS, "crush_modulus": "N/m", "resistance_modulus": "N"}

    def pulse(self) -> Pulse:
        shape = self.structural_index - (self.structural_index - 1) * self.restitution
        modulus = self.mass * (1 + self.restitution) * (shape + 1) * (shape + 2) / self.duration**2
        return Pulse(self.mass, modulus, self.speed, self.restitution, shape)

    def solve(self) -> dict[str, Any]:
        pulse = self.pulse()
        return {
            "crush_modulus": pulse.modulus,
            "resistance_modulus": pulse.impulse / self.duration / -math.log(self.restitution),
            "crush": pulse.crush,
            "peak_force": pulse.peak_force,
        }

    def plots(self, answer: Mapping[str, Any]) -> list[Plot]:
        return self.pulse().plots()
