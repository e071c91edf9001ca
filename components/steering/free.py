"""A steering system that the road can move."""

from __future__ import annotations

from components._sizing import Duties, Values
from components.steering._base import Steering
from cosim import Output, Parameter, State, Value, absolute, any_of, clip, maximum, sign

# A front wheel's load times its radius, over the square of the steering ratio, in the car that the defaults suit.
HEAVINESS = 3.4  # N m
TORQUES = ("inertia", "friction", "damping", "stop_stiffness", "grip_stiffness", "grip_damping")


class Free(Steering):
    """A front rack with inertia, friction and stops, which the driver holds through a spring and may let go.

    All values are as the steering wheel feels them. A stop takes the energy that hits it and gives none back.
    The body does not feel the rack's acceleration. Source: HVOSM 3.1.3.
    """

    inertia = Parameter(0.04, "kg m^2", "of the steering wheel and the gear; the road wheels add theirs", gt=0)
    friction = Parameter(0.4, "N m", ge=0)
    friction_speed = Parameter(0.1, "rad/s", "where the friction has built up", gt=0)
    damping = Parameter(0.15, "N m s/rad", "of the gear", ge=0)
    stop_stiffness = Parameter(1000.0, "N m/rad", "past the lock", gt=0)
    grip_stiffness = Parameter(100.0, "N m/rad", "of the driver's arms and the column", ge=0)
    grip_damping = Parameter(2.0, "N m s/rad", ge=0)
    release_time = Parameter(1e9, "s", "when the driver lets go")

    steer_torque = Output("N m", "that the driver gives, positive to the left")
    pinion_angle = State("rad", "where the steering has really turned to", output=True)
    speed = State("rad/s", "of the pinion")

    def sized(self, duties: Duties, given: Duties) -> Values:
        """Heavier steering gets stronger arms, so that the wheels yield no further to their aligning torque."""
        values = super().sized(duties, given)
        steering_ratio = duties["steering_arm"] / values["pinion_radius"]
        heavier = duties["load"] * duties["radius"] / steering_ratio**2 / HEAVINESS
        return values | {name: self[name] * heavier for name in TORQUES}

    def stop_torque(self) -> Value:
        side, depth = sign(self.pinion_angle), maximum(absolute(self.pinion_angle) - self.lock, 0)
        return side * self.stop_stiffness * depth * clip(1 + side * self.speed / self.friction_speed, 0, 1)

    def equations(self) -> None:
        rack, radius, angle = self.front, self.pinion_radius, self.pinion_angle
        held = any_of(self.trim.active, self.time < self.release_time)
        twist = clip(self.steer, -self.lock, self.lock) - angle
        self.steer_torque = held * (self.grip_stiffness * twist - self.grip_damping * self.speed)
        losses = self.friction * clip(self.speed / self.friction_speed, -1, 1) + self.damping * self.speed
        torque = self.steer_torque + radius * rack.force - losses - self.stop_torque()
        self.rate.pinion_angle, self.rate.speed = self.speed, torque / (self.inertia + radius**2 * rack.mass)
        rack.travel, rack.velocity = radius * angle, radius * self.speed
        self.trim.guess(angle, self.speed)
