"""An anti-lock controller."""

from __future__ import annotations

from components.ports import Motion
from cosim import Component, Input, InputError, Output, Parameter, Sampled, absolute, exp, maximum, minimum, where

LEAST = 0.002  # of the pedal; from here the pressure can still build up again


class SlipControl(Component):
    """Releases, holds and reapplies one wheel's brake at each sample, to keep its slip between two thresholds.

    It is told the true slip, which a real controller has to estimate. It never adds to the pedal.
    """

    slips = Parameter([0.08, 0.12], "1", "below the first it reapplies, and above the second it releases", gt=0, lt=1)
    lead_time = Parameter(0.01, "s", "how far ahead it predicts the slip", ge=0)
    release_time = Parameter(0.06, "s", "in which the pressure falls by a factor of e", gt=0)
    apply_time = Parameter(0.1, "s", "in which it rises by that factor", gt=0)
    min_speed = Parameter(1.0, "m/s", "below it, the wheel may lock", gt=0)
    sample_time = Parameter(0.005, "s", gt=0)

    pedal = Input("1", "what is asked for, from 0 to 1")
    slip_ratio = Input("1", "-1 when locked")
    motion = Motion.flipped()
    brake_pedal = Output("1", "what reaches the brake")
    ceiling = Sampled("1", "the most that is passed on", start=1.0)
    last_slip = Sampled()

    def check(self) -> None:
        if self.slips[1] < self.slips[0]:
            raise InputError("slips must rise.", "slips")

    def equations(self) -> None:
        self.brake_pedal = minimum(self.pedal, self.ceiling)
        slip = self.next.last_slip = self.initial.last_slip = -self.slip_ratio
        coming = slip + (slip - self.last_slip) * self.lead_time / self.sample_time
        released = maximum(self.brake_pedal * exp(-self.sample_time / self.release_time), LEAST)
        applied = where(self.pedal < self.ceiling, 1, self.ceiling * exp(self.sample_time / self.apply_time))
        ceiling = where(coming > self.slips[1], released, where(coming < self.slips[0], applied, self.ceiling))
        self.next.ceiling = where(absolute(self.motion.vx) > self.min_speed, minimum(ceiling, 1), 1)
