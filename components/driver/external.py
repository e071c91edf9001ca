"""Controls from outside."""

from __future__ import annotations

from components.driver._base import Driver
from cosim import Input, State, clip, where


class External(Driver):
    """Passes on controls from a table, from Python or from another tool.

    The start is trimmed as if a driver had held its speed and course until then.
    """

    steer = Input("rad", "the steering-wheel angle, positive to the left", default=0.0)
    throttle = Input("1", "from 0 to 1", default=0.0)
    brake = Input("1", "from 0 to 1", default=0.0)
    gear = Input("1", "-1 reverse, 0 neutral, 1 and up forward", dtype=int, default=1)
    automatic = Input("1", "the gearbox picks the forward gear", dtype=bool, default=True)

    start_steer = State("rad", "the steering that holds the start's course", trim="free")
    start_pedal = State("1", "the pedal that holds the start's speed", trim="free")

    def equations(self) -> None:
        controls, trimming = self.controls, self.trim.active
        throttle, brake = self.pedals(self.start_pedal)
        controls.steer = where(trimming, self.start_steer, self.steer)
        controls.throttle = where(trimming, throttle, clip(self.throttle, 0, 1))
        controls.brake = where(trimming, brake, clip(self.brake, 0, 1))
        unfit = trimming * (1 - self.at_rest()) * (self.gear * self.first_gear() <= 0)
        controls.gear, controls.automatic = (
            where(unfit, self.first_gear(), self.gear),
            where(unfit, 1, self.automatic),
        )
        self.plan.distance = 0

        self.rate.start_steer = self.rate.start_pedal = 0
        self.initial.start_pedal = self.first_pedal()
        self.start_with(self.start_steer, self.start_pedal)
