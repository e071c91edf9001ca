"""The `[vehicle]` table: a spec sheet."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from cosim import InputError, Parameter, Setting
from cosim.errors import suggest
from cosim.modeling.parameters import Configured, Option
from cosim.modeling.plausibility import require_plausible
from systems.resolving.sizing.figures import DRIVES

GRADIENT = "rad s^2/m"
INCH = 0.0254  # m
USUAL_ASPECT = 82  # percent, where a size does not say it
_METRIC = re.compile(
    r"(?:P|LT|T)?\s*(\d{2,3})\s*(?:/\s*(\d{2,3}))?\s*(?:[A-Z]?R|[-BD])F?\s*(\d{1,2}(?:\.\d)?)(?![\d.]).*"
)
_INCHES = re.compile(r"(\d{1,2}(?:\.\d+)?)\s*[X×]\s*\d{1,2}(?:\.\d+)?\s*[-R]\s*\d{1,2}(?:\.\d)?")
# The range in which a bare number is believed, from a scale model to a mining truck.
PLAUSIBLE = {
    "mass": (25, 1e6),
    "wheelbase": (0.15, 15),
    "track": (0.1, 8),
    "cg_height": (0.02, 5),
    "tire_radius": (0.02, 2.2),
    "steering_ratio": (0.5, 60),
    "ride_frequency": (0.3, 12),
    "roll_gradient": (0, 0.035),  # about 20 °/g
    "understeer_gradient": (0, 0.035),
    "grip": (0.05, 4),
    "top_speed": (0.5, 125),
    "drag_area": (0.005, 30),
    "downforce_area": (0, 15),
}
LEAST_POWER = 2.5  # W/kg
SHARES = (0.15, 0.85)


class ByAxle(Parameter):
    """One value for both axles, or one for each."""

    def __init__(self, unit: str, doc: str) -> None:
        super().__init__(None, unit, doc, gt=0, shape=(2,))

    def parse(self, value: Any) -> Any:
        return super().parse(value if value is None or isinstance(value, list | tuple | np.ndarray) else [value] * 2)


class TireSize(Option):
    """A size as the sidewall gives it. Its value is the radius."""

    unit = "m"
    doc = 'in place of tire_radius, as in "225/45 R17" or "20.5x7.0-13"'

    def parse(self, value: Any) -> float | None:
        if value is None:
            return None
        text = str(value).strip().upper()
        if match := _INCHES.fullmatch(text):
            return float(match[1]) * INCH / 2
        if match := _METRIC.fullmatch(text):
            width, aspect, rim = float(match[1]), float(match[2] or USUAL_ASPECT), float(match[3])
            # Racing tires give their diameter in millimeters where others give the aspect ratio.
            return aspect / 2000 if aspect > 100 else rim * INCH / 2 + width / 1000 * aspect / 100
        raise InputError('expected a size such as "225/45 R17" or "20.5x7.0-13"')


class Sheet(Configured):
    """A two-axle vehicle by the figures of a brochure. What is left out is estimated."""

    mass = Parameter(None, "kg", "as weighed, with its load", gt=0)
    wheelbase = Parameter(None, "m", gt=0)
    track = ByAxle("m", "one value, or [front, rear]")
    front_share = Parameter(None, "1", "of the weight", gt=0)
    cg_height = Parameter(None, "m", "of the whole vehicle", gt=0)
    tire_radius = Parameter(None, "m", "unloaded", gt=0)
    tire_size = TireSize()
    power = Parameter(None, "W", "the peak, of the engine or of all motors", gt=0)
    drive = Setting(None, "the driven axles: front, rear or all")
    yaw_inertia = Parameter(None, "kg m^2", "of the whole vehicle", gt=0)
    steering_ratio = Parameter(None, "1", "steering wheel over road wheels, straight ahead", gt=0)
    ride_frequency = ByAxle("Hz", "of a corner on its spring and its tire; one value, or [front, rear]")
    roll_gradient = Parameter(None, GRADIENT, 'as constant-radius reports it, as in "5 deg/g"', gt=0)
    understeer_gradient = Parameter(None, GRADIENT, "likewise")
    grip = Parameter(None, "1", "the tires' peak friction", gt=0)
    top_speed = Parameter(None, "m/s", gt=0)
    drag_area = Parameter(None, "m^2", "the drag coefficient times the frontal area", ge=0)
    downforce_area = Parameter(None, "m^2", "likewise; negative for lift")

    def check(self) -> None:
        if self.tire_size is not None and self.tire_radius is not None:
            raise InputError("takes a tire_size or a tire_radius, not both.", "tire_size")
        if self.drive is not None and self.drive not in list(DRIVES):
            raise InputError(f'drive = "{self.drive}" is not a choice. {suggest(str(self.drive), DRIVES)}', "drive")
        for key, (low, high) in PLAUSIBLE.items():
            require_plausible(key, self.given.get(key), self.members[key].unit, low, high, typical=(low * high) ** 0.5)
        require_plausible("power", self.given.get("power"), "W", max(LEAST_POWER * (self.mass or 0), 1500))
        require_plausible("front_share", self.given.get("front_share"), "1", 0, 1)
        if self.front_share is not None and not SHARES[0] <= self.front_share <= SHARES[1]:
            raise InputError(f"front_share must lie between {SHARES[0]} and {SHARES[1]}.", "front_share")

    def figures(self) -> dict[str, Any]:
        """What is given, in SI, with a tire's size as its radius."""
        given = {key: self[key] for key in self.members if self[key] is not None}
        if "tire_size" in given:
            given["tire_radius"] = given.pop("tire_size")
        return given
