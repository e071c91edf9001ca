"""Aerodynamic forces from constant coefficients."""

from __future__ import annotations

from components._sizing import Duties, Values
from components.aero._wind import has_crosswind
from components.ports import Mount
from cosim import Component, Parameter, all_of, entries, norm, vector


class Coefficients(Component):
    """Drag, lift, side force and three moments about the mount, in wind.

    Side force, roll and yaw are linear in the sine of the air's sideslip, which holds to about 20°.
    The same coefficients serve in reverse.
    """

    area = Parameter(2.06, "m^2", "the frontal area", ge=0)
    length = Parameter(2.66, "m", "the length that the moments refer to", gt=0)
    drag = Parameter(0.36, ge=0)
    lift = Parameter(0.0, "1", "positive upward")
    pitch = Parameter(0.0, "1", "positive nose down")
    side_slope = Parameter(0.0, "1/rad", "of the side force over sideslip; negative resists a slide")
    roll_slope = Parameter(0.0, "1/rad", "of the roll moment over sideslip")
    yaw_slope = Parameter(0.0, "1/rad", "of the yaw moment over sideslip; negative turns the nose away")
    air_density = Parameter(1.225, "kg/m^3", ge=0)
    wind = Parameter([0.0, 0.0, 0.0], "m/s", "the air's velocity in earth axes")

    mount = Mount.flipped()

    def duties(self, place: Duties) -> Values:
        """Its drag and its downforce, each as a coefficient times the area."""
        return {"drag_area": self.drag * self.area, "downforce_area": 0.0 - self.lift * self.area}

    def sized(self, duties: Duties, given: Duties) -> Values:
        area, wanted = self.area or 1.0, {**self.duties(duties), **duties}
        return {"area": area, "drag": wanted["drag_area"] / area, "lift": 0.0 - wanted["downforce_area"] / area}

    def equations(self) -> None:
        through_air = self.mount.velocity - self.mount.rotation.T @ self.wind
        forward, sideways, _ = entries(through_air)
        speed, scale = norm(through_air), self.air_density * self.area / 2
        self.mount.force = scale * vector(
            -self.drag * speed * forward, self.side_slope * speed * sideways, self.lift * forward**2
        )
        self.mount.torque = (scale * self.length) * vector(
            self.roll_slope * speed * sideways, self.pitch * forward**2, self.yaw_slope * forward * sideways
        )
        blind = all_of(self.side_slope == 0, self.roll_slope == 0, self.yaw_slope == 0)
        message = "there is a crosswind, but side_slope, roll_slope and yaw_slope are 0, so it adds only to the drag"
        self.valid_while(all_of(blind, has_crosswind(self.mount, self.wind)) == 0, message, kind="ignored")
