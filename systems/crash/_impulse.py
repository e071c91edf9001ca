"""Rigid bodies in a plane that exchange an impulse at one point."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from cosim import InputError
from cosim.modeling.parameters import Array
from systems.crash._scene import left_of

ROUNDING = 1e-9


@dataclass(frozen=True)
class Body:
    """A vehicle at one instant. `arm` runs from its center of mass to the point of impact."""

    mass: float
    yaw_inertia: float
    arm: Array
    velocity: Array
    yaw_rate: float

    @property
    def point_velocity(self) -> Array:
        return self.velocity + self.yaw_rate * left_of(self.arm)

    @property
    def mobility(self) -> Array:
        """The change in the point's velocity for a unit impulse."""
        return np.eye(2) / self.mass + np.outer(left_of(self.arm), left_of(self.arm)) / self.yaw_inertia

    def struck(self, impulse: Array) -> Body:
        spin = float(left_of(self.arm) @ impulse) / self.yaw_inertia
        return replace(self, velocity=self.velocity + impulse / self.mass, yaw_rate=self.yaw_rate + spin)


OBSTACLE = Body(np.inf, np.inf, np.zeros(2), np.zeros(2), 0.0)


def energy_loss(a: Body, b: Body, impulse: Array) -> float:
    """What the bodies lose when b takes the impulse and a its opposite. A gain is refused."""
    given = impulse @ (a.mobility + b.mobility) @ impulse / 2
    loss = float(impulse @ (a.point_velocity - b.point_velocity) - given)
    if loss < -ROUNDING * given:
        raise InputError(f"the collision would create {-loss:.4g} J of energy, which is impossible.")
    return max(loss, 0.0)


def closing_speed(a: Body, b: Body, normal: Array) -> float:
    """How fast the bodies come together at the point, before an impact."""
    speed = float(normal @ (a.point_velocity - b.point_velocity))
    if speed <= 0:
        raise InputError(
            f"the vehicles move apart at {abs(speed):.4g} m/s, so they do not collide. "
            "The normal points from a to what it hits."
        )
    return speed
