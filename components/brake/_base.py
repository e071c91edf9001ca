"""What every brake shares: the hydraulics, and friction that can hold the wheel still."""

from __future__ import annotations

from components._mechanics import stick_slip
from components.ports import Shaft
from cosim import Component, Input, Output, Parameter, State, Value, clip, maximum


class Brake(Component):
    """One wheel's brake behind a proportioning valve. A model gives `capacity`."""

    max_pressure = Parameter(12e6, "Pa", "in the master cylinder at full pedal", ge=0)
    valve_knee = Parameter(3e6, "Pa", "where the proportioning valve starts to act", ge=0)
    valve_slope = Parameter(1.0, "1", "the share of any further pressure that it passes", ge=0, le=1)
    holding_stiffness = Parameter(20e3, "N m/rad", "of a brake that sticks", gt=0)
    holding_damping = Parameter(100.0, "N m s/rad", gt=0)

    pedal = Input("1", "from 0 to 1")
    shaft = Shaft.flipped()
    brake_torque = Output("N m", "on the wheel")
    windup = State("rad", "of a brake that sticks")

    def capacity(self, pressure: Value) -> Value:
        """The torque at which the brake slips."""
        raise NotImplementedError

    def pressure(self) -> Value:
        master = clip(self.pedal, 0, 1) * self.max_pressure
        return master - (1 - self.valve_slope) * maximum(master - self.valve_knee, 0)

    def equations(self) -> None:
        limit = self.capacity(self.pressure())
        torque, self.rate.windup = stick_slip(
            self.windup, self.shaft.speed, limit, self.holding_stiffness, self.holding_damping
        )
        self.shaft.torque = self.brake_torque = -torque
