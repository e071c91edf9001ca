"""A motorcycle's steering."""

from __future__ import annotations

from components.steering._base import Steering
from cosim import Input, Output, Parameter, Setting, State, clip

STOP_STIFFNESS = 1e4  # N m/rad


class Handlebar(Steering):
    """A fork that turns freely under a torque, with a damper and stops. Locked, it stands where `steer` says."""

    damping = Parameter(8.0, "N m s/rad", "of the steering damper", ge=0)
    locked = Setting(False, "the locked controls of the textbook, which leave a rider no way to balance")
    pinion_radius = Parameter(0.1, "m/rad", "rack travel for a turn of the handlebar", gt=0)
    lock = Parameter(0.6, "rad", "where the stops begin", gt=0)

    torque = Input("N m", "of the rider's hands, positive to the left", default=0.0)
    handlebar_angle = Output("rad", "about the steering axis, positive to the left")
    handlebar_rate = Output("rad/s")

    def setup(self) -> None:
        if not self.locked:
            self.declare("angle", State("rad"))
            self.declare("angle_rate", State("rad/s"))

    def equations(self) -> None:
        rack, arm = self.front, self.pinion_radius
        if self.locked:
            angle, rate = clip(self.steer, -self.lock, self.lock), 0
        else:
            angle, rate = self["angle"], self["angle_rate"]
            stops = STOP_STIFFNESS * (angle - clip(angle, -self.lock, self.lock))
            torque = self.torque + arm * rack.force - self.damping * rate - stops
            self.rate.angle, self.rate.angle_rate = rate, torque / (arm**2 * rack.mass)
            rack.acceleration = arm * self.rate.angle_rate
            self.trim.guess(100 * rate)
        rack.travel, rack.velocity = arm * angle, arm * rate
        self.handlebar_angle, self.handlebar_rate = angle, rate
