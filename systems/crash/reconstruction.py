"""The speeds before a collision, from where the vehicles came to rest."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from cosim import InputError
from cosim.modeling.parameters import Array
from systems.crash._case import Case, Number, Required
from systems.crash._impulse import ROUNDING, Body, closing_speed, energy_loss
from systems.crash._scene import SIZE, Track, direction, left_of, scene
from systems.drawing import Plot

LEAST_ANGLE = np.radians(1)


class Reconstruction(Case):
    """The speeds before a collision, from the rest positions and the conservation of momentum.

    Each vehicle slides straight to its rest. With the contact's point and normal, it also finds the restitution,
    the impulse ratio and the yaw rates that the answer implies, which tell whether it is believable.
    """

    point = Number("m", "where the impulse acts", shape=(2,))
    normal = Number("rad", "the direction of the contact's normal, from a to b; needed with point")
    gravity = Number("m/s^2", default=9.81, gt=0)

    vehicle: ClassVar = {
        "mass": Required("kg", gt=0),
        "heading": Required("rad", "the direction of travel before the impact"),
        "position": Required("m", "of the center of mass at the impact", shape=(2,)),
        "rest_position": Number("m", "of the center of mass at the end of the slide", shape=(2,)),
        "friction": Number("1", "the slide's mean deceleration over gravity", gt=0),
        "final_speed": Number("m/s", "at the end of the slide, if the vehicle hit something there", default=0, ge=0),
        "velocity_after": Number("m/s", "in place of rest_position, if it is known", shape=(2,)),
        "yaw_inertia": Number("kg m^2", "needed with point", gt=0),
        "rest_yaw": Number("rad", "for the picture; the heading if left out"),
        "size": SIZE,
    }
    units: ClassVar = {
        **dict.fromkeys(["speed", "speed_after", "delta_v"], "m/s"),
        **dict.fromkeys(["restitution", "impulse_ratio"], "1"),
        "distance": "m",
        "yaw_rate_after": "rad/s",
        "impulse": "N s",
        "energy_loss": "J",
    }

    def velocity_after(self, name: str) -> Array:
        vehicle = self.vehicles[name]
        if self.one_of(f"{name}.rest_position", f"{name}.velocity_after").endswith("after"):
            return np.asarray(vehicle.velocity_after)
        self.require(f"{name}.friction", because=f"beside {name}.rest_position")
        slide = vehicle.rest_position - vehicle.position
        speed = np.sqrt(2 * self.gravity * vehicle.friction * np.hypot(*slide) + vehicle.final_speed**2)
        return np.asarray(speed * direction(np.arctan2(slide[1], slide[0])))

    def body(self, name: str, speed: float) -> Body:
        """A vehicle before the impact."""
        vehicle = self.vehicles[name]
        if speed < -ROUNDING:
            raise InputError(
                f"{name} would have moved against its heading, at {-speed:.4g} m/s. Check the headings and the slides."
            )
        arm = np.zeros(2) if self.point is None else self.point - vehicle.position
        return Body(vehicle.mass, vehicle.yaw_inertia or np.inf, arm, speed * direction(vehicle.heading), 0.0)

    def contact(self, a: Body, b: Body, impulse: Array) -> dict[str, Any]:
        """What the impulsive model needs to give this impulse."""
        normal, a_after, b_after = direction(self.normal), a.struck(-impulse), b.struck(impulse)
        restitution = normal @ (b_after.point_velocity - a_after.point_velocity) / closing_speed(a, b, normal)
        if normal @ impulse <= 0:
            raise InputError("the vehicles would have pulled each other. The normal points from a to b.", "normal")
        if restitution > 1 + ROUNDING:
            raise InputError(f"the restitution would be {restitution:.3g}, and it cannot be above 1.")
        return {
            "a.yaw_rate_after": a_after.yaw_rate,
            "b.yaw_rate_after": b_after.yaw_rate,
            "restitution": restitution,
            "impulse_ratio": left_of(normal) @ impulse / (normal @ impulse),
        }

    def solve(self) -> dict[str, Any]:
        detailed = self.has("point") or self.has("normal")
        if detailed:
            self.require("point", "normal", "a.yaw_inertia", "b.yaw_inertia", because="to describe the contact")
        if abs(np.sin(self["a.heading"] - self["b.heading"])) < LEAST_ANGLE:
            raise InputError(
                "the headings are parallel, so momentum cannot tell the two speeds apart. "
                "Use the kind collision with a restitution, or the kind crush."
            )
        after = {name: self.velocity_after(name) for name in "ab"}
        per_speed = np.array([vehicle.mass * direction(vehicle.heading) for vehicle in self.vehicles.values()]).T
        speeds = np.linalg.solve(per_speed, sum(self[f"{name}.mass"] * after[name] for name in "ab"))
        a, b = map(self.body, "ab", speeds)
        impulse = b.mass * (after["b"] - b.velocity)

        answer: dict[str, Any] = {}
        for (name, vehicle), speed in zip(self.vehicles.items(), speeds, strict=True):
            answer[f"{name}.speed"], answer[f"{name}.speed_after"] = speed, np.hypot(*after[name])
            answer[f"{name}.delta_v"] = np.hypot(*impulse) / vehicle.mass
            if vehicle.rest_position is not None:
                answer[f"{name}.distance"] = np.hypot(*(vehicle.rest_position - vehicle.position))
        answer |= self.contact(a, b, impulse) if detailed else {}
        return {**answer, "impulse": impulse, "energy_loss": energy_loss(a, b, impulse)}

    def plots(self, answer: Mapping[str, Any]) -> list[Plot]:
        """The approach at a steady speed, and the slide at a steady deceleration."""
        tracks, fraction = [], np.linspace(0, 1, 60)
        for name, vehicle in self.vehicles.items():
            velocity, speed = self.velocity_after(name), answer[f"{name}.speed_after"]
            deceleration = 0.0 if vehicle.rest_position is None else vehicle.friction * self.gravity
            duration = (speed - vehicle.final_speed) / deceleration if deceleration else 0.5
            time = duration * fraction
            progress = time - deceleration * time**2 / (2 * speed or 1)
            approach = vehicle.position - 0.6 * answer[f"{name}.speed"] * direction(vehicle.heading)
            path = np.vstack([approach, vehicle.position + np.outer(progress, velocity)])
            turn = 0.0 if vehicle.rest_yaw is None else vehicle.rest_yaw - vehicle.heading
            yaw = vehicle.heading + turn * np.append(0, fraction * (2 - fraction))
            tracks.append(Track(name, vehicle.size, np.append(-0.6, time), path, yaw))
        return [scene(tracks)]
