"""HVOSM's law of resistance."""

from __future__ import annotations

import math
import warnings

from components._sizing import Duties, Values
from components.aero._wind import has_crosswind
from components.ports import Mount
from cosim import Component, CosimWarning, Parameter, Value, absolute, clip, vector

# The manual's constants in SI.
DRAG_PER_AREA = 0.270255  # N s^2/m^4
ROLLING_PER_SPEED = 3.12053e-4  # s/m
ROLLING = 0.01676
AIR_DENSITY = 1.225  # kg/m^3
CRAWL = 0.0254  # m/s


class Resistance(Component):
    """One force against the motion, `C1 u^2 + C2 u + C3`, from a coast-down test or from area and weight.

    C2 and C3 are rolling resistance: where you give them, set the tires' own to zero. C1 goes with the air's
    density and feels a headwind. Source: HVOSM 3.10.
    """

    area = Parameter(2.06, "m^2", "the frontal area", ge=0)
    weight = Parameter(0.0, "N", "of the vehicle; zero leaves rolling resistance to the tires", ge=0)
    quadratic = Parameter(None, "N s^2/m^2", "C1; from the area if left out", ge=0)
    linear = Parameter(None, "N s/m", "C2; from the weight if left out", ge=0)
    constant = Parameter(None, "N", "C3; likewise", ge=0)
    air_density = Parameter(AIR_DENSITY, "kg/m^3", ge=0)
    wind = Parameter([0.0, 0.0, 0.0], "m/s", "the air's velocity in earth axes")

    mount = Mount.flipped()

    def coefficients(self) -> tuple[Value, Value, Value]:
        return (
            DRAG_PER_AREA * self.area if self.quadratic is None else self.quadratic,
            ROLLING_PER_SPEED * self.weight if self.linear is None else self.linear,
            ROLLING * self.weight if self.constant is None else self.constant,
        )

    def duties(self, place: Duties) -> Values:
        """Its drag as a coefficient times the area. It has no downforce."""
        return {"drag_area": 2 * self.coefficients()[0] / AIR_DENSITY, "downforce_area": 0.0}

    def sized(self, duties: Duties, given: Duties) -> Values:
        if duties.get("downforce_area", 0) > duties.get("drag_area", math.inf):
            lost = f"a downforce area of {duties['downforce_area']:.3g} m^2"
            warnings.warn(f'the aero model "resistance" has no downforce, so {lost} is lost.', CosimWarning, 2)
        if "drag_area" not in duties:
            return {}
        quadratic = duties["drag_area"] * AIR_DENSITY / 2
        return {"area": quadratic / DRAG_PER_AREA} if self.quadratic is None else {"quadratic": quadratic}

    def equations(self) -> None:
        quadratic, linear, constant = self.coefficients()
        speed = self.mount.velocity[0]
        through_air = speed - (self.mount.rotation.T @ self.wind)[0]
        drag = quadratic * self.air_density / AIR_DENSITY * through_air * absolute(through_air)
        self.mount.force = vector(-drag - linear * speed - constant * clip(speed / CRAWL, -1, 1), 0, 0)
        message = "there is a crosswind, but this model feels only a headwind. The model coefficients feels both"
        self.valid_while(has_crosswind(self.mount, self.wind) == 0, message, kind="ignored")
