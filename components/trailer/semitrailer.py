"""A rigid trailer."""

from __future__ import annotations

from components._mechanics import Articulated
from components.chassis import Chassis
from components.ports import Mount
from cosim import Parameter, Value, cross, diag, vector, zeros


class Semitrailer(Chassis):
    """A rigid body that hangs on a coupling by its `hitch`, and carries axles and other trailers on its mounts."""

    mass = Parameter(29e3, "kg", "the sprung mass", gt=0)
    inertia = Parameter([27e3, 270e3, 270e3], "kg m^2", "in roll, pitch and yaw, about the center of mass", gt=0)
    kingpin = Parameter([5.0, 0.0, -0.7], "m", "where the hitch lies, from the center of mass")
    mounts = Parameter({}, "m", "where each mount lies, from the center of mass", shape=(3,), open=True)
    size = Parameter([13.6, 2.5, 4.0], "m", "the body's length, width and height", gt=0)

    hitch = Mount.flipped()

    def centripetal(self, arm: Value) -> Value:
        spin = self.hitch.angular_velocity
        return cross(spin, cross(spin, arm))

    def motion_at(self, arm: Value) -> tuple[Value, Value, Value]:
        """The position, the velocity and the acceleration of a point at `arm` from the hitch."""
        hitch = self.hitch
        return (
            hitch.position + hitch.rotation @ arm,
            hitch.velocity + cross(hitch.angular_velocity, arm),
            hitch.acceleration + cross(hitch.angular_acceleration, arm) + self.centripetal(arm),
        )

    def equations(self) -> None:
        hitch, spin = self.hitch, self.hitch.angular_velocity
        weight = -self.mass * self.gravity * hitch.rotation[2, :].T
        body = Articulated.body(self.mass, diag(self.inertia), weight, -cross(spin, self.inertia * spin))
        total = body.accelerated(vector(self.centripetal(-self.kingpin), zeros(3))).placed(-self.kingpin)
        for name, offset in self.mounts.items():
            mount, arm = self[name], offset - self.kingpin
            total += Articulated.read(mount).accelerated(vector(self.centripetal(arm), zeros(3))).placed(arm)
            mount.position, mount.velocity, mount.acceleration = self.motion_at(arm)
            mount.rotation, mount.angular_velocity = hitch.rotation, spin
            mount.angular_acceleration = hitch.angular_acceleration
        total.write(hitch)
        position, velocity, acceleration = self.motion_at(-self.kingpin)
        self.report(position, hitch.rotation, velocity, spin, acceleration)
