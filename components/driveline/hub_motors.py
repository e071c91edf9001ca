"""An electric motor in each driven wheel."""

from __future__ import annotations

from components.driveline._motor import Motor
from cosim import Parameter


class HubMotors(Motor):
    """An electric motor in each driven wheel, all asked for the same share of their torque.

    Count a motor in its suspension's unsprung_mass and wheel_inertia, and set hub_drive there.
    """

    max_torque = Parameter(650.0, "N m", "of one motor", gt=0)
    max_power = Parameter(45e3, "W", "of one motor", gt=0)
    max_motor_speed = Parameter(180.0, "rad/s", gt=0)
    reduction = Parameter(1.0, "1", "motor speed over wheel speed", gt=0)

    def _motors(self) -> int:
        return len(self.wheels())

    def equations(self) -> None:
        self.motor_power = 0
        for wheel in self.wheels():
            speed = self.reduction * self[wheel].speed
            torque = self.motor_torque(speed)
            self[wheel].torque = self.geared(torque, speed)
            self.motor_power += torque * speed
