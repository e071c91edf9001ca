"""Straight ahead."""

from __future__ import annotations

from cosim import Parameter
from systems.vehicles.maneuver import Maneuver


class Straight(Maneuver):
    """The driver holds a speed, straight ahead or along the road's own path."""

    speed = Parameter(20.0, "m/s", "the start's speed if that is given")
