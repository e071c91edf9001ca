"""The `[start]` and `[environment]` tables."""

from __future__ import annotations

from components import Controls, Motion
from cosim import Component, InputError, Parameter, State, atan, cos, norm, sign, sin, vector
from cosim.modeling.parameters import Configured

FLOORED = 0.99


class Environment(Configured):
    """What surrounds the vehicle. Every part that has a parameter of the same name gets the value."""

    gravity = Parameter(9.81, "m/s^2", ge=0)
    air_density = Parameter(1.225, "kg/m^3", ge=0)
    wind = Parameter([0.0, 0.0, 0.0], "m/s", "the air's velocity in earth axes")


class UnfeltWind(Component):
    """Stands in a vehicle that has no part to feel the wind, and says so."""

    wind = Parameter([0.0, 0.0, 0.0], "m/s", "the air's velocity in earth axes")

    def equations(self) -> None:
        self.valid_while(
            norm(self.wind) < 1e-9, "there is wind, but the vehicle has no [aero] to feel it", kind="ignored"
        )


class Start(Component):
    """Where and how fast the vehicle starts: straight on, or in a steady turn. It only states conditions for trim."""

    speed = Parameter(0.0, "m/s", "forward; negative in reverse")
    radius = Parameter(None, "m", "of a steady turn of the center of mass, positive with its center on the left")
    steer = Parameter(None, "rad", "the steering-wheel angle of a steady turn, in place of its radius")
    x = Parameter(0.0, "m")
    y = Parameter(0.0, "m")
    yaw = Parameter(0.0, "rad", "the heading; in a turn, that of the path")

    motion = Motion.flipped()
    controls = Controls.flipped(optional=True)

    def setup(self) -> None:
        if self.given.get("steer") is not None:
            self.declare("turned", State("rad", "the steer angle, which trim reaches by way of straight running"))

    def check(self) -> None:
        if self.radius is not None and self.steer is not None:
            raise InputError("takes a radius or a steer angle, not both.", "steer")
        if self.radius == 0:
            raise InputError("radius cannot be zero. Leave it out to start straight on.", "radius")

    def equations(self) -> None:
        motion = self.motion
        course, turn = motion.yaw, motion.yaw_rate
        if self.radius is not None or self.steer is not None:
            level = motion.vy * cos(motion.roll) - motion.vz * sin(motion.roll)
            course += atan(level * motion.vx / (motion.vx**2 + 1e-9))
        if self.radius is not None:
            heading_rate = motion.pitch_rate * sin(motion.roll) + motion.yaw_rate * cos(motion.roll)
            speed = sign(self.speed) * norm(vector(motion.vx, motion.vy, motion.vz))
            turn = heading_rate / cos(motion.pitch) - speed / self.radius
        if self.steer is not None:
            turn = self.controls.steer - self["turned"]
            self.rate.turned = self.trim.active * (self.steer - self["turned"])
        self.trim.require(motion.x - self.x, motion.y - self.y, course - self.yaw)
        self.trim.require(motion.vx - self.speed, turn)
        self.trim.guess(motion.vy)
        self.limit_drift()

    def limit_drift(self) -> None:
        """A vehicle may start as it accelerates: but not against a floored pedal, and not in a steady turn."""
        controls, gain = self.controls, self.motion.ax * sign(self.speed)
        self.trim.expect((controls.throttle > FLOORED) * (gain < 0), (controls.brake > FLOORED) * (gain >= 0))
        if self.radius is not None or self.steer is not None:
            self.trim.expect(self.motion.ax)
