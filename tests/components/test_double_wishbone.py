import csv

import casadi as ca
import numpy as np
import pytest
import yaml
from scipy.optimize import fsolve
from scipy.spatial.transform import Rotation

from components.suspension._fit import fitted_pose
from components.suspension.double_wishbone import DoubleWishbone
from cosim import InputError

NAMES = {
    "wheel_center": "axle_outboard",
    "lower_front": "lower_wishbone_inboard_front",
    "lower_rear": "lower_wishbone_inboard_rear",
    "lower_ball": "lower_wishbone_outboard",
    "upper_front": "upper_wishbone_inboard_front",
    "upper_rear": "upper_wishbone_inboard_rear",
    "upper_ball": "upper_wishbone_outboard",
    "tie_rod_inner": "trackrod_inboard",
    "tie_rod_outer": "trackrod_outboard",
}


def rotation(gibbs):
    return Rotation.from_quat([*gibbs, 1])


def fitted(axle, travel, rack_along_y):
    """The pose that a run uses. Its rack steers left, whichever way along y that is."""
    steers_left = np.sign(axle.assemble(axle.hardpoints, np.zeros(1), np.array([1e-3]))[0, 4])
    return ca.DM(fitted_pose(axle.fit, travel, steers_left * rack_along_y)).full().ravel()


@pytest.fixture(scope="module")
def open_kinematics(data):
    folder = data / "suspensions/open-kinematics"
    given = yaml.safe_load((folder / "geometry.yaml").read_text())["hardpoints"]
    points = {name: np.array([point[axis] for axis in "xyz"]) / 1000 for name, point in given.items()}
    axle = DoubleWishbone(hardpoints={k: points[v] for k, v in NAMES.items()}, travel=[-0.04, 0.12])
    lines = [line for line in (folder / "output.csv").read_text().splitlines() if not line.startswith("#")]
    return axle, points["axle_outboard"] - points["axle_inboard"], list(csv.DictReader(lines))


@pytest.mark.parametrize("kind", ["exact", "fit"])
def test_the_wishbone_meets_another_solvers_sweep(open_kinematics, kind):
    axle, design_axis, rows = open_kinematics
    assert len(rows) == 41
    for row in rows:
        point = {n: np.array([float(row[f"{n}_{a}"]) for a in "xyz"]) / 1000 for n in ("axle_outboard", "axle_inboard")}
        travel, rack = float(row["wheel_travel"]) / 1000, float(row["trackrod_inboard_y"]) / 1000 - 0.2
        exact = axle.assemble(axle.hardpoints, np.array([travel]), np.array([rack]))[0]
        pose = exact if kind == "exact" else fitted(axle, travel, rack)
        center = [pose[0] + axle.hardpoints["wheel_center"][0], pose[1]]
        assert np.linalg.norm(center - point["axle_outboard"][:2]) < 0.1e-3
        ours, theirs = rotation(pose[2:]).apply(design_axis), point["axle_outboard"] - point["axle_inboard"]
        assert np.degrees(np.arctan2(np.linalg.norm(np.cross(ours, theirs)), ours @ theirs)) < 0.02


def solve_apart(points, travel, rack):
    """The knuckle's center and rotation vector, from the five link lengths, by SciPy."""
    center = points["wheel_center"]

    def stretches(unknowns):
        moved = np.array([unknowns[0], unknowns[1], center[2] + travel])
        return [
            np.linalg.norm(
                moved
                + Rotation.from_rotvec(unknowns[2:]).apply(points[outer] - center)
                - points[inner]
                - [0, rack * (inner == "tie_rod_inner"), 0]
            )
            - np.linalg.norm(points[outer] - points[inner])
            for inner, outer in DoubleWishbone.links
        ]

    return fsolve(stretches, [*center[:2], 0.01, 0.01, 0.01], xtol=1e-9)


@pytest.mark.parametrize("source", ["saloon", "open-kinematics"])
def test_the_fit_holds_over_the_whole_range_of_travel_and_steer(open_kinematics, source):
    axle = DoubleWishbone() if source == "saloon" else open_kinematics[0]
    for travel in np.linspace(*axle.travel, 6):
        for rack in np.linspace(-axle.rack_travel, axle.rack_travel, 10):
            exact, pose = solve_apart(axle.hardpoints, travel, rack), fitted(axle, travel, rack)
            assert np.linalg.norm(np.add(pose[:2], [axle.hardpoints["wheel_center"][0], 0]) - exact[:2]) < 0.1e-3
            assert np.degrees((rotation(pose[2:]).inv() * Rotation.from_rotvec(exact[2:])).magnitude()) < 0.02


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"hardpoints": {"upper_front": [0.0, 0.63, 0.18], "upper_rear": [-0.03, 0.63, 0.18]}}, "cannot assemble at"),
        ({"hardpoints": {"upper_rear": [0.11, 0.39, 0.165]}}, "do not hold the wheel"),
        ({"hardpoints": {"tie_rod_outer": [-0.14, 0.33, -0.04]}}, "cannot assemble"),
        ({"hardpoints": {"wheel_center": [0, -0.7, 0]}}, "left wheel"),
        ({"hardpoints": {"upper_bal": [0, 0.7, 0]}}, 'Did you mean "upper_ball"'),
        ({"rack_travel": 0.3}, "cannot assemble at"),
    ],
)
def test_hardpoints_that_cannot_work_are_refused_with_the_cause(change, cause):
    with pytest.raises(InputError, match=cause):
        DoubleWishbone(**change)
