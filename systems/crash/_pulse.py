"""Macmillan's crush pulse: a deceleration that goes as `t (1 - t)^shape` over the impact, from t = 0 to 1."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import brentq

from cosim import InputError
from cosim.modeling.parameters import Array
from systems.crash._case import Number, Required
from systems.crash._scene import SIZE, Track
from systems.drawing import Plot


class Directional(Required):
    """A property of the structure: one number, or three for the front, the side and the rear."""

    def parse(self, value: Any) -> Any:
        if isinstance(value, list | tuple | np.ndarray) and len(value) == 3:
            return np.array([super(Directional, self).parse(item) for item in value])
        if isinstance(value, list | tuple):
            raise InputError("expected one number, or three for the front, the side and the rear")
        return None if value is None else np.full(3, super().parse(value))


STRUCTURE = {
    "mass": Required("kg", gt=0),
    "crush_modulus": Directional("N/m", "the stiffness at first contact, 1 to 2 MN/m for cars", gt=0),
    "resistance_modulus": Directional("N", "the mean force at a restitution of 1/e, 40 to 100 kN for cars", gt=0),
    "structural_index": Directional("1", "the pulse's shape with no rebound, near 2", default=2.0, ge=1, le=10),
    "direction": Number("rad", "where the blow comes from: 0 is the front, 90° the left side", default=0.0),
    "lever": Number(
        "m", "from the center of mass to the force's line; positive if it turns the vehicle left", default=0.0
    ),
    "yaw_inertia": Number("kg m^2", "needed with lever", gt=0),
    "size": SIZE,
}
UNITS = {
    **dict.fromkeys(["speed", "speed_after", "delta_v", "closing_speed", "barrier_speed"], "m/s"),
    **dict.fromkeys(["restitution", "shape"], "1"),
    **dict.fromkeys(["crush", "peak_crush"], "m"),
    "duration": "s",
    "peak_force": "N",
    "peak_deceleration": "m/s^2",
    "yaw_rate_after": "rad/s",
    "energy_loss": "J",
}


def root(rising: Callable[[float], float], low: float, high: float, failure: str) -> float:
    """Where a function passes zero, between two bounds."""
    if not rising(low) <= 0 <= rising(high):
        raise InputError(failure)
    return float(brentq(rising, low, high, xtol=1e-14, rtol=1e-13))


def toward(values: Array, direction: float) -> float:
    """A property of the front, the side and the rear in any direction, on two half ellipses."""
    front, side, rear = values
    end = front if math.cos(direction) >= 0 else rear
    return float(end * side / math.hypot(end * math.sin(direction), side * math.cos(direction)))


def peak_factor(shape: float) -> float:
    """The greatest value of `t (1 - t)^shape`."""
    return float((shape / (shape + 1)) ** shape / (shape + 1))


@dataclass(frozen=True)
class Pulse:
    """A mass that crushes at a closing speed. `time` may be an array, and may run past the end."""

    mass: float
    modulus: float
    speed: float
    restitution: float
    shape: float

    @property
    def duration(self) -> float:
        return math.sqrt(self.mass * (1 + self.restitution) * (self.shape + 1) * (self.shape + 2) / self.modulus)

    @property
    def crush(self) -> float:
        """What remains after the impact."""
        return self.speed * self.duration * (2 - self.restitution * (self.shape + 1)) / (self.shape + 3)

    @property
    def peak_crush(self) -> float:
        return float(self.travel(brentq(self.velocity, 0, self.duration)))

    @property
    def peak_force(self) -> float:
        return self.modulus * self.speed * self.duration * peak_factor(self.shape)

    @property
    def impulse(self) -> float:
        return self.mass * self.speed * (1 + self.restitution)

    @property
    def energy_loss(self) -> float:
        return self.mass * self.speed**2 * (1 - self.restitution**2) / 2

    def force(self, time: Any) -> Any:
        t = np.clip(time / self.duration, 0, 1)
        return self.modulus * self.speed * self.duration * t * (1 - t) ** self.shape

    def velocity(self, time: Any) -> Any:
        t, e = np.clip(time / self.duration, 0, 1), self.restitution
        return self.speed * ((1 + e) * (1 + (self.shape + 1) * t) * (1 - t) ** (self.shape + 1) - e)

    def travel(self, time: Any) -> Any:
        t, e = np.clip(time / self.duration, 0, 1), self.restitution
        left = (1 - t) ** (self.shape + 2) * (2 + (self.shape + 1) * t)
        return self.speed * (self.duration * (1 + e) * (2 - left) / (self.shape + 3) - e * time)

    def plots(self) -> list[Plot]:
        time = np.linspace(0, self.duration, 200)
        force, travel = self.force(time) / 1e3, self.travel(time)
        return [
            Plot("Force", "time [s]", "kN").add("force", time, force),
            Plot("Closing speed", "time [s]", "m/s").add("closing speed", time, self.velocity(time)),
            Plot("Force over crush", "crush [m]", "kN").add("force", travel, force),
        ]


@dataclass(frozen=True)
class Structure:
    """A vehicle as the force meets it. Off center, the mass is the reduced one of the point of contact."""

    mass: float
    modulus: float
    resistance: float
    index: float

    @classmethod
    def of(cls, vehicle: Any) -> Structure:
        """From the keys of `STRUCTURE`."""
        if vehicle["lever"] and vehicle["yaw_inertia"] is None:
            raise InputError("needs yaw_inertia [kg m^2] for each vehicle that has a lever.")
        mass = 1 / (1 / vehicle["mass"] + vehicle["lever"] ** 2 / (vehicle["yaw_inertia"] or 1))
        keys = ("crush_modulus", "resistance_modulus", "structural_index")
        return cls(mass, *(toward(vehicle[key], vehicle["direction"]) for key in keys))

    def pulse(self, severity: float) -> Pulse:
        """The impact on a rigid barrier whose mean force is `severity` times the resistance modulus."""
        restitution = math.exp(-severity)
        shape = self.index - (self.index - 1) * restitution
        spread = (shape + 1) * (shape + 2) / ((1 + restitution) * self.modulus * self.mass)
        return Pulse(self.mass, self.modulus, self.resistance * severity * math.sqrt(spread), restitution, shape)

    def pulse_with(self, quantity: str, value: float) -> Pulse:
        """The impact on a rigid barrier with this speed, crush or peak force."""
        failure = f"the {quantity.replace('_', ' ')} is far beyond what this structure can take."
        return self.pulse(root(lambda severity: getattr(self.pulse(severity), quantity) - value, 0, 700, failure))


def struck(name: str, vehicle: Any, pulse: Pulse, speed: float, side: int, time: Any) -> Track:
    """A vehicle that meets the pulse at the origin, from the left (`side` 1) or from the right (-1)."""
    pushed = pulse.mass * np.where(time > 0, pulse.speed * time - pulse.travel(time), 0)
    length, width = vehicle["size"]
    with np.errstate(divide="ignore"):
        reach = min(length / abs(np.cos(vehicle["direction"])), width / abs(np.sin(vehicle["direction"]))) / 2
    x = speed * time - side * (reach + pushed / vehicle["mass"])
    yaw = (1 - side) * np.pi / 2 - vehicle["direction"] + vehicle["lever"] * pushed / (vehicle["yaw_inertia"] or 1)
    return Track(name, vehicle["size"], time, np.column_stack([x, 0 * x - side * vehicle["lever"]]), yaw)
