"""A driver that follows the plan: the speed control that all of them share."""

from __future__ import annotations

from components.driver._base import Driver
from cosim import Parameter, Sampled, State, absolute, all_of, clip, maximum, minimum, sign, where

STOPPED = 0.3  # m/s


class Pilot(Driver):
    """Holds the planned speed with the pedals, in either direction. A model adds the steering."""

    wheelbase = Parameter(2.66, "m", "as the driver knows it", gt=0)
    steering_ratio = Parameter(17.1, "1", "as the driver knows it", gt=0)
    understeer = Parameter(6e-4, "s^2/m^2", "K in steer = wheelbase * curvature * (1 + K speed^2)", ge=0)
    max_steer = Parameter(8.0, "rad", "of the steering wheel", gt=0)
    speed_time = Parameter(0.7, "s", "the time in which a speed error is to be removed", gt=0)
    throttle_response = Parameter(3.0, "m/s^2", "the acceleration that the driver expects of full throttle", gt=0)
    brake_response = Parameter(14.0, "m/s^2", "the deceleration expected of full brake, with endless grip", gt=0)
    pedal_lag = Parameter(0.08, "s", gt=0)
    sample_time = Parameter(0.05, "s", "the time between the driver's decisions", gt=0)

    pedal = State("1", "throttle if positive, brake if negative")
    wanted_pedal = Sampled(trim="free")
    resistance = Sampled("m/s^2", "the deceleration that the driver has learned to make up for", trim="free")
    direction = Sampled("1", "1 forward, -1 in reverse", dtype=int, start=1)

    def hold_speed(self) -> None:
        """Work the pedals for the acceleration that removes the speed error, as in HVOSM 3.9.3."""
        plan, speed = self.plan, self.motion.vx
        wish = sign(plan.speed + self.sample_time * plan.acceleration)
        direction = where(all_of(wish != 0, absolute(speed) < STOPPED), wish, self.direction)
        error = direction * (plan.speed - speed) / self.speed_time
        effort = self.resistance + direction * plan.acceleration + error
        pedal = maximum(effort, 0) / self.throttle_response + minimum(effort, 0) / self.brake_response
        waiting = all_of(wish == 0, absolute(speed) < STOPPED)
        learning = all_of(absolute(pedal) < 1, waiting == 0)

        self.next.direction = direction
        self.next.wanted_pedal = where(waiting, -1, clip(pedal, -1, 1))
        self.next.resistance = self.resistance + learning * clip(error, -1, 1) * self.sample_time / (
            3 * self.speed_time
        )
        self.rate.pedal = (self.wanted_pedal - self.pedal) / self.pedal_lag
        self.controls.throttle, self.controls.brake = self.pedals(self.pedal)
        self.controls.gear = self.direction

        self.initial.direction = self.first_gear()
        self.initial.pedal = self.initial.wanted_pedal = self.first_pedal()
        known = self.controls.throttle * self.throttle_response - self.controls.brake * self.brake_response
        self.trim.require((self.resistance - where(self.at_rest(), 0, known)) / 100)
