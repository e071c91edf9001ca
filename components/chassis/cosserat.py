"""A chassis that deforms."""

from __future__ import annotations

import numpy as np

from components._mechanics import Articulated, rotation_matrix
from components._sizing import Duties, Values
from components.chassis._spatial import Spatial
from cosim import (
    InputError,
    Output,
    Parameter,
    State,
    Value,
    cross,
    diag,
    dot,
    entries,
    identity,
    matrix,
    skew,
    solve,
    vector,
    zeros,
)


def triangular(values: Value) -> Value:
    xx, yy, zz, xy, xz, yz = entries(values)
    return matrix([[xx, xy, xz], [0, yy, yz], [0, 0, zz]])


def trace(square: Value) -> Value:
    return sum(entries(diag(square)))


class Cosserat(Spatial):
    """A pseudo-rigid body: a Cosserat point with three directors, of a St. Venant-Kirchhoff material.

    After O'Reilly, Papadopoulos, Lo and Varadi, Models of Vehicular Collision I (1997). The point X of the body lies
    at `position + directors @ X`, so the strain is the same everywhere: the body stretches and shears, but neither
    bends nor twists. It is elastic, and meant for gentle bumps.

    The directors are written as `rotation @ (1 + deformation)`, with an upper triangular deformation. That is exact,
    keeps the integrator's error in rotation out of the strain, and puts the x axis along the first director.
    Each mount moves with its material point and turns with that frame.

    The defaults suit a step of 1 ms. The step must fall with the square root of a larger modulus.
    """

    modulus = Parameter(40e6, "Pa", "Young's modulus", gt=0)
    poisson_ratio = Parameter(0.3, gt=-1, lt=0.5)
    volume = Parameter(0.42, "m^3", "of the material", gt=0)
    retardation_time = Parameter(5e-4, "s", "the material's viscosity over its stiffness; 0 is perfectly elastic", ge=0)

    deformation = State("1", "in body axes: xx, yy, zz, xy, xz, yz", shape=6)
    deformation_rate = State("1/s", shape=6)
    directors = Output("1", "one in each row, in earth axes", shape=(3, 3))
    strain_energy = Output("J")

    def check(self) -> None:
        along_x, along_y, along_z = self.inertia.sum() / 2 - self.inertia
        if min(along_x, along_y, along_z) <= 0 or np.square(self.product_of_inertia) >= along_x * along_z:
            raise InputError(
                "no solid body has this inertia: each principal moment must be less than the sum of the other two.",
                "inertia",
            )

    def sized(self, duties: Duties, given: Duties) -> Values:
        """The volume with which the body's fastest mode is as fast as that of the defaults, and so suits the step."""
        own, default = (np.min(np.sum(inertia) / 2 - inertia) for inertia in (self.inertia, Cosserat.inertia.default))
        return {} if "modulus" in given else {"volume": self.volume * own / default}

    def stress(self, strain: Value) -> Value:
        """The second Piola-Kirchhoff stress."""
        ratio = self.poisson_ratio
        return self.modulus / (1 + ratio) * (strain + ratio / (1 - 2 * ratio) * trace(strain) * identity(3))

    def euler_tensor(self) -> Value:
        """The integral of X X' dm: the directors' inertia."""
        return trace(self.inertia_tensor()) / 2 * identity(3) - self.inertia_tensor()

    def point(self, material: Value) -> tuple[Value, Value, Value, Value]:
        """A material point relative to the center of mass: its place, its velocity, and the parts of its acceleration.

        That is `partial @ [acceleration, angular acceleration, deformation''] + bias`.
        """
        spin, (x, y, z) = self.angular_velocity, entries(material)
        place = material + triangular(self.deformation) @ material
        per_deformation = matrix([[x, 0, 0, y, z, 0], [0, y, 0, 0, 0, z], [0, 0, z, 0, 0, 0]])
        flow = per_deformation @ self.deformation_rate
        velocity = cross(spin, place) + flow
        return place, velocity, matrix([[zeros(3, 3), -skew(place), per_deformation]]), cross(spin, velocity + flow)

    def equations(self) -> None:
        rotation, displacement = rotation_matrix(self.orientation), triangular(self.deformation)
        stretch, flow = identity(3) + displacement, triangular(self.deformation_rate)
        strain = (displacement + displacement.T + displacement.T @ displacement) / 2
        strain_rate = (flow.T @ stretch + stretch.T @ flow) / 2
        intrinsic = self.volume * stretch @ self.stress(strain + self.retardation_time * strain_rate)
        self.directors = (rotation @ stretch).T
        self.strain_energy = self.volume * dot(self.stress(strain), strain) / 2

        # The balances of momentum and of director momentum, projected on the twelve speeds.
        sliding, turning = identity(12)[:3, :], identity(12)[3:6, :]
        mass, force = self.mass * sliding.T @ sliding, -self.mass * self.gravity * sliding.T @ rotation[2, :].T
        euler = self.euler_tensor()
        _, _, partials, biases = zip(*(self.point(axis) for axis in np.eye(3)), strict=True)
        for i in range(3):
            mass += partials[i].T @ sum(euler[i, j] * partials[j] for j in range(3))
            force -= partials[i].T @ (intrinsic[:, i] + sum(euler[i, j] * biases[j] for j in range(3)))

        points = {name: self.point(offset) for name, offset in self.mounts.items()}
        for name, (_, _, partial, bias) in points.items():
            load = Articulated.read(self[name]).accelerated(vector(bias, zeros(3)))
            frame = matrix([[sliding + partial], [turning]])
            mass += frame.T @ (load.inertia @ frame)
            force += frame.T @ load.wrench
        accelerations = solve(mass, force)

        for name, (place, velocity, partial, bias) in points.items():
            mount = self[name]
            mount.position, mount.rotation = self.position + rotation @ place, rotation
            mount.velocity, mount.angular_velocity = self.velocity + velocity, self.angular_velocity
            mount.acceleration = (sliding + partial) @ accelerations + bias
            mount.angular_acceleration = accelerations[3:6]
        self.rate.deformation, self.rate.deformation_rate = self.deformation_rate, accelerations[6:]
        self.move(rotation, accelerations[:3], accelerations[3:6])
        self.trim.guess(self.deformation, self.deformation_rate)
