"""The `[start]` and `[environment]` tables."""

from __future__ import annotations

from components import Motion
from components._mechanics import wrap
from cosim import Component, Parameter
from cosim.parameters import Configured


class Environment(Configured):
    """What surrounds the vehicle. Every part that has a parameter of the same name gets the value."""

    gravity = Parameter(9.81, "m/s^2", ge=0)
    air_density = Parameter(1.225, "kg/m^3", ge=0)
    wind = Parameter([0.0, 0.0, 0.0], "m/s", "the air's velocity in earth axes")


class Start(Component):
    """Where and how fast the vehicle starts. It only states conditions for trim."""

    speed = Parameter(0.0, "m/s", "forward; negative in reverse")
    x = Parameter(0.0, "m")
    y = Parameter(0.0, "m")
    yaw = Parameter(0.0, "rad")

    motion = Motion.flipped()

    def equations(self) -> None:
        motion = self.motion
        self.trim.require(motion.x - self.x, motion.y - self.y, wrap(motion.yaw - self.yaw))
        self.trim.require(motion.vx - self.speed, motion.yaw_rate)
        self.trim.guess(motion.vy)
