"""The corner of the Cosserat report's vehicle."""

from __future__ import annotations

from components.ports import Hub, Mount
from cosim import Component, Input, Output, Parameter, cos, dot, identity, maximum, norm, sin, vector

SAG = 0.2  # m; where the search for the equilibrium begins.


class Strut(Component):
    """An upright spring and damper from a point of the body to a point wheel, which rolls freely on a level road.

    After O'Reilly, Papadopoulos, Lo and Varadi, Models of Vehicular Collision I. The wheel's mass moves with the
    mount, but only sideways and forward. The tire is to be `rigid` and take `load`. Its force acts at the mount.
    """

    spring_rate = Parameter(17000.0, "N/m", gt=0)
    damping = Parameter(1500.0, "N s/m", ge=0)
    free_height = Parameter(0.75, "m", "the mount's z at which the spring has no force")
    wheel_mass = Parameter(10.0, "kg", ge=0)
    radius = Parameter(0.292, "m", "of the tire", gt=0)

    mount = Mount.flipped()
    hub = Hub()
    steer = Input("rad", "the wheel's angle, positive to the left", default=0.0)
    load = Output("N", "on the tire")

    def equations(self) -> None:
        mount, hub, rotation = self.mount, self.hub, self.mount.rotation
        velocity, up = rotation @ mount.velocity, rotation[2, :].T
        self.load = maximum(self.spring_rate * (self.free_height - mount.position[2]) - self.damping * velocity[2], 0)

        ahead = rotation[:2, 0] / norm(rotation[:2, 0])
        heading = cos(self.steer) * ahead + sin(self.steer) * vector(-ahead[1], ahead[0])
        hub.position, hub.velocity = vector(mount.position[:2], self.radius), vector(velocity[:2], 0)
        hub.axis, hub.spin = vector(-heading[1], heading[0], 0), dot(heading, velocity[:2]) / self.radius
        hub.angular_velocity = hub.spin * hub.axis

        mount.force, mount.mass = rotation.T @ hub.force, self.wheel_mass * (identity(3) - up @ up.T)
        self.trim.guess(mount.position[2] - self.free_height + SAG)
        self.trim.require(velocity[2])
