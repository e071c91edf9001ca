"""A rack that follows the steering wheel."""

from __future__ import annotations

from components.steering._base import Steering
from cosim import Parameter, State, clip


class RackAndPinion(Steering):
    """A front rack that follows the steering wheel as a critically damped servo, whatever its load.

    The servo gives the rack a finite speed and acceleration under any input. It lags by 2 / bandwidth.
    """

    bandwidth = Parameter(150.0, "rad/s", gt=0)
    max_rate = Parameter(35.0, "rad/s", "the fastest that the steering wheel is followed", gt=0)

    angle = State("rad", "of the pinion")
    speed = State("rad/s", "of the pinion")

    def equations(self) -> None:
        error = clip(self.steer, -self.lock, self.lock) - self.angle
        wanted_speed = clip(self.bandwidth / 2 * error, -self.max_rate, self.max_rate)
        self.rate.angle, self.rate.speed = self.speed, 2 * self.bandwidth * (wanted_speed - self.speed)
        self.front.travel = self.pinion_radius * self.angle
        self.front.velocity = self.pinion_radius * self.speed
        self.front.acceleration = self.pinion_radius * self.rate.speed
