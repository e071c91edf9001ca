"""Public hardpoint sets, `cosim kinematics`, and the tabular twin of a linkage."""

import csv
import json
import re
from pathlib import Path

import numpy as np
import pytest
import yaml
from scipy.spatial.transform import Rotation

import components
import systems
from components.suspension._fit import ROLL, fitted_pose
from cosim import CosimWarning, InputError
from systems.vehicles import kinematics

ENDS = {"inner": "Location Chassis", "outer": "Location Upright"}


def chrono(data, name):
    return json.loads(re.sub("//.*", "", (data / "suspensions" / f"{name}.json").read_text(encoding="utf-8")))


def arm(name, part):
    keys = {"front": "Location Chassis Front", "rear": "Location Chassis Back", "ball": "Location Upright"}
    return {f"{name}_{point}": part[key] for point, key in keys.items()}


def rod(name, part):
    return {f"{name}_{end}": part[key] for end, key in ENDS.items()}


def open_kinematics(data, name):
    points = yaml.safe_load((data / "suspensions/open-kinematics" / f"{name}.yaml").read_text())["hardpoints"]
    renamed = {"axle_outboard": "wheel_center", "trackrod_inboard": "tie_rod_inner"}
    renamed |= {"trackrod_outboard": "tie_rod_outer", "strut_top": "strut_top", "strut_bottom": "strut_bottom"}
    for level in ("lower", "upper"):
        for old, new in (("inboard_front", "front"), ("inboard_rear", "rear"), ("outboard", "ball")):
            renamed[f"{level}_wishbone_{old}"] = f"{level}_{new}"
    return {renamed[key]: [point[axis] / 1e3 for axis in "xyz"] for key, point in points.items() if key in renamed}


def hardpoint_set(data, name):
    """The model and its hardpoints."""
    if name.endswith("geometry"):
        return "macpherson" if "macpherson" in name else "double-wishbone", open_kinematics(data, name)
    file = chrono(data, name)
    if name.startswith("rill"):
        names = "wheel_center lower_rear lower_front lower_ball upper_rear upper_front upper_ball"
        return "double-wishbone", dict(
            zip([*names.split(), "tie_rod_inner", "tie_rod_outer"], list(file.values())[1:10], strict=True)
        )
    points = {"wheel_center": file["Spindle"]["COM"]}
    if name == "SolidAxle":
        for level in ("lower", "upper"):
            link = file[f"{level.title()} Link"]
            points |= {f"{level}_inner": link["Location Chassis"], f"{level}_outer": link["Location Axle"]}
        return "four-link", points
    points |= rod("tie_rod", file["Tierod"])
    if name == "MacPhersonStrut":
        strut = {"strut_top": file["Shock"]["Location Chassis"], "strut_bottom": file["Shock"]["Location Upright"]}
        return "macpherson", points | arm("lower", file["Control Arm"]) | strut
    if "MultiLink" in name:
        upper = arm("upper", file["Upper Arm"])
        for way in ("front", "rear"):
            points |= {f"upper_{way}_inner": upper[f"upper_{way}"], f"upper_{way}_outer": upper["upper_ball"]}
        return "multi-link", points | rod("lower_front", file["Trailing Link"]) | rod("lower_rear", file["Lateral"])
    return "double-wishbone", points | arm("lower", file["Lower Control Arm"]) | arm("upper", file["Upper Control Arm"])


def mover(pose, travel, origin):
    """Where points of a rigid part go, and its rotation, in a pose of x, y and a Gibbs vector."""
    turn = Rotation.from_quat([*pose[2:], 1])
    return lambda point: origin * [1, 0, 1] + [pose[0], pose[1], travel] + turn.apply(point - origin), turn


KNUCKLES = ["HMMWV_DoubleWishboneFront", "Sedan_DoubleWishbone", "rill_double_wishbone", "MacPhersonStrut"]
KNUCKLES += ["MultiLink", "Sedan_MultiLink", "geometry", "macpherson_geometry"]


