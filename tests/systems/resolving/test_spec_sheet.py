import json
import math
import shutil

import numpy as np
import pytest

import systems
from components.tire.tmeasy import TMeasy
from cosim import CosimWarning, InputError, Table, lookup
from cosim.compiler import toolchain
from systems.loading import describe

G, PER_G = 9.81, math.degrees(9.80665)
SHEET = """format = 1
[vehicle]
mass = "1480 kg"
wheelbase = 2.7
front_share = 0.58
cg_height = 0.55
"""
HARDPOINTS = """Point;X [mm];Y [mm];Z [mm]
Wheel center;0;600;0
lower_front;150;200;-130
lower_rear;-150;200;-130
lower_ball;5;570;-120
upper_front;130;260;60
upper_rear;-130;260;60
upper_ball;-10;550;110
tie_rod_inner;60;210;-97
tie_rod_outer;70;575;-80
"""


@pytest.fixture
def car(tmp_path):
    def car(text="", name="car.toml", head=SHEET):
        (tmp_path / name).write_text(head + text)
        return tmp_path / name

    return car


def weighed(target, values=None):
    """What scales, a tape and a level would show of the parked vehicle."""
    vehicle = systems.load(target, {**(values or {}), "maneuver.speed": 0}, maneuver="step-steer")
    start = {name: column[0] for name, column in vehicle.simulate(stop=0).items()}
    chassis, loads = vehicle.parts["chassis"], np.array([start[f"fz_{wheel}"] for wheel in vehicle.wheels])
    moment = chassis.mass * start["z"]
    for axle, wheel in (("front", "fl"), ("rear", "rl")):
        x, _, z = chassis.mounts[axle]
        hub = start["z"] - start["pitch"] * x + z + start[f"travel_{wheel}"]
        moment += 2 * vehicle.parts[f"suspension.{axle}"].unsprung_mass * hub
    return {
        "mass": loads.sum() / G,
        "front_share": loads[:2].sum() / loads.sum(),
        "wheelbase": chassis.mounts["front"][0] - chassis.mounts["rear"][0],
        "cg_height": moment / (loads.sum() / G),
        "sag": max(abs(start[f"travel_{wheel}"]) for wheel in vehicle.wheels),
    }


AS_GIVEN = {"mass": 1480, "front_share": 0.58, "wheelbase": 2.7, "cg_height": 0.55, "sag": 0}


def test_a_sheet_gives_a_car_that_weighs_and_stands_as_it_says(car):
    assert weighed(car()) == pytest.approx(AS_GIVEN, rel=1e-3, abs=5e-4)


@pytest.mark.parametrize(
    ("size", "radius"),
    [("225/45 R17", 0.31715), ("P225/45ZR17 94Y", 0.31715), ("315/80 R22.5", 0.53775), ("20.5x7.0-13", 0.26035)],
)
def test_a_tire_size_gives_the_radius(car, size, radius):
    assert systems.load(car(f'tire_size = "{size}"')).parts["tire.rl"].radius == pytest.approx(radius)


def test_the_given_power_and_top_speed_are_those_of_a_run(car):
    file = car('power = "150 PS"\ntop_speed = "205 km/h"')
    vehicle = systems.load(file, {"start.speed": 50})
    curve = vehicle.parts["driveline"].full_load
    assert (curve.x.values * curve.y.values).max() == pytest.approx(150 * 735.5, rel=0.01)
    run = vehicle.simulate(inputs={"time": [0, 150], "throttle": [1, 1]})
    assert 3.6 * run["vx"][-1] == pytest.approx(205, rel=0.015)


