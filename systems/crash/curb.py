"""Rollover tripped by a curb."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from scipy.optimize import brentq

from cosim import InputError
from systems.crash._case import Number, Required
from systems.crash.rollover import Tipping
from systems.drawing import Plot


class Curb(Tipping):
    """The least speed at which a rigid vehicle that slides into a curb rolls over it.

    Both outer wheels hit at once. The vehicle tips if the energy that is left lifts its center of mass over them.
    `simplified_speed` is the textbook's shorter formula, which is exact only with no restitution.
    """

    mass = Required("kg", gt=0)
    roll_inertia = Required("kg m^2", "about the center of mass", gt=0)
    restitution = Number("1", default=0.0, ge=0, le=1)
    angle = Number("rad", "between the velocity and the curb", default=math.pi / 2, gt=0, le=math.pi / 2 + 1e-9)

    units: ClassVar = {
        **dict.fromkeys(["speed", "simplified_speed", "lateral_speed", "lateral_speed_after"], "m/s"),
        "roll_rate_after": "rad/s",
    }

    def climb(self, speed: float) -> float:
        """The work over the mass that lifts the center of mass to where it tips."""
        outward, inward = self.loads((speed * math.cos(self.angle)) ** 2 / (self.radius or math.inf))
        if inward * self.track / 2 <= outward * self.height:
            return 0.0
        top = math.hypot(outward, inward) * math.hypot(self.track / 2, self.height)
        return float(top - inward * self.height - outward * self.track / 2)

    def least_speed(self, share: float) -> float:
        """The speed at which this share of the lateral energy is enough for the climb."""
        kept = share * math.sin(self.angle) ** 2 / 2
        straight = math.sqrt(self.climb(0) / kept)
        speeds = straight * np.geomspace(1e-6, 1e6, 241)
        tips = next((speed for speed in speeds if kept * speed**2 > self.climb(speed)), None)
        if tips is None:
            raise InputError("no speed tips the vehicle at so small an angle on this cross_slope.", "angle")
        return float(brentq(lambda speed: kept * speed**2 - self.climb(speed), 0, tips, xtol=1e-12))

    def solve(self) -> dict[str, Any]:
        self.require_standing(self.track / (2 * self.height))
        rebound = 1 + self.restitution
        # The height's share of the squared radius of gyration about the contact.
        lever = self.height**2 / (self.height**2 + self.track**2 / 4 + self.roll_inertia / self.mass)
        speed = self.least_speed(lever + self.restitution**2 * (1 - lever))
        lateral = speed * math.sin(self.angle)
        return {
            "speed": speed,
            "simplified_speed": self.least_speed(lever * rebound**2),
            "lateral_speed": lateral,
            "lateral_speed_after": lateral * (lever * rebound - self.restitution),
            "roll_rate_after": lateral * lever * rebound / self.height,
        }

    def plots(self, answer: Mapping[str, Any]) -> list[Plot]:
        angles = np.linspace(10, 90, 41)
        speeds = [3.6 * self.replace(angle=math.radians(angle)).solve()["speed"] for angle in angles]
        plot = Plot("The least speed that tips it", "angle to the curb [°]", "km/h").add("any angle", angles, speeds)
        return [plot.add("this case", [math.degrees(self.angle)], [3.6 * answer["speed"]], mode="markers")]
