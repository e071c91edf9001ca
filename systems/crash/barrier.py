"""The crush pulse against a rigid barrier."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from systems.crash._case import Case, Number
from systems.crash._pulse import STRUCTURE, UNITS, Pulse, Structure, struck
from systems.crash._scene import scene
from systems.drawing import Plot


class Barrier(Case):
    """A vehicle crushes against a rigid barrier: the crush from the speed, or the speed from the crush."""

    speed = Number("m/s", "at first contact", gt=0)
    crush = Number("m", "what remains afterwards; in place of speed, for the inverse problem", gt=0)

    grouped: ClassVar = STRUCTURE
    units: ClassVar = UNITS

    def pulse(self) -> Pulse:
        known = self.one_of("speed", "crush")
        return Structure.of(self).pulse_with(known, self[known])

    def solve(self) -> dict[str, Any]:
        pulse = self.pulse()
        names = ("speed", "crush", "peak_crush", "restitution", "duration", "shape", "peak_force", "energy_loss")
        answer = {name: getattr(pulse, name) for name in names}
        delta_v = pulse.impulse / self["mass"]
        answer |= {"delta_v": delta_v, "speed_after": pulse.speed - delta_v}
        return {**answer, "peak_deceleration": pulse.peak_force / self["mass"]}

    def plots(self, answer: Mapping[str, Any]) -> list[Plot]:
        pulse = self.pulse()
        time = np.linspace(-2, 3, 101) * pulse.duration
        return [scene([struck("vehicle", self, pulse, pulse.speed, 1, time)], (np.zeros(2), 0.0)), *pulse.plots()]
