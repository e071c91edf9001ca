"""Suspensions from hardpoints: solved exactly when they are made, and run on a fit whose error is checked."""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from components.suspension._independent import Independent
from cosim import InputError, Value, derived, vector
from cosim.parameters import Array

POSITION_TOLERANCE = 0.08e-3  # m
ANGLE_TOLERANCE = math.radians(0.016)
# The sizes of fit that are tried in turn: for each power of the travel, how many powers of the rack it has.
FITS = [(8, 7, 5, 4, 2), (10, 9, 8, 6, 4, 2), (13, 12, 11, 9, 7, 5, 3), (17, 16, 15, 13, 11, 9, 7, 5, 3)]


def rotate(gibbs: Array, vectors: Array) -> Array:
    """Vectors turned by Gibbs vectors: the axis times the tangent of half the angle."""
    turned = np.cross(gibbs, vectors)
    scale = 2 / (1 + np.sum(gibbs**2, axis=-1, keepdims=True))
    return np.asarray(vectors + scale * (turned + np.cross(gibbs, turned)))


class Placed:
    """A left knuckle in many poses at once. A pose is its center's x and y, then its Gibbs vector."""

    def __init__(self, points: Mapping[str, Array], pose: Array, travel: Array, rack: Array) -> None:
        self.points, self.pose, self.travel, self.rack = points, pose, travel, rack

    def on_knuckle(self, name: str) -> Array:
        """Where a hardpoint of the knuckle has moved to."""
        design = self.points["wheel_center"]
        x, y, z = np.broadcast_arrays(self.pose[..., 0] + design[0], self.pose[..., 1], self.travel + design[2])
        return np.asarray(np.stack([x, y, z], axis=-1) + rotate(self.pose[..., 2:], self.points[name] - design))

    def on_body(self, name: str) -> Array:
        """Where a hardpoint of the body is. The inner end of the tie rod moves with the rack, along y."""
        return np.asarray(self.points[name] + np.multiply.outer(self.rack * (name == "tie_rod_inner"), [0, 1, 0]))

    def stretch(self, inner: str, outer: str) -> Array:
        """How much longer a link is than at the design position."""
        length = np.linalg.norm(self.on_knuckle(outer) - self.on_body(inner), axis=-1)
        return np.asarray(length - np.linalg.norm(self.points[outer] - self.points[inner]))


