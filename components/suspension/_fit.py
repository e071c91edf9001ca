"""Polynomials for a pose over two coordinates. A pose is a center's x and y, then a Gibbs vector."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from components.suspension._polynomial import Polynomial, expand, fit
from cosim import Value, entries, vector
from cosim.modeling.parameters import Array

POSITION_TOLERANCE = 0.08e-3  # m
ANGLE_TOLERANCE = math.radians(0.016)
# The sizes of fit that are tried in turn. Each gives, for every power of the travel, how many powers of the rack
# the leading angle has, and how many powers of that angle the rest of the pose has.
FITS = [
    ((8, 7, 5, 4, 2), (5, 4, 3, 2, 1)),
    ((10, 9, 8, 6, 4, 2), (7, 6, 5, 4, 3, 2)),
    ((13, 12, 11, 9, 7, 5, 3), (9, 8, 7, 6, 5, 4, 3)),
    ((17, 16, 15, 13, 11, 9, 7, 5, 3), (11, 10, 9, 8, 7, 6, 5, 4, 3)),
]
ROLL, STEER = 2, 4  # their places in a pose

ExactPose = Callable[[Array, Array], Array]


@dataclass(frozen=True)
class Fit:
    """The leading angle over travel and rack, the rest of the pose over travel and that angle, and the largest errors.

    The rest is nearly linear in that angle, so two stages need far fewer terms than one.
    """

    polynomials: dict[str, Polynomial]
    position_error: float
    angle_error: float

    def within(self, tolerances: float = 1) -> bool:
        return max(self.position_error / POSITION_TOLERANCE, self.angle_error / ANGLE_TOLERANCE) < tolerances

    def __str__(self) -> str:
        return f"the fit is {math.degrees(self.angle_error):.3f}° and {self.position_error * 1e3:.2f} mm off"


def steering_left(exact_pose: ExactPose) -> ExactPose:
    """The same pose, over a rack whose positive direction steers left."""
    sign = math.copysign(1, np.diff(exact_pose(np.zeros(2), np.array([0, 1e-4]))[:, STEER])[0])
    return lambda travel, rack: exact_pose(travel, sign * rack)


def fit_pose(exact_pose: ExactPose, rebound: float, bump: float, reach: float, leading: int = STEER) -> Fit:
    """The smallest polynomials within the tolerances, or else the largest. They are exact at the design position."""
    travel, rack = (
        grid.ravel()
        for grid in np.meshgrid(
            (bump + rebound) / 2 + (bump - rebound) / 2 * np.cos(np.linspace(0, np.pi, 13)),
            reach * np.cos(np.linspace(0, np.pi, 25)),
        )
    )
    design = exact_pose(np.zeros(1), np.zeros(1))[0]
    exact = exact_pose(travel, rack)
    others = np.arange(5) != leading
    for angle_sizes, rest_sizes in FITS:
        angle, fitted_angle = fit(travel, rack, exact[:, ~others], design[~others], angle_sizes)
        rest, fitted_rest = fit(travel, fitted_angle[:, 0], exact[:, others], design[others], rest_sizes)
        error = np.insert(fitted_rest, leading, fitted_angle[:, 0], axis=1) - exact
        position, turn = np.linalg.norm(error[:, :2], axis=1).max(), np.linalg.norm(error[:, 2:], axis=1).max()
        found = Fit({"angle": angle, "rest": rest}, position, 2 * turn)
        if found.within():
            break
    return found


def pose_near(
    polynomials: Mapping[str, Polynomial], travel: Value, rack: Value, leading: int = STEER
) -> Callable[[Value, Value], Value]:
    """A fit's pose over steps in travel and rack. With no step it is exact, and so are its first two derivatives."""
    angle, turn = expand(polynomials["angle"], travel, rack)
    rest, move = expand(polynomials["rest"], travel, angle)

    def pose(rise: Value, shift: Value) -> Value:
        turned = turn(rise, shift)
        others = entries(rest + move(rise, turned))
        return vector(*others[:leading], angle + turned, *others[leading:])

    return pose


def fitted_pose(polynomials: Mapping[str, Polynomial], travel: Value, rack: Value, leading: int = STEER) -> Value:
    """The pose that a fit's polynomials give."""
    return pose_near(polynomials, travel, rack, leading)(0, 0)
