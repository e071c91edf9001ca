"""A chassis that moves in the plane."""

from __future__ import annotations

from components._mechanics import Articulated
from components._patch import about_z
from components._sizing import Duties, Values
from components.chassis._base import Chassis, along_path
from cosim import Parameter, State, cos, cross, diag, entries, matrix, sin, solve, vector, zeros

RIDE = 9.0  # rad/s; a usual body frequency
FASTEST = 600.0  # 1/s; the rate of settling that a step of 1 ms can follow


class Planar(Chassis):
    """A body with inertia along x, along y and in yaw only, for any tires, any slip and a level road.

    In heave, roll and pitch it has no inertia, and only settles on its suspension until the loads balance. So load
    transfer, roll steer and camber are those of the steady state, and there are no ride modes. It records no tilt.
    """

    needs_level_road = True

    inertia = Parameter([430.0, 1380.0, 1530.0], "kg m^2", "in roll, pitch and yaw, about the center of mass", gt=0)
    settling_time = Parameter(0.03, "s", "about the lag of load transfer, beside that of the dampers", gt=0)

    position = State("m", "x and y in earth axes", shape=2, trim="free")
    heading = State("rad", trim="free")
    velocity = State("m/s", "forward and to the left", shape=2)
    yaw_rate = State("rad/s")
    height = State("m", start=0.6)
    tilt = State("rad", "roll and pitch", shape=2)

    def sized(self, duties: Duties, given: Duties) -> Values:
        """A body that is held stiffly in roll for its inertia settles more slowly, so that the step can follow."""
        needed = duties.get("roll_stiffness", 0) / (self.inertia[0] * RIDE**2 * FASTEST)
        return {"settling_time": max(self.settling_time, needed)}

    def equations(self) -> None:
        (sr, sp), (cr, cp) = entries(sin(self.tilt)), entries(cos(self.tilt))
        tilted = matrix([[cp, sp * sr, sp * cr], [0, cr, -sr], [-sp, cp * sr, cp * cr]])
        level, position = about_z(self.heading), vector(self.position, self.height)
        rotation, up = level @ tilted, tilted[2, :].T
        velocity, spin = tilted.T @ vector(self.velocity, 0), up * self.yaw_rate

        total = Articulated.body(self.mass, diag(self.inertia), -self.mass * self.gravity * up, zeros(3))
        centripetal = {name: cross(spin, cross(spin, offset)) for name, offset in self.mounts.items()}
        for name, offset in self.mounts.items():
            total += Articulated.read(self[name]).accelerated(vector(centripetal[name], zeros(3))).placed(offset)
        freedoms = matrix([[tilted[:2, :].T, zeros(3)], [zeros(3, 2), up]])
        ax, ay, yaw_acceleration = entries(solve(freedoms.T @ total.inertia @ freedoms, freedoms.T @ total.wrench))
        both = freedoms @ vector(ax, ay, yaw_acceleration)

        for name, offset in self.mounts.items():
            mount = self[name]
            mount.position, mount.rotation = position + rotation @ offset, rotation
            mount.velocity, mount.angular_velocity = velocity + cross(spin, offset), spin
            mount.acceleration = both[:3] + cross(both[3:], offset) + centripetal[name]
            mount.angular_acceleration = both[3:]

        unbalanced = (total.wrench - total.inertia @ both) / (RIDE**2 * self.settling_time)
        self.rate.height = (tilted @ unbalanced[:3])[2] / self.mass
        self.rate.tilt = (tilted @ unbalanced[3:])[:2] / self.inertia[:2]
        u, v = entries(self.velocity)
        self.rate.position, self.rate.heading = level[:2, :2] @ self.velocity, self.yaw_rate
        self.rate.velocity = vector(ax + self.yaw_rate * v, ay - self.yaw_rate * u)
        self.rate.yaw_rate = yaw_acceleration
        self.trim.drift(velocity=along_path(self.velocity, self.rate.velocity))
        self.report(position, level, vector(u, v, 0), vector(0, 0, self.yaw_rate), vector(ax, ay, 0))
