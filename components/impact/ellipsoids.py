"""Contact between two bodies."""

from __future__ import annotations

from typing import Any

from components.impact._crushing import Crushing
from components.ports import Mount
from cosim import Parameter, Value, cross, diag, dot, maximum, norm, solve, sqrt, vector, where

ITERATIONS = 4
TINY = 1e-12


def touch(offset: Value, first: Value, second: Value) -> tuple[Value, Value, Value]:
    """The overlap, the normal and the point from the first center, where two ellipsoids touch if both are scaled alike.

    This is Perram and Wertheim's contact function. Each ellipsoid is the matrix whose quadratic form is its squared
    reach along a direction, and `offset` runs from the first center to the second.
    """
    ours = theirs = 1
    for _ in range(ITERATIONS):
        normal = solve(first / ours + second / theirs, offset)
        normal = normal / (norm(normal) + TINY)
        ours, theirs = (sqrt(dot(normal, shape @ normal)) + TINY for shape in (first, second))
    apart = dot(normal, offset)
    return ours + theirs - apart, normal, first @ normal * (apart / (ours + theirs) / ours)


class Ellipsoids(Crushing):
    """Two bodies as ellipsoids that bump, with a force that grows with their overlap.

    The outer shape is that of O'Reilly, Papadopoulos, Lo and Varadi, Models of Vehicular Collision I. The restitution
    is a little below the root of `stiffness` over `unloading_stiffness`. It suits gentle bumps, as in a platoon.
    """

    first_size = Parameter([4.69, 1.83, 1.45], "m", "the length, width and height of the first ellipsoid", gt=0)
    second_size = Parameter([4.69, 1.83, 1.45], "m", gt=0)
    first_center = Parameter([0.0, 0.0, 0.0], "m", "from its mount")
    second_center = Parameter([0.0, 0.0, 0.0], "m", "from its mount")
    stiffness = Parameter(600e3, "N/m", "of both bodies in series", gt=0)
    unloading_stiffness = Parameter(4e6, "N/m", Crushing.unloading_stiffness.doc, gt=0)

    first = Mount.flipped()
    second = Mount.flipped()

    def equations(self) -> None:
        first, second = self.first, self.second
        center = first.position + first.rotation @ self.first_center
        offset = second.position + second.rotation @ self.second_center - center
        shapes = [
            mount.rotation @ diag(size**2 / 4) @ mount.rotation.T
            for mount, size in ((first, self.first_size), (second, self.second_size))
        ]
        depth, normal, point = touch(offset, *shapes)
        depth, point = maximum(depth, 0), center + point

        def arm(mount: Any) -> Value:
            return mount.rotation.T @ (point - mount.position)

        def velocity(mount: Any) -> Value:
            return mount.rotation @ (mount.velocity + cross(mount.angular_velocity, arm(mount)))

        def wrench(mount: Any, force: Value) -> Value:
            return vector(mount.rotation.T @ force, cross(arm(mount), mount.rotation.T @ force))

        push = self.push(self.stiffness * depth, velocity(first) - velocity(second), normal)
        near = norm(offset) < (norm(self.first_size) + norm(self.second_size)) / 2
        found = where(near, vector(wrench(first, push), wrench(second, -push), -dot(push, normal), depth), 0)
        first.force, first.torque, second.force, second.torque = (found[i : i + 3] for i in (0, 3, 6, 9))
        self.crush = found[13]
        self.settle(found[12])