def test_every_public_set_is_listed(data):
    files = [*(data / "suspensions").glob("*.json"), *(data / "suspensions").glob("*/*geometry.yaml")]
    assert {file.stem for file in files} == {*KNUCKLES, "SolidAxle"}


@pytest.mark.parametrize("name", KNUCKLES)
def test_public_hardpoints_assemble_and_every_link_keeps_its_length(data, name):
    model, points = hardpoint_set(data, name)
    part = components.model("suspension", model)(hardpoints=points)
    points = part.hardpoints
    left = np.sign(part.exact_pose(np.zeros(1), np.full(1, 1e-3))[0, 4])
    for travel in np.linspace(*part.travel, 7):
        for rack in np.linspace(-1, 1, 5) * part.rack_travel:
            exact = part.exact_pose(np.array([travel]), np.array([rack]))[0]
            running = fitted_pose(part.fit, travel, left * rack).full().ravel()
            for pose, tolerance in ((exact, 1e-9), (running, 1e-4)):
                move, turn = mover(pose, travel, points["wheel_center"])
                for inner, outer in part.links:
                    held = points[inner] + [0, rack * (inner == "tie_rod_inner"), 0]
                    length = np.linalg.norm(points[outer] - points[inner])
                    assert np.linalg.norm(move(points[outer]) - held) == pytest.approx(length, abs=tolerance)
                if model == "macpherson":
                    along = turn.apply(points["strut_top"] - points["strut_bottom"])
                    miss = np.cross(points["strut_top"] - move(points["strut_bottom"]), along / np.linalg.norm(along))
                    assert np.linalg.norm(miss) < 2 * tolerance


def test_the_public_solid_axle_keeps_its_four_links_in_heave_and_roll(data):
    model, points = hardpoint_set(data, "SolidAxle")
    part = components.model("suspension", model)(hardpoints=points)
    for heave in np.linspace(*part.travel, 7):
        for roll in (-0.09, 0, 0.05):
            pose = fitted_pose(part.fit, heave, roll, ROLL).full().ravel()
            move, turn = mover(pose, heave, part.hardpoints["wheel_center"] * [1, 0, 1])
            assert turn.as_rotvec()[0] == pytest.approx(roll, abs=1e-3)
            for level in ("lower", "upper"):
                for mirror in ([1, 1, 1], [1, -1, 1]):
                    inner, outer = (part.hardpoints[f"{level}_{end}"] * mirror for end in ENDS)
                    assert np.linalg.norm(move(outer) - inner) == pytest.approx(np.linalg.norm(outer - inner), abs=1e-4)


def read(path):
    rows = csv.DictReader(line for line in Path(path).read_text().splitlines() if not line.startswith("#"))
    return lambda name, rows=list(rows): np.array([float(row[name]) for row in rows])


def test_the_command_gives_another_solvers_sweep(data, cosim_cli):
    theirs = read(data / "suspensions/open-kinematics/output.csv")
    rows = zip(theirs("wheel_travel"), theirs("trackrod_inboard_y") - 200, strict=True)
    Path("points.csv").write_text("travel [mm],rack [mm]\n" + "".join(f"{t},{r}\n" for t, r in rows))
    keys = {f"hardpoints.{name}": point for name, point in open_kinematics(data, "geometry").items()}
    keys |= {"camber": -np.arctan(5 / 150), "travel": [-0.04, 0.12]}
    settings = [word for key, value in keys.items() for word in ("--set", f"suspension.front.{key}={value}")]
    outcome = cosim_cli("kinematics", "saloon", *settings, "--points", "points.csv", "--out", "out.csv")
    assert outcome.status == 0, outcome.err

    ours = read("out.csv")
    x, y, z = (theirs(f"axle_outboard_{axis}") - theirs(f"axle_inboard_{axis}") for axis in "xyz")
    assert ours("toe") == pytest.approx(np.radians(theirs("roadwheel_angle")), abs=1e-6)
    assert ours("camber") == pytest.approx(-np.arctan2(z, np.hypot(x, y)), abs=1e-6)
    assert ours("half_track") == pytest.approx(theirs("wheel_center_y") / 1e3, abs=1e-7)


