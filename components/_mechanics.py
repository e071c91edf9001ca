"""Mechanics that several kinds of component share."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from cosim import Value, clip, cross, dot, entries, floor, identity, matrix, skew, solve, vector


def wrap(angle: Value) -> Value:
    """The same direction, as an angle between -pi and pi."""
    return angle - math.tau * floor(angle / math.tau + 0.5)


def rotation_matrix(quaternion: Value) -> Value:
    """The rotation of a quaternion `[w, x, y, z]` of any length."""
    w, x, y, z = entries(quaternion)
    xs, ys, zs = entries(2 / dot(quaternion, quaternion) * quaternion[1:])
    return matrix(
        [
            [1 - y * ys - z * zs, x * ys - w * zs, x * zs + w * ys],
            [x * ys + w * zs, 1 - x * xs - z * zs, y * zs - w * xs],
            [x * zs - w * ys, y * zs + w * xs, 1 - x * xs - y * ys],
        ]
    )


def quaternion_rate(quaternion: Value, angular_velocity: Value) -> Value:
    """The rate of a quaternion under an angular velocity in body axes."""
    half = angular_velocity / 2
    return vector(-dot(quaternion[1:], half), quaternion[0] * half + cross(quaternion[1:], half))


def stick_slip(deflection: Value, speed: Value, limit: Value, stiffness: Value, damping: Value) -> tuple[Value, Value]:
    """Dry friction as a spring and a damper behind a slider: the force along `speed`, and the deflection's rate.

    It holds any force below `limit` with no creep, and never gives back more energy than it took.
    """
    force = clip(stiffness * deflection + damping * speed, -limit, limit)
    return force, (force - stiffness * deflection) / damping


def symmetric(square: Value) -> Value:
    """A symmetric matrix from its lower triangle alone, so that the upper one is never computed."""
    size = range(square.shape[0])
    return matrix([[square[max(i, j), min(i, j)] for j in size] for i in size])


@dataclass(frozen=True)
class Articulated:
    """What hangs on a frame, as in `Mount`: it pushes with `wrench - inertia @ [acceleration, angular]`."""

    inertia: Value
    wrench: Value

    @classmethod
    def body(cls, mass: Value, inertia: Value, force: Value, torque: Value) -> Articulated:
        """A rigid body at its center of mass."""
        none = 0 * identity(3)
        return cls(matrix([[mass * identity(3), none], [none, inertia]]), vector(force, torque))

    @classmethod
    def read(cls, mount: Any) -> Articulated:
        inertia = matrix([[mount.mass, mount.coupling], [mount.coupling.T, mount.inertia]])
        return cls(symmetric(inertia), vector(mount.force, mount.torque))

    def write(self, mount: Any) -> None:
        inertia = symmetric(self.inertia)
        mount.mass, mount.coupling, mount.inertia = inertia[:3, :3], inertia[:3, 3:], inertia[3:, 3:]
        mount.force, mount.torque = self.wrench[:3], self.wrench[3:]

    def __add__(self, other: Articulated) -> Articulated:
        return Articulated(self.inertia + other.inertia, self.wrench + other.wrench)

    def placed(self, offset: Value) -> Articulated:
        """The same, seen from a parallel frame in which this one lies at `offset`."""
        shift = matrix([[identity(3), -skew(offset)], [0 * identity(3), identity(3)]])
        return Articulated(symmetric(shift.T @ (self.inertia @ shift)), shift.T @ self.wrench)

    def turned(self, rotation: Value) -> Articulated:
        """The same, in the axes that `rotation` takes this frame's vectors to."""
        both = matrix([[rotation, 0 * identity(3)], [0 * identity(3), rotation]])
        return Articulated(symmetric(both @ self.inertia @ both.T), both @ self.wrench)

    def accelerated(self, extra: Value) -> Articulated:
        """The same, when its frame has the six accelerations `extra` on top of the unknown ones."""
        return Articulated(self.inertia, self.wrench - self.inertia @ extra)

    def released(self, coupling: Value, mass: Value, force: Value) -> Articulated:
        """The same with free coordinates eliminated, where `mass @ q'' = force - coupling.T @ acceleration`."""
        share = solve(mass, coupling.T).T
        return Articulated(symmetric(self.inertia - share @ coupling.T), self.wrench - share @ force)
