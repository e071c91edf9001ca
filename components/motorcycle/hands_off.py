"""The motorcycle left to itself."""

from __future__ import annotations

from components.motorcycle._hands import Hands
from cosim import Input, State


class HandsOff(Hands):
    """Nobody balances. The torque that holds the start's turn stays on, and `steer_torque` is added to it."""

    steer_torque = Input("N m", "on the handlebar, positive to the left", default=0.0)
    start_torque = State("N m", trim="free")

    def equations(self) -> None:
        self.torque, self.support, self.rate.start_torque = self.start_torque + self.steer_torque, 0, 0
        self.trim.require(self.handlebar_angle - self.steer)
