"""The impulsive model of a collision."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, ClassVar

import numpy as np

from cosim import InputError
from cosim.modeling.parameters import Array
from systems.crash._case import Case, Number, Required
from systems.crash._impulse import OBSTACLE, ROUNDING, Body, closing_speed, energy_loss
from systems.crash._scene import SIZE, Track, direction, left_of, scene
from systems.drawing import Plot


class Collision(Case):
    """An instant collision of two vehicles, or of one with a fixed obstacle.

    From the velocities before it, it finds those after it, or the other way round. Central, oblique and lateral
    collisions differ only in their geometry.
    """

    restitution = Required("1", "the parting speed over the closing speed, along the normal", ge=0, le=1)
    impulse_ratio = Number("1", "of the impulse on b: its part to the left of the normal over that along it", default=0)
    point = Number("m", "where the impulse acts", default=[0.0, 0.0])
    normal = Number("rad", "the direction of the contact's normal, from a to b", default=0.0)

    vehicle: ClassVar = {
        "mass": Required("kg", gt=0),
        "velocity": Number("m/s", "before the impact", shape=(2,)),
        "yaw_rate": Number("rad/s", "before the impact; 0 if left out"),
        "velocity_after": Number("m/s", "in place of velocity, for the inverse problem", shape=(2,)),
        "yaw_rate_after": Number("rad/s", "0 if left out"),
        "position": Number("m", "of the center of mass; without it the vehicle is hit centrally", shape=(2,)),
        "yaw_inertia": Number("kg m^2", "needed with position", gt=0),
        "yaw": Number("rad", "for the picture; along the velocity if left out"),
        "size": SIZE,
    }
    units: ClassVar = {
        **dict.fromkeys(["velocity", "velocity_after", "delta_v", "closing_speed"], "m/s"),
        **dict.fromkeys(["yaw_rate", "yaw_rate_after"], "rad/s"),
        "impulse": "N s",
        "energy_loss": "J",
    }

    def names(self) -> Iterable[str]:
        return "ab" if any(key.startswith("b.") for key in self.given) else "a"

    def body(self, name: str, inverse: bool) -> Body:
        """A vehicle at the instant for which its motion is given."""
        vehicle, (known, sought) = self.vehicles[name], ("_after", "") if inverse else ("", "_after")
        self.require(f"{name}.velocity{known}")
        for key in (f"{name}.velocity{sought}", f"{name}.yaw_rate{sought}"):
            if self.has(key):
                raise InputError(f"has both a.velocity{known} and {key}. Give the motion before or after, not both.")
        if vehicle.position is not None:
            self.require(f"{name}.yaw_inertia", because=f"beside {name}.position")
        arm = np.zeros(2) if vehicle.position is None else self.point - vehicle.position
        inertia, yaw_rate = vehicle.yaw_inertia or np.inf, vehicle[f"yaw_rate{known}"] or 0.0
        return Body(vehicle.mass, inertia, arm, vehicle[f"velocity{known}"], yaw_rate)

    def closing_before(self, a: Body, b: Body) -> float:
        """The closing speed, from the bodies after the impact."""
        parting = float(direction(self.normal) @ (b.point_velocity - a.point_velocity))
        if self.restitution == 0:
            raise InputError("with no restitution, the motion after an impact does not tell the motion before it.")
        if parting <= 0:
            raise InputError("the vehicles do not part along the normal after the impact, so it is not over.")
        return float(parting / self.restitution)

    def impulse(self, a: Body, b: Body, closing: float) -> Array:
        """The impulse on b that turns the closing speed into the parting speed."""
        normal = direction(self.normal)
        line = normal + self.impulse_ratio * left_of(normal)
        mobility = normal @ (a.mobility + b.mobility) @ line
        if mobility <= 0:
            raise InputError("with this impulse_ratio no impulse can part the vehicles. Lower it.", "impulse_ratio")
        return np.asarray((1 + self.restitution) * closing / mobility * line)

    def solve(self) -> dict[str, Any]:
        inverse = self.one_of("a.velocity", "a.velocity_after") == "a.velocity_after"
        normal = direction(self.normal)
        a, b = (self.body(name, inverse) if name in self.vehicles else OBSTACLE for name in "ab")
        closing = self.closing_before(a, b) if inverse else closing_speed(a, b, normal)
        impulse = self.impulse(a, b, closing)
        if inverse:
            a, b = a.struck(impulse), b.struck(-impulse)
        if self.impulse_ratio * left_of(normal) @ (a.point_velocity - b.point_velocity) < -ROUNDING * closing:
            raise InputError(
                "impulse_ratio has the wrong sign: friction drags b the way that a slides over it.", "impulse_ratio"
            )

        answer: dict[str, Any] = {}
        for name, before, after in zip(self.names(), (a, b), (a.struck(-impulse), b.struck(impulse)), strict=False):
            answer |= {
                f"{name}.velocity": before.velocity,
                f"{name}.yaw_rate": before.yaw_rate,
                f"{name}.velocity_after": after.velocity,
                f"{name}.yaw_rate_after": after.yaw_rate,
                f"{name}.delta_v": np.hypot(*impulse) / before.mass,
            }
        return {**answer, "closing_speed": closing, "impulse": impulse, "energy_loss": energy_loss(a, b, impulse)}

    def plots(self, answer: Mapping[str, Any]) -> list[Plot]:
        """The vehicles coast for a moment before and after."""
        time, tracks = np.array([-0.5, 0.0, 0.5]), []
        for (name, vehicle), side in zip(self.vehicles.items(), (-1, 1), strict=False):
            before, after = answer[f"{name}.velocity"], answer[f"{name}.velocity_after"]
            heading = np.arctan2(*before[::-1]) if before.any() else self.normal
            center = self.point + side * vehicle.size[0] / 2 * direction(self.normal)
            path = (center if vehicle.position is None else vehicle.position) + time[:, None] * [before, before, after]
            turn = time * [answer[f"{name}.yaw_rate"], 0, answer[f"{name}.yaw_rate_after"]]
            tracks.append(
                Track(name, vehicle.size, time, path, (heading if vehicle.yaw is None else vehicle.yaw) + turn)
            )
        return [scene(tracks, None if "b" in self.vehicles else (self.point, self.normal))]
