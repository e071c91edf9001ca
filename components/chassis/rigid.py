"""A rigid chassis."""

from __future__ import annotations

from components._mechanics import Articulated, rotation_matrix
from components.chassis._spatial import Spatial
from cosim import cross, solve, vector, zeros


class Rigid(Spatial):
    """One rigid body on a quaternion, valid at any attitude, with any number of mounts.

    It adds up the articulated inertias and wrenches of its mounts, and solves for its six accelerations.
    With the suspensions, that is Jourdain's `M z' = g` for the whole vehicle.
    """

    def equations(self) -> None:
        rotation, velocity, spin = rotation_matrix(self.orientation), self.velocity, self.angular_velocity
        up, inertia = rotation[2, :].T, self.inertia_tensor()

        total = Articulated.body(self.mass, inertia, -self.mass * self.gravity * up, -cross(spin, inertia @ spin))
        centripetal = {name: cross(spin, cross(spin, offset)) for name, offset in self.mounts.items()}
        loads = {
            name: Articulated.read(self[name]).accelerated(vector(centripetal[name], zeros(3))).placed(offset)
            for name, offset in self.mounts.items()
        }
        self.alike(loads["front"].wrench, loads["rear"].wrench)
        self.alike(loads["front"].inertia, loads["rear"].inertia)
        total = sum(loads.values(), total)
        both = solve(total.inertia, total.wrench)
        acceleration, angular_acceleration = both[:3], both[3:]

        for name, offset in self.mounts.items():
            mount = self[name]
            mount.position, mount.rotation = self.position + rotation @ offset, rotation
            mount.velocity, mount.angular_velocity = velocity + cross(spin, offset), spin
            mount.acceleration = acceleration + cross(angular_acceleration, offset) + centripetal[name]
            mount.angular_acceleration = angular_acceleration
        self.move(rotation, acceleration, angular_acceleration)