def test_the_sheet_is_met_on_own_tires_and_hardpoints(car, tmp_path, data):
    (tmp_path / "points.csv").write_text(HARDPOINTS)
    shutil.copy(data / "tires/mfeval_FSAE_Defaults.tir", tmp_path / "slick.tir")
    sheet = {"mass": 280, "wheelbase": 1.55, "front_share": 0.47, "cg_height": 0.3}
    text = "".join(f"{key} = {value}\n" for key, value in sheet.items())
    text += 'grip = 1.5\nsteering_ratio = 4.5\nroll_gradient = "1.1 deg/g"\nundersteer_gradient = "1 deg/g"\n'
    text += '[tire]\nfile = "slick.tir"\n[suspension]\nhardpoints = "points.csv"\ntravel = [-0.035, 0.035]'
    file = car(text, head="format = 1\n[vehicle]\n")
    assert weighed(file) == pytest.approx({**sheet, "sag": 0}, rel=2e-3, abs=1e-3)
    vehicle = systems.load(file, maneuver="constant-radius")
    assert vehicle.parts["suspension.rear"].hardpoints["wheel_center"] == pytest.approx([0, 0.6, 0])
    found = vehicle.simulate().metrics
    assert found["steering_ratio"] == pytest.approx(4.5, rel=0.03)
    assert [found[f"{key}_gradient"] * PER_G for key in ("roll", "understeer")] == pytest.approx([1.1, 1], abs=0.1)


def test_a_table_that_lacks_a_hardpoint_says_so(car, tmp_path):
    (tmp_path / "points.csv").write_text("name,x,y,z\nwheel_center,0,0.76,0\n")
    with pytest.warns(CosimWarning, match="suspension.front lack lower_front, .*tie_rod_outer"):
        systems.load(car('[suspension.front]\nhardpoints = "points.csv"'))


def test_a_later_table_changes_the_finished_car_and_nothing_makes_up_for_it(car):
    file = car()
    usual, stiffer = (systems.load(file, v).parts for v in ({}, {"suspension.front.anti_roll_rate": 1e5}))
    assert stiffer["suspension.rear"].anti_roll_rate == usual["suspension.rear"].anti_roll_rate > 0
    heavier = weighed(file, {"chassis.mass": usual["chassis"].mass + 100})
    assert (heavier["mass"], heavier["sag"]) == pytest.approx((1580, 0), abs=0.01)


def test_a_table_beside_the_sheet_wins_with_a_warning(car):
    with pytest.warns(CosimWarning, match=r"mass = 1480.0 is not met: the slot tables make it 1177.6 kg"):
        assert systems.load(car("[chassis]\nmass = 1000")).parts["chassis"].mass == 1000


def test_a_model_of_ones_own_needs_no_duties(car):
    class Measured(TMeasy):
        wear = Table([[0, 1], [1e4, 0.9]], "N", "1")

        def grip(self, slip):
            lookup(self.wear, slip.load)
            return super().grip(slip)

    assert systems.load(car(), {"tire.model": Measured}).parts["tire.fl"].radius == pytest.approx(0.308, abs=1e-3)
    lower = weighed("saloon", {"tire.model": Measured, "vehicle.cg_height": 0.5})
    assert lower["cg_height"] == pytest.approx(0.5, abs=1e-3)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("power = 110", '"110 kW"'),
        ("track = 1560", '"1560 mm"'),
        ("top_speed = 205", '"205 km/h"'),
        ("understeer_gradient = 3", '"3 deg/g"'),
        ('tire_size = "big"', "expected a size"),
        ('drive = "back"', "not a choice"),
        ("wheelbas = 2", 'Did you mean "wheelbase"'),
        ("yaw_inertia = 50", "wheels and axles alone"),
        ('power = "30 kW"\ndrag_area = 0.8\ntop_speed = "250 km/h"', "top_speed cannot be met: 30 kW"),
        ('ride_frequency = 2.5\nroll_gradient = "8 deg/g"', "roll_gradient cannot be met.*springs hold"),
    ],
)
def test_a_sheet_that_is_wrong_or_cannot_be_met_is_refused_with_the_reason(car, text, cause):
    with pytest.raises(InputError, match=rf"car.toml: \[vehicle\].*{cause}"):
        systems.load(car(text))


def test_mass_and_wheelbase_are_required(car):
    with pytest.raises(InputError, match="needs wheelbase"):
        systems.load(car("mass = 1000", head="format = 1\n[vehicle]\n"))


