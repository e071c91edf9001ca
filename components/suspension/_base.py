"""What every axle has: its ports, its wheels and its force elements."""

from __future__ import annotations

from components.ports import Corner, Mount, Rack
from cosim import Component, InputError, Parameter, State, Value, absolute, entries, maximum, vector

SIDES = {"left": 1, "right": -1}


class Suspension(Component):
    """One axle. Its mount lies midway between the wheel centers at their design position.

    Springs, dampers and stops are given as they act at the wheel center.
    """

    unsprung_mass = Parameter(35.0, "kg", "of one knuckle with its wheel, at the wheel center", gt=0)
    wheel_inertia = Parameter([0.6, 0.35], "kg m^2", "of one wheel about its spin axis, and across it", gt=0)
    knuckle_inertia = Parameter([0.1, 0.15], "kg m^2", "of one knuckle about the spin axis, and across it", ge=0)
    spring_rate = Parameter(24000.0, "N/m", ge=0)
    preload = Parameter(2500.0, "N", "one spring's force at the design position")
    damping = Parameter(1800.0, "N s/m", ge=0)
    anti_roll_rate = Parameter(0.0, "N/m", "the bar's force for a difference in travel", ge=0)
    travel = Parameter([-0.09, 0.09], "m", "the range from rebound to bump")
    stop_length = Parameter(0.02, "m", "how far inside the range the stops begin", gt=0)
    stop_force = Parameter(8000.0, "N", "a stop's force at the end of the range", ge=0)
    gravity = Parameter(9.81, "m/s^2", ge=0)

    mount = Mount.flipped()
    rack = Rack.flipped(optional=True)
    left = Corner()
    right = Corner()
    spin = State("rad/s", "of the left and the right wheel", shape=2)

    def check(self) -> None:
        if min(abs(self.travel)) <= self.stop_length or self.travel[1] < 0:
            raise InputError(
                f"travel must be [rebound, bump], and reach past stop_length = {self.stop_length:g} m both ways.",
                "travel",
            )

    def wheel_forces(self, travel: Value, speed: Value) -> Value:
        """The upward forces of springs, dampers, stops and the bar, from the two wheels' travel and its rate."""
        left, right = entries(travel)
        bump = maximum(travel - (self.travel[1] - self.stop_length), 0) / self.stop_length
        rebound = maximum((self.stop_length - absolute(self.travel[0])) - travel, 0) / self.stop_length
        stops = self.stop_force * (bump**2 - rebound**2)
        bar = self.anti_roll_rate * (left - right) * vector(1, -1)
        return -(self.preload + self.spring_rate * travel + self.damping * speed + stops + bar)
