"""Name a vehicle's ride modes by the motion that holds the most of each one's kinetic energy."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cosim.modeling.parameters import Array
from systems.resolving.sizing.draft import Draft
from systems.resolving.sizing.statics import axle_mass
from systems.vehicles import geometry
from systems.vehicles.vehicle import Vehicle

LEAST_SHARE = 0.2  # of a mode's energy, for a motion to give it its name


class RideMode(NamedTuple):
    name: str
    frequency: float
    """The undamped natural frequency, in Hz."""
    damping: float


def ride_modes(vehicle: Vehicle, draft: Draft) -> list[RideMode]:
    """Heave, pitch, roll, and each axle's wheel hop and tramp, as far as they oscillate."""
    from scipy.optimize import linear_sum_assignment

    model = vehicle.linearize()
    roots, vectors = np.linalg.eig(model.A)
    swinging = (roots.imag > 0.2 * np.abs(roots)) & (np.abs(roots) > 0.5)
    roots, shapes = roots[swinging], model.C @ vectors[:, swinging]

    def shape(channel: str) -> Array:
        return np.asarray(shapes[model.outputs.index(channel)] if channel in model.outputs else 0 * roots)

    named, others = _energies(vehicle, draft, shape, roots)
    shares = np.array(list(named.values())) / (sum(named.values()) + others + 1e-300)
    rows, columns = linear_sum_assignment(shares, maximize=True)
    found = [(list(named)[row], roots[c]) for row, c in zip(rows, columns, strict=True) if shares[row, c] > LEAST_SHARE]
    return [RideMode(name, float(abs(root)) / math.tau, float(-root.real / abs(root))) for name, root in found]


def _energies(
    vehicle: Vehicle, draft: Draft, shape: Callable[[str], Array], roots: Array
) -> tuple[dict[str, Array], Array]:
    """In each mode, twice the energy of each named motion, and that of all others."""

    def energy(inertia: float, speed: Array) -> Array:
        return np.asarray(inertia * np.abs(speed) ** 2)

    wheels = geometry.wheels_of(vehicle)
    named: dict[str, Array] = {}
    others = np.zeros(len(roots))
    for body in dict.fromkeys(wheel.body for wheel in wheels):
        prefix, mass, inertia = (
            "" if body == "chassis" else f"{body}.",
            *(draft.value(body, k) for k in ("mass", "inertia")),
        )
        for name, channel, weight in (
            ("heave", "z", mass),
            ("pitch", "pitch", inertia[1]),
            ("roll", "roll", inertia[0]),
        ):
            named[prefix.replace(".", " ") + name] = energy(weight, roots * shape(prefix + channel))
        for channel, weight in (("vx", mass), ("y", mass), ("yaw", inertia[2])):
            others += energy(weight, shape(prefix + channel) * (1 if channel == "vx" else roots))
    for axle, names in vehicle.axles.items():
        rises = []
        for wheel in (wheel for wheel in wheels if wheel.name in names):
            z, roll, pitch = (shape(channel) for channel in geometry.pose_channels(wheel.body)[2:5])
            rises.append(roots * (z + wheel.y * roll - wheel.x * pitch + shape(f"travel_{wheel.name}")))
            spin_inertia = draft.value(f"suspension.{axle}", "wheel_inertia")[0]
            others += energy(spin_inertia, shape(f"wheel_speed_{wheel.name}"))
        label = axle.replace("_", " ")
        named[f"wheel hop {label}"] = energy(axle_mass(draft, axle), (rises[0] + rises[-1]) / 2)
        named[f"wheel tramp {label}"] = energy(axle_mass(draft, axle), (rises[0] - rises[-1]) / 2)
    return named, others
