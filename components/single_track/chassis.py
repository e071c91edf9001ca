"""The single-track car."""

from __future__ import annotations

from components._patch import Patch, about_z, direction
from components.chassis._base import Chassis
from components.ports import Controls, Rack
from cosim import Parameter, State, Value, absolute, all_of, any_of, clip, entries, maximum, minimum, sign, vector


class SingleTrack(Chassis):
    """The simple handling model: one wheel for each axle, small angles, and lateral motion that is linear.

    With linear tires it holds to about 0.4 g on a level road, forward and in reverse. Nothing resists the car and
    turning does not slow it, so only the pedals change its speed. Source: the multibody thesis chapter, equation 2-19.
    """

    mass = Parameter(1150.0, "kg", gt=0)
    yaw_inertia = Parameter(1850.0, "kg m^2", gt=0)
    a = Parameter(1.064, "m", "from the center of mass to the front axle", gt=0)
    b = Parameter(1.596, "m", "from the center of mass to the rear axle", gt=0)
    height = Parameter(0.57, "m", "of the center of mass; it only shifts the recorded loads", ge=0)
    wheel_radius = Parameter(0.287, "m", gt=0)
    steering_arm = Parameter(0.1368, "m/rad", "rack travel for a turn of the wheel", gt=0)
    max_acceleration = Parameter(4.0, "m/s^2", "at full throttle", ge=0)
    max_power = Parameter(110e3, "W", "at the wheels", ge=0)
    max_deceleration = Parameter(10.0, "m/s^2", "at full brake", ge=0)
    mounts = ()  # It has none.

    controls = Controls.flipped()
    front_rack = Rack.flipped(optional=True)
    rear_rack = Rack.flipped(optional=True)
    position = State("m", "x and y in earth axes", shape=2, trim="free")
    heading = State("rad", trim="free")
    speed = State("m/s")
    lateral_speed = State("m/s")
    yaw_rate = State("rad/s")

    def setup(self) -> None:
        for axle in ("front", "rear"):
            self.declare(f"{axle}.hub", Patch())

    def acceleration(self, friction: Value) -> Value:
        """What the pedals ask for, as far as the road allows."""
        drive = minimum(self.max_acceleration, self.max_power / (self.mass * maximum(absolute(self.speed), 1)))
        asked = sign(self.controls.gear) * self.controls.throttle * drive
        asked -= direction(self.speed) * self.controls.brake * self.max_deceleration
        return clip(asked, -friction * self.gravity, friction * self.gravity)

    def equations(self) -> None:
        front, rear, speed = self["front.hub"], self["rear.hub"], self.speed
        rotation = about_z(self.heading)
        forward, left = rotation[:2, 0], rotation[:2, 1]
        ax, wheelbase = self.acceleration((front.friction + rear.friction) / 2), self.a + self.b
        shares = self.b / wheelbase, self.a / wheelbase

        axles = (front, rear), (self.a, -self.b), (self.front_rack, self.rear_rack), shares
        for wheel, lever, rack, share in zip(*axles, strict=True):
            wheel.x, wheel.y = entries(self.position + lever * forward)
            wheel.speed, wheel.spin = speed, speed / self.wheel_radius
            wheel.lateral_speed = self.lateral_speed + lever * self.yaw_rate - speed * rack.travel / self.steering_arm
            wheel.load = self.mass * (share * self.gravity - sign(lever) * ax * self.height / wheelbase)
            wheel.traction = self.mass * share * ax
            rack.force = rack.mass = 0

        ay = (front.side_force + rear.side_force) / self.mass
        self.rate.speed = ax
        self.rate.lateral_speed = ay - speed * self.yaw_rate
        self.rate.yaw_rate = (self.a * front.side_force - self.b * rear.side_force) / self.yaw_inertia
        self.rate.position, self.rate.heading = speed * forward + self.lateral_speed * left, self.yaw_rate
        self.report(
            vector(self.position, self.height),
            rotation,
            vector(speed, self.lateral_speed, 0),
            vector(0, 0, self.yaw_rate),
            vector(ax, ay, 0),
        )
        self.trim.drift(speed=ax)
        grip = minimum(front.friction, rear.friction) * self.gravity
        holding = [absolute(wheel.side_force) <= wheel.friction * wheel.load + 1e-6 for wheel in (front, rear)]
        self.valid_while(
            any_of(absolute(ay) <= grip, all_of(*holding)),
            "the linear tires give more side force than the road's friction allows",
        )