class Linkage(Independent):
    """A knuckle held by five constraints. A subclass declares `hardpoints` and lists its `links`.

    The hardpoints are the left wheel's, in any axes parallel to the body's with y = 0 in its middle plane.
    """

    hardpoints: Any
    links: ClassVar[tuple[tuple[str, str], ...]]
    """Pairs of a point on the body and one on the knuckle that keep their distance."""

    @classmethod
    def constraints(cls, knuckle: Placed) -> list[Array]:
        """Five lengths that are zero when the linkage is assembled."""
        return [knuckle.stretch(*link) for link in cls.links]

    @classmethod
    def assemble(cls, points: Mapping[str, Array], travel: Array, rack: Array) -> Array:
        """The exact pose for each travel and each rack position along y, followed out from the design position."""
        pose = np.tile([0.0, points["wheel_center"][1], 0, 0, 0], (len(travel), 1))
        nudges = np.vstack([np.zeros(5), 1e-7 * np.eye(5)])[:, None, :]
        branch = None
        for share in (0, 0.25, 0.5, 0.7, 0.85, 1):
            for _ in range(20):
                errors = np.stack(cls.constraints(Placed(points, pose + nudges, share * travel, share * rack)), -1)
                jacobian = np.moveaxis(errors[1:] - errors[0], 0, -1) / 1e-7
                determinant = np.linalg.det(jacobian)
                if branch is None and not np.linalg.cond(jacobian[0]) < 1e5:
                    raise InputError("the hardpoints cannot assemble: the links do not hold the wheel.", "hardpoints")
                branch = np.sign(determinant) if branch is None else branch
                failed = ~(np.abs(errors[0]).max(axis=-1) < (1e-11 if share == 1 else 1e-5))
                if not failed.any() or not determinant.all():
                    break
                pose = pose - np.clip(np.linalg.solve(jacobian, errors[0][..., None])[..., 0], -0.2, 0.2)
            if (failed := failed | (np.sign(determinant) != branch)).any():
                at = np.argmin(np.where(failed, np.hypot(travel, rack), np.inf))
                raise InputError(
                    f"the hardpoints cannot assemble at a travel of {share * travel[at] * 1e3:.0f} mm with the rack "
                    f"at {share * rack[at] * 1e3:.0f} mm. Check them, or reduce travel or rack_travel.",
                    "hardpoints",
                )
        return pose

    def check(self) -> None:
        super().check()
        if self.hardpoints["wheel_center"][1] <= 0:
            raise InputError("the hardpoints are the left wheel's, so wheel_center needs y > 0.", "hardpoints")

    @derived
    def fit(self) -> dict[str, Array]:
        """For each power of the travel, the pose's coefficients for the powers of the rack."""
        points = tuple((name, tuple(point)) for name, point in self.hardpoints.items())
        return _fit(type(self), points, -abs(self.travel[0]), self.travel[1], self.rack_travel)  # type: ignore[arg-type]

    def pose(self, travel: Value, rack: Value, side: Value) -> Value:
        powers = [1, rack]
        while len(powers) < self.fit["0"].shape[1]:
            powers.append(powers[len(powers) // 2] * powers[(len(powers) + 1) // 2])
        pose = 0
        for coefficients in reversed(self.fit.values()):
            # Apart, the even and the odd powers serve both sides.
            even, odd = (
                coefficients[:, first::2] @ vector(*powers[first : coefficients.shape[1] : 2]) for first in (0, 1)
            )
            pose = pose * travel + (even + side * odd)
        return pose


@functools.lru_cache(maxsize=64)
def _fit(
    linkage: type[Linkage], hardpoints: tuple[tuple[str, Any], ...], rebound: float, bump: float, reach: float
) -> dict[str, Array]:
    """The smallest polynomial within the tolerances, exact at the design position. Its rack steers left."""
    points = {name: np.array(point) for name, point in hardpoints}
    travel, rack = (
        grid.ravel()
        for grid in np.meshgrid(
            (bump + rebound) / 2 + (bump - rebound) / 2 * np.cos(np.linspace(0, np.pi, 13)),
            reach * np.cos(np.linspace(0, np.pi, 25)),
        )
    )
    design, steered = linkage.assemble(points, np.zeros(2), np.array([0, 1e-4]))
    exact = linkage.assemble(points, travel, math.copysign(1, steered[4]) * rack) - design
    scale = max(bump, -rebound)
    for sizes in FITS:
        terms = [(i, j) for i, size in enumerate(sizes) for j in range(size)][1:]
        basis = np.stack([(travel / scale) ** i * (rack / reach) ** j for i, j in terms], axis=-1)
        solution = np.linalg.lstsq(basis, exact)[0]
        error = basis @ solution - exact
        position, angle = (
            np.linalg.norm(error[:, :2], axis=1).max(),
            2 * np.linalg.norm(error[:, 2:], axis=1).max(),
        )
        if position < POSITION_TOLERANCE and angle < ANGLE_TOLERANCE:
            columns = np.vstack([design, solution / [[scale**i * reach**j] for i, j in terms]]).T
            return {str(i): block for i, block in enumerate(np.split(columns, np.cumsum(sizes)[:-1], axis=1))}
    raise InputError(
        f"the linkage comes too near a dead point to be fitted: the fit is {math.degrees(angle):.3f}° and "
        f"{position * 1e3:.2f} mm off. Reduce travel or rack_travel.",
        "hardpoints",
    )
