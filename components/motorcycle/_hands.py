"""The ports of whoever rides the motorcycle."""

from __future__ import annotations

from components.ports import Motion
from cosim import Component, Input, Output


class Hands(Component):
    """Stands between the driver, who picks the turn, and the handlebar."""

    motion = Motion.flipped()
    steer = Input("rad", "the turn that the driver wants, as the handlebar angle that gives it at walking pace")
    handlebar_angle = Input("rad")
    handlebar_rate = Input("rad/s")
    torque = Output("N m", "on the handlebar")
    support = Output("N m", "the roll moment of the feet on the road")
