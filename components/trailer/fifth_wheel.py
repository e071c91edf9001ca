"""A fifth wheel."""

from __future__ import annotations

from components._mechanics import Articulated, symmetric
from components.ports import Mount
from cosim import (
    Component,
    Output,
    Parameter,
    State,
    Value,
    cos,
    cross,
    entries,
    identity,
    matrix,
    sin,
    solve,
    vector,
    zeros,
)


def turn_about(axis: int, angle: Value) -> Value:
    """The rotation about x, y or z."""
    first, second = (axis + 1) % 3, (axis + 2) % 3
    rotation = identity(3)
    rotation[first, first] = rotation[second, second] = cos(angle)
    rotation[second, first], rotation[first, second] = sin(angle), -sin(angle)
    return rotation


class FifthWheel(Component):
    """A joint between two mounts: its plate pitches freely and rolls on a spring, and the kingpin turns in it.

    It has no mass. It passes on the trailer's articulated inertia with its three angles eliminated, so tractor
    and trailer are one mechanism with no spring between them. With no roll stiffness it is a ball hitch.
    """

    roll_stiffness = Parameter(6e6, "N m/rad", ge=0)
    roll_damping = Parameter(2e4, "N m s/rad", ge=0)
    yaw_damping = Parameter(0.0, "N m s/rad", "of the greased plate", ge=0)

    tractor = Mount.flipped()
    trailer = Mount()
    articulation = Output("rad", "the trailer's yaw on the tractor: negative in a left turn")
    angles = State("rad", "pitch, then roll, then yaw", shape=3)
    speeds = State("rad/s", shape=3)

    def equations(self) -> None:
        tractor, trailer = self.tractor, self.trailer
        pitch, roll, yaw = entries(self.angles)
        pitched = turn_about(1, pitch)
        plate = pitched @ turn_about(0, roll)
        rotation, axes = plate @ turn_about(2, yaw), matrix([[identity(3)[:, 1], pitched[:, 0], plate[:, 2]]])
        spin, carried = tractor.angular_velocity, zeros(3)
        for index in range(3):
            carried += cross(spin, axes[:, index] * self.speeds[index])
            spin += axes[:, index] * self.speeds[index]
        trailer.position, trailer.rotation = tractor.position, tractor.rotation @ rotation
        trailer.velocity, trailer.angular_velocity = rotation.T @ tractor.velocity, rotation.T @ spin

        load = Articulated.read(trailer).turned(rotation).accelerated(vector(zeros(3), carried))
        coupling = load.inertia[:, 3:] @ axes
        mass = symmetric(axes.T @ coupling[3:, :])
        rolling = self.roll_stiffness * roll + self.roll_damping * self.speeds[1]
        force = axes.T @ load.wrench[3:] - vector(0, rolling, self.yaw_damping * self.speeds[2])
        load.released(coupling, mass, force).write(tractor)

        accelerations = solve(mass, force - coupling.T @ vector(tractor.acceleration, tractor.angular_acceleration))
        trailer.acceleration = rotation.T @ tractor.acceleration
        trailer.angular_acceleration = rotation.T @ (tractor.angular_acceleration + carried + axes @ accelerations)
        self.rate.angles, self.rate.speeds, self.articulation = self.speeds, accelerations, yaw
        self.trim.guess(self.angles, self.speeds)
        self.trim.prefer(yaw)
