"""A central electric motor."""

from __future__ import annotations

from components.driveline._differentials import Differentials
from components.driveline._motor import Motor
from cosim import Parameter, State


class Electric(Motor, Differentials):
    """One electric motor that drives the differentials through a fixed gear, and brakes with the pedal."""

    motor_inertia = Parameter(0.04, "kg m^2", gt=0)

    motor_speed = State("rad/s", output=True)
    windup = State("rad", "of the half-shafts")

    def equations(self) -> None:
        self.initial.motor_speed = self.reduction * self.mean_speed()
        slip = self.rate.windup = self.motor_speed / self.reduction - self.mean_speed()
        load = self.shaft_stiffness * self.windup + self.shaft_damping * slip
        self.share_out(load)
        torque = self.motor_torque(self.motor_speed)
        self.rate.motor_speed = (self.geared(torque, self.motor_speed) - load) / (self.reduction * self.motor_inertia)
        self.motor_power = torque * self.motor_speed