@pytest.mark.parametrize(
    ("mass", "wheelbase", "printed"),
    [
        (830, 2.16, {"track": 1.284, "tire_radius": 0.261}),
        (1020, 2.299, {"track": 1.37, "cg_height": 0.6, "tire_radius": 0.284}),
        (1690, 2.66, {"track": 1.67, "cg_height": 0.47, "tire_radius": 0.338}),
        (2100, 3.45, {"track": 1.81, "cg_height": 0.679, "tire_radius": 0.344}),
        (7150, 3.6, {"track": 2.1, "tire_radius": 0.467}),
    ],
)
def test_the_estimates_come_near_the_textbooks_vehicles(car, mass, wheelbase, printed):
    file = car(f"mass = {mass}\nwheelbase = {wheelbase}", head="format = 1\n[vehicle]\n")
    estimated = describe(file).vehicle.sheet.estimated
    assert {key: np.max(estimated[key]) for key in printed} == pytest.approx(printed, rel=0.3)


def test_the_saloons_weight_moves_with_no_compiling_and_its_mass_wheelbase_and_ride_height_stay(monkeypatch):
    before = weighed("saloon")
    monkeypatch.setattr(toolchain, "_compile", None)
    for share in np.linspace(0.45, 0.65, 9):
        after = weighed("saloon", {"vehicle.front_share": share})
        assert after == pytest.approx({**before, "front_share": share}, rel=5e-4, abs=2e-4)


@pytest.mark.parametrize(("key", "value"), [("mass", 1600), ("wheelbase", 3.0), ("cg_height", 0.45)])
def test_a_key_changes_what_it_names_on_a_vehicle_with_no_sheet(key, value):
    assert weighed("saloon", {f"vehicle.{key}": value}) == pytest.approx(
        {**weighed("saloon"), key: value}, rel=1e-3, abs=3e-4
    )


def test_the_single_track_model_takes_an_understeer_gradient():
    values = {"vehicle.understeer_gradient": "3 deg/g", "vehicle.front_share": 0.5, "vehicle.wheelbase": 3}
    gain = systems.load("single-track", values | {"maneuver.speed": 20}, maneuver="step-steer").simulate().metrics
    assert gain["yaw_gain"] == pytest.approx(20 / (3 + 3 / PER_G * 400) / 17.1, rel=1e-3)


def test_a_higher_motorcycle_keeps_its_inertia_about_its_center_of_mass():
    chassis = systems.load("motorcycle", {"vehicle.cg_height": 0.6}).parts["chassis"]
    assert chassis.ground_inertia[0] - 290 * 0.6**2 == pytest.approx(80 - 290 * 0.4956**2)


def test_a_part_that_is_called_vehicle_keeps_its_table(car):
    file = car('[components.vehicle]\nmodel = "constant"\n[vehicle]\nvalue = 3', head="format = 1\n")
    assert systems.load(file).simulate(stop=0)["vehicle.output"][0] == 3


@pytest.mark.parametrize("target", ["formula-student", "electric-crossover", "semi-truck", "motorcycle", "city-car"])
def test_a_vehicle_that_is_written_in_full_is_the_same_vehicle(cosim_cli, target):
    assert cosim_cli("new", target, "full.toml", "--full").status == 0
    ours, theirs = (json.loads(cosim_cli("show", name, "--json").out) for name in ("full.toml", target))
    for part, original in zip(ours, theirs, strict=True):
        for each, wanted in zip(part["parameters"], original["parameters"], strict=True):
            if isinstance(wanted["value"], float | list) and np.asarray(wanted["value"]).dtype == float:
                assert np.asarray(each["value"]) == pytest.approx(np.asarray(wanted["value"]), rel=1e-6), each
            else:
                assert each["value"] == wanted["value"]


@pytest.mark.parametrize("target", ["car.toml", "electric-crossover"])
def test_the_driver_passes_the_lane_change_and_does_not_weave_at_speed(car, target, monkeypatch):
    monkeypatch.chdir(car().parent)
    assert systems.load(target, maneuver="lane-change").simulate().metrics["passed"]
    fast = systems.load(target, {"maneuver.speed": 48, "maneuver.offset": 0.3}, maneuver="lane-change").simulate(
        stop=12
    )
    assert np.abs(fast["ay"][-100:]).max() < 0.05
