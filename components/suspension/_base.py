"""What every axle has: its ports and its two wheels."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

from components._mechanics import Articulated
from components.ports import Corner, Mount, Rack
from components.suspension._forces import ForceElements
from components.suspension._frame import Frame
from cosim import Parameter, State, Value, absolute, cos, cross, derived, dot, identity, sign, sin, vector, where
from cosim.modeling.parameters import Array

SIDES = {"left": 1, "right": -1}


class Suspension(ForceElements):
    """One axle. Its mount lies midway between the wheel centers at their design position.

    Knuckle and wheel are symmetric about the spin axis.
    """

    unsprung_mass = Parameter(35.0, "kg", "of one knuckle with its wheel, at the wheel center", gt=0)
    wheel_inertia = Parameter([0.6, 0.35], "kg m^2", "of one wheel about its spin axis, and across it", gt=0)
    knuckle_inertia = Parameter([0.1, 0.15], "kg m^2", "of one knuckle about the spin axis, and across it", ge=0)
    camber = Parameter(0.0, "rad", "at the design position, positive with the top outward", gt=-1, lt=1)
    toe = Parameter(0.0, "rad", "at the design position, positive inward", gt=-1, lt=1)
    rack_travel = Parameter(0.065, "m", "how far the rack can move either way", gt=0)
    gravity = Parameter(9.81, "m/s^2", ge=0)

    mount = Mount.flipped()
    rack = Rack.flipped(optional=True)
    left = Corner()
    right = Corner()
    spin = State("rad/s", "of the left and the right wheel", shape=2)

    @derived
    def sides(self) -> list[int]:
        """As run-time data, the signs leave both wheels with the same equations."""
        return list(SIDES.values())

    def exact_pose(self, travel: Array, rack: Array) -> Array:
        """For each travel of both wheels and each rack position along y: the left center's x and y, and its turn."""
        raise NotImplementedError

    def design_axis(self, side: Value) -> Value:
        level = cos(self.camber)
        return vector(side * sin(self.toe) * level, cos(self.toe) * level, -side * sin(self.camber))

    @functools.cached_property
    def kept_rack(self) -> Value:
        """The rack's position, speed and acceleration, kept inside its range."""
        rack = self.rack
        inside = absolute(rack.travel) <= self.rack_travel
        position = where(inside, rack.travel, sign(rack.travel) * self.rack_travel)
        return vector(position, inside * rack.velocity, inside * rack.acceleration)

    def knuckle_frame(self, side: Value, pose: Callable[[Value], Value], own: Value, speeds: Value) -> Frame:
        """A knuckle's motion."""
        return Frame.moving(pose, own, speeds, self.kept_rack, self.design_axis(side))

    def roll_wheel(self, corner: Any, knuckle: Frame, spin: Value, housing: Value) -> tuple[Articulated, Value]:
        """Join a wheel to its tire and shafts. Returns knuckle and wheel at their center, and the spin's rate.

        `housing` is the angular velocity of the part that takes the drive's reaction.
        """
        mount, hub, axis = self.mount, corner.hub, knuckle.axis
        rotation, body_rate = mount.rotation, mount.angular_velocity
        swept = cross(body_rate, knuckle.center) + knuckle.twist[:3]
        knuckle_rate = body_rate + knuckle.twist[3:]
        carried = dot(axis, knuckle_rate)

        hub.position, hub.axis = mount.position + rotation @ knuckle.center, rotation @ axis
        hub.velocity = rotation @ (mount.velocity + swept)
        hub.angular_velocity, hub.spin = rotation @ (knuckle_rate + (spin - carried) * axis), spin
        corner.drive.speed, corner.brake.speed = spin - dot(axis, housing), spin - carried

        tire_torque = rotation.T @ hub.torque
        axial = dot(axis, tire_torque) + corner.brake.torque
        across = self.wheel_inertia[1] + self.knuckle_inertia[1]
        excess = self.knuckle_inertia[0] - across
        gyroscopic = (excess * carried + self.wheel_inertia[0] * spin) * cross(knuckle_rate, axis)
        body = Articulated.body(
            self.unsprung_mass,
            across * identity(3) + (excess * axis) @ axis.T,
            rotation.T @ (hub.force - vector(0, 0, self.unsprung_mass * self.gravity)),
            tire_torque - axial * axis - gyroscopic,
        )
        coriolis = vector(cross(body_rate, swept + knuckle.twist[:3]), cross(body_rate, knuckle.twist[3:]))
        return body.accelerated(knuckle.acceleration + coriolis), (axial + corner.drive.torque) / self.wheel_inertia[0]

    def load_rack(self, knuckles: list[tuple[Frame, Articulated]]) -> None:
        """Hand the rack the wheels' force and inertia."""
        rack = self.rack
        rack.force = rack.mass = 0
        for knuckle, body in knuckles:
            mass = dot(knuckle.per_rack, body.inertia @ knuckle.per_rack)
            rack.mass += mass
            rack.force += dot(knuckle.per_rack, body.wrench) + mass * rack.acceleration
