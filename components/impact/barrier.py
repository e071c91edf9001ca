"""A barrier that the body crushes against."""

from __future__ import annotations

import numpy as np

from components.impact._box import Box, level, overlap
from components.impact._crushing import RELAXATION, Crushing
from cosim import (
    InputError,
    Output,
    Parameter,
    State,
    Table,
    Value,
    absolute,
    all_of,
    any_of,
    clip,
    cos,
    cross,
    diag,
    dot,
    entries,
    lookup,
    matrix,
    maximum,
    minimum,
    sin,
    vector,
    where,
)

TINY = 1e-12
SETTLED = 1e-5  # m; this near its set, a barrier that nothing touches is at rest.


class Barrier(Box, Crushing):
    """An endless, upright barrier, rigid or deformable, and the body as a crushable box (HVOSM 3.8).

    The body resists with a force that is proportional to its crushed volume, at that volume's centroid, and with a
    spring for each hard point. A part that draws back from the barrier drops out of both, so a body that turns is held
    by the part that still advances. A deformable barrier gives way as a whole and has no mass. It unloads along
    a parabola to its permanent set, and reloads along the same one. The barrier acts while its face cuts the box.
    """

    position = Parameter([100.0, 0.0], "m", "x and y of a point of its face")
    heading = Parameter(-np.pi / 2, "rad", "the direction of its face, with the barrier on the left")
    bottom = Parameter(None, "m", "the z of its lower edge; endless if left out")
    top = Parameter(None, "m", "the z of its upper edge; endless if left out")
    crush_stiffness = Parameter(0.54e6, "N/m^3", "the body's force over its crushed volume", ge=0)
    hard_points = Parameter(None, "m", "rows of x, y and z inside the box, from the mount", shape=(None, 3))
    hard_point_stiffness = Parameter(None, "N/m", "one for each hard point", shape=(None,), ge=0)
    load_curve = Table(None, "m", "N", "the barrier's force over its deflection; rigid if left out")
    set_ratio = Parameter(0.6, "1", "the barrier's permanent set over its greatest deflection", ge=0, le=0.95)
    conserved_energy = Parameter(0.3, "1", "the share that it gives back, as far as its set allows", ge=0, le=1)
    damping = Parameter(5e3, "N s/m", "of the barrier; at least the step times the stiffness of it and the body", gt=0)

    volume = Output("m^3", "that is crushed")

    def setup(self) -> None:
        if self.load_curve is not None:
            self.declare("deflection", State("m", "of the barrier", output=True, trim="fixed"))
            self.declare("peak", State("m", "its greatest deflection so far", trim="fixed"))
            self.declare("absorbed", State("J", "the work along its load curve", trim="fixed"))
            self.declare("permanent_set", Output("m", "the deflection that it keeps"))

    def check(self) -> None:
        if None not in (self.bottom, self.top) and self.bottom >= self.top:
            raise InputError("top must lie above bottom.", "top")
        points, rates = (() if value is None else value for value in (self.hard_points, self.hard_point_stiffness))
        if len(points) != len(rates):
            raise InputError("hard_point_stiffness needs one number for each of the hard_points.", "hard_points")
        if outside := [point for point in points if (abs(point - self.body_center) > self.body_size / 2 + 1e-9).any()]:
            low, high = (np.round(self.body_center + side * self.body_size / 2, 3).tolist() for side in (-1, 1))
            raise InputError(f"{outside[0].tolist()} is outside the box, from {low} to {high}.", "hard_points")
        if (curve := self.load_curve) and (curve.x.values[0] or curve.y.values[0] or curve.y.values.min() < 0):
            raise InputError("load_curve must start at [0, 0], and have no negative force.", "load_curve")

    def resistance(self, peak: Value) -> Value:
        """The force that holds the barrier at its deflection, after the greatest one so far."""
        deflection = self["deflection"]
        highest, recovery = lookup(self.load_curve, peak), (1 - self.set_ratio) * peak + TINY
        straightness = clip(6 * self.conserved_energy * self["absorbed"] / (highest * recovery + TINY) - 2, 0, 1)
        share = maximum(1 - (peak - deflection) / recovery, 0)
        unloading = highest * share * (straightness + (1 - straightness) * share)
        return minimum(unloading, lookup(self.load_curve, deflection))

    def structure(self, origin: Value, turn: Value, cuts: list[Value]) -> tuple[Value, Value]:
        """The strength of the body's part within the cuts, and where it acts, for the mount's pose at the face."""
        volume, moment, _ = overlap(origin + turn @ self.body_center, turn @ diag(self.body_size / 2), cuts)
        strength, moment = self.crush_stiffness * volume, self.crush_stiffness * moment
        for index, stiffness in enumerate(entries(self.hard_point_stiffness) if self.hard_points is not None else []):
            point = origin + turn @ self.hard_points[index, :].T
            force = stiffness * maximum(point[0], 0) * all_of(*(level(cut, point[1:]) > 0 for cut in cuts))
            strength, moment = strength + force, moment + force * point
        return maximum(strength, 0), moment / maximum(strength, TINY)

    def equations(self) -> None:
        # The barrier's axes: x into it from its face, and z up.
        sine, cosine, mount = sin(self.heading), cos(self.heading), self.mount
        axes = matrix([[-sine, cosine, 0], [-cosine, -sine, 0], [0, 0, 1]])
        turn, origin = axes @ mount.rotation, axes @ (mount.position - vector(self.position, 0))
        deformable, resistance, ratio = self.load_curve is not None, 0, 0
        if deformable:
            origin -= vector(self["deflection"], 0, 0)
            peak = maximum(self["peak"], self["deflection"])
            resistance, ratio = self.resistance(peak), self.unloading_stiffness * RELAXATION / self.damping
        normal = turn[0, :].T
        touching = absolute(origin[0] + dot(normal, self.body_center)) < dot(absolute(normal), self.body_size / 2)
        edges = [side * vector(-z, 0, 1) for z, side in ((self.bottom, 1), (self.top, -1)) if z is not None]

        # The force if the body did not yield is linear over the face. The part where it would pull is left out.
        spin = turn @ mount.angular_velocity
        closing = vector(dot(normal, mount.velocity) - cross(spin, origin)[0], -spin[2], spin[1])
        elastic = self.unloading_stiffness * RELAXATION * closing
        elastic += vector(self.elastic_force(0) + ratio * resistance, 0, 0)
        strength, centroid = self.structure(origin, turn, [*edges, elastic])

        arm = turn.T @ (vector(0, centroid[1:]) - origin)
        velocity = mount.velocity + cross(mount.angular_velocity, arm)
        if deformable:
            # The barrier moves so that its force and the body's are the same.
            force = clip(level(elastic, centroid[1:]) / (1 + ratio), 0, strength)
            velocity -= (force - resistance) / self.damping * normal
        push = self.push(strength, velocity, normal)

        volume, _, depth = overlap(origin + turn @ self.body_center, turn @ diag(self.body_size / 2), edges)
        found, busy = vector(push, cross(arm, push), -dot(push, normal), volume, depth), touching
        if deformable:
            self["permanent_set"] = self.set_ratio * peak
            busy = any_of(touching, self["deflection"] > self["permanent_set"] + SETTLED)
            found, growth = touching * found, (peak - self["peak"]) / RELAXATION
            rates = (found[6] - resistance) / self.damping, growth, lookup(self.load_curve, self["peak"]) * growth
            found = vector(found, *rates)
        # One `where` around all that is costly, which the compiled code then skips.
        found = where(busy, found, 0)
        mount.force, mount.torque, self.volume, self.crush = found[:3], found[3:6], found[7], found[8]
        self.settle(found[6])
        if deformable:
            self.rate.deflection, self.rate.peak, self.rate.absorbed = entries(found[9:])