@pytest.mark.parametrize("model", components.models("suspension"))
def test_the_command_prints_and_plots_every_model(cosim_cli, model):
    outcome = cosim_cli("kinematics", "saloon", "--set", f"suspension.model={model}", "--report", "k.html")
    assert outcome.status == 0, outcome.err
    assert ["0.000", "0.000", "-0.516", "0.000", "745.000"] in [line.split() for line in outcome.out.splitlines()]
    assert "Anti-pitch" in Path("k.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("table", "arguments", "message"),
    [
        ("travel,rack\n40,0\n", [], "travel [mm]"),
        ("travel,rack\n0.6,0\n", [], "cannot assemble"),
        ("travel,rack\n", [], "points.csv"),
        ("travel,rack\n0,0\n", ["--axle", "middle"], "front"),
        ("travel,rack\n0,0\n", ["--out", "out.toml"], ".csv"),
        ("travel,rack\n0,0\n", ["--out", "points.csv"], "overwritten"),
        ("travel,rak\n0,0\n", [], '"rack" is needed'),
    ],
)
def test_the_command_names_what_is_wrong(cosim_cli, table, arguments, message):
    Path("points.csv").write_text(table)
    outcome = cosim_cli("kinematics", "saloon", "--points", "points.csv", *arguments)
    assert outcome.status == 2
    assert message in outcome.err


def test_a_beam_has_no_tabular_twin(cosim_cli):
    outcome = cosim_cli("kinematics", "van", "--axle", "rear", "--out", "twin.toml")
    assert (outcome.status, Path("twin.toml").exists()) == (2, False)


def test_the_steering_axis_of_a_wishbone_joins_its_balls():
    part = components.model("suspension", "double-wishbone")()
    lower, upper = part.hardpoints["lower_ball"], part.hardpoints["upper_ball"]
    lean = (upper - lower) / (upper - lower)[2]
    axis = kinematics.steering_axis(part)
    assert [axis["caster"], axis["kingpin_inclination"]] == pytest.approx(-np.arctan(lean[:2]), abs=1e-6)
    assert axis["kingpin_offset"] == pytest.approx((lower - lower[2] * lean)[:2] - [0, 0.745], abs=1e-6)


def test_a_tabular_suspension_from_a_wishbones_sweep_drives_like_the_wishbone(cosim_cli):
    assert cosim_cli("kinematics", "saloon", "--out", "front.toml").status == 0
    assert cosim_cli("kinematics", "front.toml", "--axle", "rear", "--out", "both.toml").status == 0
    twin = systems.load("both.toml", {"start.speed": 22})
    assert {type(twin.parts[f"suspension.{axle}"]).__name__ for axle in twin.axles} == {"Tabular"}
    inputs = {"time": [0, 0.5, 1.5, 2.5, 3, 5], "steer": [0, 0.6, -0.6, 0.3, 0.3, 0], "brake": [0, 0, 0, 0, 0.25, 0.25]}
    ours, theirs = twin.simulate(inputs=inputs), systems.load("saloon", {"start.speed": 22}).simulate(inputs=inputs)
    assert np.abs(theirs["ay"]).max() > 4
    for name in ("yaw_rate", "ay", "roll", "pitch", "travel_fl", "travel_rr", "fz_fr"):
        assert np.abs(ours[name] - theirs[name]).max() < 0.01 * np.abs(theirs[name]).max(), name


def test_rough_curves_are_smoothed_with_a_warning_and_steps_are_refused():
    tabular = components.model("suspension", "tabular")
    with pytest.warns(CosimWarning, match="smoothed"):
        tabular(toe_curve=[[0.01 * i, 0.01 * (-1) ** i] for i in range(-9, 10)])
    with pytest.raises(InputError, match="camber_curve"):
        tabular(camber_curve=[[0, 0], [0, 0.1]])
