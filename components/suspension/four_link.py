"""A beam axle on four links."""

from __future__ import annotations

from typing import ClassVar

import numpy as np

from components.suspension._beam import Beam
from components.suspension._fit import ROLL, fitted_pose
from components.suspension._linkage import Links, Placed
from components.suspension._polynomial import Polynomial
from cosim import Parameter, Value, derived, vector
from cosim.modeling.parameters import Array

RISE = 1.0  # m; the second coordinate of the linkage is the roll times this.


class FourLink(Links, Beam):
    """A live beam axle on two upper and two lower links, from the left side's hardpoints.

    Roll center, roll steer and anti-pitch follow from the links. One pair must be angled in plan to hold the
    beam sideways. A track bar would be a fifth link on a part with two freedoms, so there is none.
    """

    hardpoints = Parameter(
        {
            "wheel_center": [0.0, 0.745, 0.0],
            "lower_inner": [0.6, 0.55, -0.1],
            "lower_outer": [0.0, 0.55, -0.1],
            "upper_inner": [0.4, 0.45, 0.08],
            "upper_outer": [0.0, 0.15, 0.1],
        },
        "m",
        "the left side's points: inner on the body, and outer on the beam",
    )

    links = tuple((f"{rod}_inner{side}", f"{rod}_outer{side}") for rod in ("lower", "upper") for side in ("", "_right"))
    second_coordinate: ClassVar = "the roll's rise over a meter"
    ranges: ClassVar = "travel"

    @classmethod
    def constraints(cls, knuckle: Placed) -> list[Array]:
        return [*super().constraints(knuckle), 2 * RISE * knuckle.pose[..., ROLL] - knuckle.rack]

    def mirrored_points(self) -> dict[str, Array]:
        """The hardpoints and their mirror images, with the middle of the beam as the center."""
        left = self.points()
        right = {f"{name}_right": point * np.array([1, -1, 1]) for name, point in left.items()}
        return {**left, **right, "wheel_center": left["wheel_center"] * np.array([1, 0, 1])}

    @derived
    def wheel_offset(self) -> float:
        return float(self.points()["wheel_center"][1])

    @derived
    def fit(self) -> dict[str, Polynomial]:
        """The pose over heave and roll."""
        return self.checked_fit(self.mirrored_points(), RISE * np.abs(self.travel).mean() / self.wheel_offset)

    def half_track(self) -> Value:
        return self.wheel_offset

    def pose(self, heave: Value, roll: Value) -> Value:
        pose = fitted_pose(self.fit, heave, RISE * roll, ROLL)
        return vector(pose[:2], heave, pose[2:])
