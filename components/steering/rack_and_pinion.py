"""A rack that follows the steering wheel."""

from __future__ import annotations

from typing import Any

from components.steering._base import Steering
from cosim import Parameter, State, Value, clip


class RackAndPinion(Steering):
    """A front rack that follows the steering wheel as a critically damped servo, whatever its load.

    The servo gives the rack a finite speed and acceleration under any input. It lags by 2 / bandwidth.
    """

    bandwidth = Parameter(150.0, "rad/s", gt=0)
    max_rate = Parameter(35.0, "rad/s", "the fastest that the steering wheel is followed", gt=0)

    angle = State("rad", "of the pinion")
    speed = State("rad/s", "of the pinion")

    def servo(self, rack: Any, wanted: Value, angle: Value, speed: Value) -> tuple[Value, Value]:
        """Move a rack with its pinion. Returns the rates of the pinion's angle and speed."""
        self.trim.guess(wanted - angle, speed)
        wanted_speed = clip(self.bandwidth / 2 * (wanted - angle), -self.max_rate, self.max_rate)
        acceleration = 2 * self.bandwidth * (wanted_speed - speed)
        rack.travel, rack.velocity = self.pinion_radius * angle, self.pinion_radius * speed
        rack.acceleration = self.pinion_radius * acceleration
        return speed, acceleration

    def equations(self) -> None:
        wanted = clip(self.steer, -self.lock, self.lock)
        self.rate.angle, self.rate.speed = self.servo(self.front, wanted, self.angle, self.speed)
