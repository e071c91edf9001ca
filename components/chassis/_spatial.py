"""What the chassis that move freely in space share: a frame on a quaternion, and a tensor of inertia."""

from __future__ import annotations

import numpy as np

from components._mechanics import quaternion_rate
from components.chassis._base import Chassis, along_path
from cosim import InputError, Parameter, State, Value, absolute, cross, dot, entries, matrix, minimum, norm

STEEPEST = 0.5  # The cosine of the largest tilt at the start.
NOSE_DOWN = 0.15  # The tangent of the largest pitch to the path.


class Spatial(Chassis):
    """A body whose frame is valid at any attitude. A model finds the frame's accelerations, and calls `move`."""

    inertia = Parameter([430.0, 1380.0, 1530.0], "kg m^2", "in roll, pitch and yaw, about the center of mass", gt=0)
    product_of_inertia = Parameter(0.0, "kg m^2", "the integral of x z dm")

    position = State("m", "in earth axes", shape=3, start=[0, 0, 0.6], trim="free")
    orientation = State("1", "the quaternion [w, x, y, z]", shape=4, start=[1, 0, 0, 0], trim="free")
    velocity = State("m/s", "in body axes", shape=3)
    angular_velocity = State("rad/s", "in body axes", shape=3)

    def check(self) -> None:
        if abs(self.product_of_inertia) >= np.sqrt(self.inertia[0] * self.inertia[2]):
            raise InputError("product_of_inertia is too large for any body with this inertia.", "product_of_inertia")

    def inertia_tensor(self) -> Value:
        roll, pitch, yaw = entries(self.inertia)
        product = -self.product_of_inertia
        return matrix([[roll, 0, product], [0, pitch, 0], [product, 0, yaw]])

    def move(self, rotation: Value, acceleration: Value, angular_acceleration: Value) -> None:
        """Assign the frame's rates and `motion`. The accelerations are in body axes."""
        velocity, spin = self.velocity, self.angular_velocity
        self.rate.position = rotation @ velocity
        self.rate.orientation = quaternion_rate(self.orientation, spin)
        self.rate.velocity = acceleration - cross(spin, velocity)
        self.rate.angular_velocity = angular_acceleration
        self.report(self.position, rotation, velocity, spin, acceleration)
        self.trim.drift(velocity=along_path(velocity, self.rate.velocity))
        self.trim.require(dot(self.orientation, self.orientation) - 1, cross(rotation[2, :].T, spin))
        # Wheels are round, so a vehicle would also find its balance upside down or on its nose.
        self.trim.require(minimum(rotation[2, 2] - STEEPEST, 0))
        self.trim.require(minimum(NOSE_DOWN * norm(velocity[:2]) + 1 - absolute(velocity[2]), 0))
