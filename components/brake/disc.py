"""A disc brake."""

from __future__ import annotations

from components.brake._base import Brake
from cosim import Parameter, Value


class Disc(Brake):
    """Two pads on a disc, with a torque in proportion to pressure. Source: HVOSM 3.6.2, type 4."""

    piston_area = Parameter(1.8e-3, "m^2", "on one side of the disc", ge=0)
    effective_radius = Parameter(0.11, "m", gt=0)

    _pistons = ("piston_area",)

    def capacity(self, pressure: Value, friction: Value) -> Value:
        return 2 * friction * self.piston_area * self.effective_radius * pressure
