"""The dynamics of two wheels that each move along one path, whatever guides them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from components._mechanics import Articulated
from components.suspension._base import SIDES, Suspension
from cosim import (
    Parameter,
    State,
    Value,
    absolute,
    cos,
    cross,
    derivative,
    derived,
    dot,
    identity,
    minimum,
    sin,
    vector,
    zeros,
)


@dataclass(frozen=True)
class Knuckle:
    """A knuckle's motion relative to the mount. A twist is a velocity above an angular velocity."""

    center: Value
    axis: Value
    per_travel: Value  # The twist for a unit rate of travel,
    per_rack: Value  # and of the rack.
    twist: Value
    acceleration: Value  # The twist's rate while the rate of travel is constant.


class Independent(Suspension):
    """Each wheel's pose is a function of its own travel and of the rack.

    Knuckle and wheel are symmetric about the spin axis. The travel is eliminated from the equations of motion,
    which leaves the articulated inertia that the mount takes.
    """

    camber = Parameter(0.0, "rad", "at the design position, positive with the top outward", gt=-1, lt=1)
    toe = Parameter(0.0, "rad", "at the design position, positive inward", gt=-1, lt=1)
    rack_travel = Parameter(0.065, "m", "how far the rack can move either way", gt=0)

    height = State("m", "the travel of the left and the right wheel", shape=2)
    speed = State("m/s", "the rates of travel", shape=2)

    @derived
    def sides(self) -> list[int]:
        """As run-time data, the signs leave both wheels with the same equations."""
        return list(SIDES.values())

    def pose(self, travel: Value, rack: Value, side: Value) -> Value:
        """The left wheel center's x and y, then the knuckle's Gibbs vector, with the rack at `side * rack`."""
        raise NotImplementedError

    def knuckle(self, side: Value, travel: Value, speed: Value) -> Knuckle:
        """The kinematics of one side. The right is the mirror image of the left."""

        def pose(at: Value) -> Value:
            left = self.pose(at[0], at[1], side)
            return vector(left[0], side * left[1], at[0], side * left[2], left[3], side * left[4])

        inside = absolute(self.rack.travel) <= self.rack_travel
        at = vector(travel, self.rack.travel * minimum(1, self.rack_travel / absolute(self.rack.travel)))
        rates = vector(speed, inside * self.rack.velocity)
        now, first = pose(at), derivative(pose, at, rates)
        change = vector(rates, 0, inside * self.rack.acceleration)
        second = derivative(lambda both: derivative(pose, both[:2], both[2:]), vector(at, rates), change)

        gibbs = now[3:]
        scale = 2 / (1 + dot(gibbs, gibbs))

        def twist(rate: Value) -> Value:
            return vector(rate[:3], scale * (rate[3:] + cross(gibbs, rate[3:])))

        level = cos(self.camber)
        axis = vector(side * sin(self.toe) * level, cos(self.toe) * level, -side * sin(self.camber))
        turned = cross(gibbs, axis)
        return Knuckle(
            center=now[:3],
            axis=axis + scale * (turned + cross(gibbs, turned)),
            per_travel=twist(derivative(pose, at, vector(1, 0))),
            per_rack=twist(derivative(pose, at, vector(0, 1))),
            twist=twist(first),
            acceleration=twist(second) - vector(zeros(3), scale * dot(gibbs, first[3:]) * twist(first)[3:]),
        )

    def roll_wheel(self, corner: Any, knuckle: Knuckle, spin: Value) -> tuple[Articulated, Value]:
        """Join a wheel to its tire and shafts. Returns knuckle and wheel at their center, and the spin's rate."""
        mount, hub, axis = self.mount, corner.hub, knuckle.axis
        rotation, body_rate = mount.rotation, mount.angular_velocity
        swept = cross(body_rate, knuckle.center) + knuckle.twist[:3]
        knuckle_rate = body_rate + knuckle.twist[3:]
        carried = dot(axis, knuckle_rate)

        hub.position, hub.axis = mount.position + rotation @ knuckle.center, rotation @ axis
        hub.velocity = rotation @ (mount.velocity + swept)
        hub.angular_velocity, hub.spin = rotation @ (knuckle_rate + (spin - carried) * axis), spin
        corner.drive.speed, corner.brake.speed = spin - dot(axis, body_rate), spin - carried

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

    def equations(self) -> None:
        forces = self.wheel_forces(self.height, self.speed)
        mount_acceleration = vector(self.mount.acceleration, self.mount.angular_acceleration)
        loads, accelerations, spin_rates = [], [], []
        self.rack.force = self.rack.mass = 0
        for index, name in enumerate(SIDES):
            corner, knuckle = self[name], self.knuckle(self.sides[index], self.height[index], self.speed[index])
            body, spin_rate = self.roll_wheel(corner, knuckle, self.spin[index])

            momentum = body.inertia @ knuckle.per_travel
            mass, force = (
                dot(knuckle.per_travel, momentum),
                dot(knuckle.per_travel, body.wrench) + forces[index],
            )
            coupling = vector(momentum[:3], momentum[3:] + cross(knuckle.center, momentum[:3]))
            driven = Articulated(body.inertia, body.wrench - vector(zeros(3), corner.drive.torque * knuckle.axis))
            loads.append(driven.placed(knuckle.center).released(coupling, mass, force))
            accelerations.append((force - dot(coupling, mount_acceleration)) * (1 / mass))
            spin_rates.append(spin_rate)

            rack_mass = dot(knuckle.per_rack, body.inertia @ knuckle.per_rack)
            self.rack.mass += rack_mass
            self.rack.force += dot(knuckle.per_rack, body.wrench) + rack_mass * self.rack.acceleration
            corner.travel = self.height[index]

        self.alike(*(load.wrench for load in loads))
        self.alike(*(load.inertia for load in loads))
        self.alike(*accelerations)
        self.alike(*spin_rates)
        (loads[0] + loads[1]).write(self.mount)
        self.rate.height, self.rate.speed, self.rate.spin = self.speed, accelerations, spin_rates
        self.trim.guess(self.height, self.speed)
