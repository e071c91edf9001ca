"""What every chassis has: mounts, an outline and one way to report its motion."""

from __future__ import annotations

import math
from typing import ClassVar

from components._mechanics import wrap
from components.ports import Motion, Mount
from cosim import (
    Component,
    InputError,
    Parameter,
    Sampled,
    Value,
    absolute,
    atan2,
    entries,
    maximum,
    norm,
    vector,
    where,
)

AT_REST = 0.1  # m/s
SLIDING = 2.0  # m/s; a slower slide is no spin.
OVERTURNED = math.radians(70)


def along_path(velocity: Value, rate: Value) -> Value:
    """The part of a velocity's rate that changes the speed, and not the direction of travel."""
    return rate[0] * vector(1, where(absolute(velocity[0]) > AT_REST, velocity[1:] / velocity[0], 0))


class Chassis(Component):
    """A body with a `Mount` for each entry of `mounts`. Its reference point is its center of mass."""

    needs_level_road: ClassVar[bool] = False
    """Its tires would follow the road, but it cannot. The vehicle then gives them a level one."""

    mass = Parameter(1010.0, "kg", "the sprung mass", gt=0)
    mounts = Parameter(
        {"front": [1.064, 0.0, -0.32], "rear": [-1.596, 0.0, -0.32], "aero": [0.0, 0.0, 0.0]},
        "m",
        "where each mount lies, from the center of mass",
        open=True,
    )
    size = Parameter([4.69, 1.83, 1.45], "m", "the body's length, width and height", gt=0)
    gravity = Parameter(9.81, "m/s^2", ge=0)
    sample_time = Parameter(0.05, "s", "how often whole turns of yaw are counted", gt=0)

    motion = Motion()
    last_yaw = Sampled("rad", trim="free")

    def setup(self) -> None:
        for name in self.mounts:
            if name in self.members:
                raise InputError(f'a mount cannot be called "{name}".', "mounts")
            self.declare(name, Mount(optional=True))

    def report(
        self, position: Value, rotation: Value, velocity: Value, angular_velocity: Value, acceleration: Value
    ) -> None:
        """Assign `motion`. The last three are in body axes."""
        motion = self.motion
        motion.x, motion.y, motion.z = entries(position)
        motion.roll = atan2(rotation[2, 1], rotation[2, 2])
        motion.pitch = atan2(-rotation[2, 0], norm(rotation[:2, 0]))
        # Trim moves the last yaw to any heading, with its whole turns, and draws the body after it.
        turned = wrap(atan2(rotation[1, 0], rotation[0, 0]) - self.last_yaw)
        motion.yaw = self.next.last_yaw = self.last_yaw + (1 - self.trim.active) * turned
        self.trim.require(turned)
        motion.vx, motion.vy, motion.vz = entries(velocity)
        motion.roll_rate, motion.pitch_rate, motion.yaw_rate = entries(angular_velocity)
        motion.ax, motion.ay, motion.az = entries(acceleration)
        motion.sideslip = atan2(velocity[1], maximum(absolute(velocity[0]), AT_REST))

        upright = rotation[2, 2] > math.cos(OVERTURNED)
        sideways = absolute(velocity[1]) > maximum(absolute(velocity[0]), SLIDING)
        self.valid_while(upright, "the body has tipped by more than 70°", kind="rollover")
        self.valid_while(upright * sideways == 0, "the body slides with a sideslip of more than 45°", kind="spin")
