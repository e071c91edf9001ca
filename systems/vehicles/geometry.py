"""Where a vehicle's bodies and wheels are at the design position, as far as its parameters tell."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from cosim.modeling.parameters import Array, Option

if TYPE_CHECKING:
    from systems.vehicles.vehicle import Vehicle

Channels = Mapping[str, Array]


@dataclass(frozen=True)
class Wheel:
    """A wheel center, from the center of mass of the body that it hangs on. `z` is None if no model says it."""

    name: str
    body: str
    x: float
    y: float
    z: float | None
    radius: float

    def offsets(self, result: Channels) -> Array:
        """The center in its body's axes, a row for each time. One of unknown height stands on z = 0 at the start."""
        z = self.radius - pose_of(self.body, result)[0, 2] if self.z is None else self.z
        travel = result.get(f"travel_{self.name}", 0 * result["time"])
        return np.column_stack(np.broadcast_arrays(self.x, self.y, z + travel))

    def centers(self, result: Channels) -> Array:
        """The center in earth axes, a row for each time."""
        pose = pose_of(self.body, result)
        x, y, z = self.offsets(result).T
        upright = (y + 1j * z) * np.exp(1j * pose[:, 3])
        level = (upright.imag + 1j * x) * np.exp(1j * pose[:, 4])
        ground = (level.imag + 1j * upright.real) * np.exp(1j * pose[:, 5])
        return np.asarray(pose[:, :3] + np.column_stack([ground.real, ground.imag, level.real]))


def pose_channels(body: str) -> list[str]:
    """The channels of a body's position and attitude."""
    return [name if body == "chassis" else f"{body}.{name}" for name in ("x", "y", "z", "roll", "pitch", "yaw")]


def pose_of(body: str, result: Channels) -> Array:
    """Rows of x, y, z, roll, pitch and yaw."""
    return np.column_stack([result[name] for name in pose_channels(body)])


def declared(part: Any, name: str, default: Any = None) -> Any:
    """A parameter of a part, or of the model that a black box stands in for, if it has one of that name."""
    for each in (getattr(part, "stand_in", None), part):
        if each is not None and isinstance(each.members.get(name), Option):
            return default if each[name] is None else each[name]
    return default


def wheels_of(vehicle: Vehicle) -> list[Wheel]:
    """The wheels from front to rear. What the models leave open is taken from the vehicle's outline."""
    length, width, _ = vehicle.maneuver.vehicle_size
    chassis, wheels = vehicle.parts.get("chassis"), []
    first, last = declared(chassis, "a", 0.28 * length), -declared(chassis, "b", 0.28 * length)
    for (axle, names), x in zip(vehicle.axles.items(), np.linspace(first, last, len(vehicle.axles)), strict=True):
        carriers = [name for name, part in vehicle.parts.items() if axle in declared(part, "mounts", ())]
        body = carriers[-1] if carriers else "chassis"
        x, y, z = declared(vehicle.parts.get(body), "mounts", {}).get(axle, (x, 0.0, None))
        suspension = vehicle.parts.get(f"suspension.{axle}")
        pose = getattr(getattr(suspension, "stand_in", None) or suspension, "exact_pose", None)
        half = pose(np.zeros(1), np.zeros(1))[0, 1] if pose else np.mean(declared(chassis, "track", 0.82 * width)) / 2
        for name, side in zip(names, (1, -1) if len(names) == 2 else (0,), strict=True):
            radius = declared(vehicle.parts.get(f"tire.{name}"), "radius", declared(chassis, "wheel_radius", 0.3))
            wheels.append(Wheel(name, body, float(x), float(y + side * half), z and float(z), float(radius)))
    return wheels


def wheelbase(vehicle: Vehicle) -> float:
    """From the first axle to the middle of the chassis's others."""
    first, *others = dict.fromkeys(wheel.x for wheel in wheels_of(vehicle) if wheel.body == "chassis")
    return float(first - np.mean(others or [0.0]))
