"""The crush pulse between two vehicles."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from cosim import InputError
from systems.crash._case import Case, Number
from systems.crash._pulse import STRUCTURE, UNITS, Pulse, Structure, peak_factor, root, struck
from systems.crash._scene import scene
from systems.drawing import Plot

NO_PULSE = "no single pulse fits these two structures at this severity."


def in_series(first: Pulse, second: Pulse) -> Pulse:
    """The one pulse that has the peak force, the summed crush and the summed loss of two with the same peak force."""
    mass, modulus = 1 / (1 / first.mass + 1 / second.mass), 1 / (1 / first.modulus + 1 / second.modulus)
    force, crush, loss = first.peak_force, first.crush + second.crush, first.energy_loss + second.energy_loss

    def restitution(shape: float) -> float:
        return 1 - 2 * loss * modulus * (shape + 1) * (shape + 2) * (peak_factor(shape) / force) ** 2

    def excess(shape: float) -> float:
        return crush * modulus * peak_factor(shape) * (shape + 3) / force - 2 + restitution(shape) * (shape + 1)

    shape = root(excess, 1, max(first.shape, second.shape) + 1, NO_PULSE)
    rebound = max(restitution(shape), 0.0)
    return Pulse(mass, modulus, math.sqrt(2 * loss / (mass * (1 - rebound**2))), rebound, shape)


class Crush(Case):
    """Two vehicles crush each other: both crushes from the speeds, or the closing speed from one crush.

    Each structure acts as it would against a rigid barrier at the same peak force. The force lies along x,
    from a to b, and so do the speeds.
    """

    vehicle: ClassVar = {
        **STRUCTURE,
        "speed": Number("m/s", "before the impact, along x: negative for b in a head-on collision"),
        "crush": Number("m", "what remains afterwards; for the inverse problem", gt=0),
    }
    units: ClassVar = UNITS

    def pulses(self) -> tuple[Pulse, Pulse]:
        """Each vehicle's equivalent impact on a barrier."""
        structures = {name: Structure.of(vehicle) for name, vehicle in self.vehicles.items()}

        def at(force: float) -> tuple[Pulse, Pulse]:
            return structures["a"].pulse_with("peak_force", force), structures["b"].pulse_with("peak_force", force)

        if self.has("a.crush") or self.has("b.crush"):
            known = self.one_of("a.crush", "b.crush")
            if self.has("a.speed") and self.has("b.speed"):
                raise InputError(f"takes at most one speed beside {known}, which sets the closing speed.")
            return at(structures[known[0]].pulse_with("crush", self[known]).peak_force)
        self.require("a.speed", "b.speed", because="or the crush of one vehicle")
        closing = self["a.speed"] - self["b.speed"]
        if closing <= 0:
            raise InputError(f"the vehicles move apart at {abs(closing):.4g} m/s, so they do not collide.")
        a, b = structures.values()
        elastic = closing / math.sqrt((1 / a.mass + 1 / b.mass) * (1 / a.modulus + 1 / b.modulus))
        return at(root(lambda force: in_series(*at(force)).speed - closing, elastic / 3, elastic, NO_PULSE))

    def speeds(self, closing: float) -> dict[str, float]:
        """Both speeds, if one of them is known."""
        if self.has("a.speed"):
            return {"a": self["a.speed"], "b": self["a.speed"] - closing}
        return {"a": self["b.speed"] + closing, "b": self["b.speed"]} if self.has("b.speed") else {}

    def solve(self) -> dict[str, Any]:
        pulses = self.pulses()
        whole = in_series(*pulses)
        names = ("restitution", "duration", "shape", "peak_force", "energy_loss")
        answer = {"closing_speed": whole.speed, **{name: getattr(whole, name) for name in names}}
        speeds = self.speeds(whole.speed)
        for (name, vehicle), pulse, side in zip(self.vehicles.items(), pulses, (1, -1), strict=True):
            delta_v = whole.impulse / vehicle.mass
            answer |= {f"{name}.crush": pulse.crush, f"{name}.barrier_speed": pulse.speed, f"{name}.delta_v": delta_v}
            if speeds:
                answer |= {f"{name}.speed": speeds[name], f"{name}.speed_after": speeds[name] - side * delta_v}
            if vehicle.yaw_inertia is not None:
                answer[f"{name}.yaw_rate_after"] = whole.impulse * vehicle.lever / vehicle.yaw_inertia
        return answer

    def plots(self, answer: Mapping[str, Any]) -> list[Plot]:
        pulse = in_series(*self.pulses())
        speeds = self.speeds(pulse.speed) or {"a": pulse.speed / 2, "b": -pulse.speed / 2}
        time = np.linspace(-2, 3, 101) * pulse.duration
        tracks = [
            struck(name, self.vehicles[name], pulse, speeds[name], side, time)
            for name, side in zip("ab", (1, -1), strict=True)
        ]
        return [scene(tracks), *pulse.plots()]
