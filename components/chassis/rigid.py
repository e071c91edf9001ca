"""A rigid chassis."""

from __future__ import annotations

import numpy as np

from components._mechanics import Articulated, quaternion_rate, rotation_matrix
from components.chassis._base import Chassis
from cosim import InputError, Parameter, State, cross, dot, entries, matrix, solve, vector, zeros


class Rigid(Chassis):
    """One rigid body on a quaternion, valid at any attitude, with any number of mounts.

    It adds up the articulated inertias and wrenches of its mounts, and solves for its six accelerations.
    With the suspensions, that is Jourdain's `M z' = g` for the whole vehicle.
    """

    inertia = Parameter([430.0, 1380.0, 1530.0], "kg m^2", "in roll, pitch and yaw, about the center of mass", gt=0)
    product_of_inertia = Parameter(0.0, "kg m^2", "the integral of x z dm")

    position = State("m", "in earth axes", shape=3, start=[0, 0, 0.6], trim="free")
    orientation = State("1", "the quaternion [w, x, y, z]", shape=4, start=[1, 0, 0, 0], trim="free")
    velocity = State("m/s", "in body axes", shape=3)
    angular_velocity = State("rad/s", "in body axes", shape=3)

    def check(self) -> None:
        if abs(self.product_of_inertia) >= np.sqrt(self.inertia[0] * self.inertia[2]):
            raise InputError("product_of_inertia is too large for any body with this inertia.", "product_of_inertia")

    def equations(self) -> None:
        rotation, velocity, spin = rotation_matrix(self.orientation), self.velocity, self.angular_velocity
        up = rotation[2, :].T
        roll, pitch, yaw = entries(self.inertia)
        product = -self.product_of_inertia
        inertia = matrix([[roll, 0, product], [0, pitch, 0], [product, 0, yaw]])

        total = Articulated.body(self.mass, inertia, -self.mass * self.gravity * up, -cross(spin, inertia @ spin))
        centripetal = {name: cross(spin, cross(spin, offset)) for name, offset in self.mounts.items()}
        for name, offset in self.mounts.items():
            total += Articulated.read(self[name]).accelerated(vector(centripetal[name], zeros(3))).placed(offset)
        both = solve(total.inertia, total.wrench)
        acceleration, angular_acceleration = both[:3], both[3:]

        for name, offset in self.mounts.items():
            mount = self[name]
            mount.position, mount.rotation = self.position + rotation @ offset, rotation
            mount.velocity, mount.angular_velocity = velocity + cross(spin, offset), spin
            mount.acceleration = acceleration + cross(angular_acceleration, offset) + centripetal[name]
            mount.angular_acceleration = angular_acceleration

        self.rate.position = rotation @ velocity
        self.rate.orientation = quaternion_rate(self.orientation, spin)
        self.rate.velocity = acceleration - cross(spin, velocity)
        self.rate.angular_velocity = angular_acceleration
        self.report(self.position, rotation, velocity, spin, acceleration)
        self.trim.require(dot(self.orientation, self.orientation) - 1, cross(up, spin))
