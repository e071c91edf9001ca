"""Values that follow the vehicle, and swaps whose defaults were once the saloon's."""

import math

import numpy as np
import pytest

import systems
from components.tire._rig import measure
from cosim import InputError


def stopping_distance(values):
    truck = systems.load("semi-truck", {"maneuver.speed": 20, **values}, maneuver="braking")
    return truck.simulate().metrics["stopping_distance"]


@pytest.mark.parametrize("swap", [{"tire.model": "pacejka-89"}, {"brake.model": "duo-servo-drum"}])
def test_the_truck_stops_as_well_on_other_tires_or_brakes(swap):
    assert stopping_distance(swap) == pytest.approx(stopping_distance({}), rel=0.15)


@pytest.mark.parametrize("model", ["calspan", "linear", "magic-formula", "pacejka-89"])
def test_a_swapped_tire_has_the_slope_and_the_peak_of_the_one_before(model):
    points = {"Fz": 32.4e3, "kappa": 0, "alpha": [-1e-3, 1e-3, *np.linspace(-0.5, 0.5, 201)], "gamma": 0, "Vx": 20}
    forces = [
        measure(systems.load("semi-truck", v).parts["tire.fl"], points)["Fy"] for v in ({}, {"tire.model": model})
    ]
    before, after = ([fy[0] - fy[1], np.ptp(fy)] for fy in forces)
    assert after == pytest.approx(before, rel=0.03)


def test_what_the_user_writes_for_the_new_model_wins_and_is_not_made_up_for():
    values = {"brake.model": "duo-servo-drum"}
    usual, larger = (systems.load("van", values | v).parts["brake.fl"] for v in ({}, {"brake.drum_radius": 0.2}))
    assert (larger.drum_radius, larger.cylinder_area) == (0.2, usual.cylinder_area)
    assert systems.load("van", values | {"brake.cylinder_area": 1e-4}).parts["brake.fl"].cylinder_area == 1e-4


def test_a_formula_car_with_no_preload_and_no_driver_values_has_the_understeer_of_one_with_them(data):
    found = [
        systems.load(data.parent / "cases" / name, {"maneuver.radius": 9.125}, maneuver="constant-radius").simulate()
        for name in ("formula-defaults.toml", "formula.toml")
    ]
    ours, by_hand = (math.degrees(run.metrics["understeer_gradient"]) * 9.81 for run in found)
    assert ours == pytest.approx(by_hand, abs=0.1)
    assert abs(found[0]["travel_fl"][0]) < 1e-3


def test_a_vehicle_that_names_no_road_stands_on_a_level_one(data):
    run = systems.load(data.parent / "cases/formula-no-road.toml").simulate(stop=0)
    assert sum(run[f"fz_{wheel}"][0] for wheel in ("fl", "fr", "rl", "rr")) == pytest.approx(280 * 9.81, rel=1e-3)


def test_a_trailers_preload_follows_its_load_and_that_of_the_car_the_nose_weight(tmp_path):
    (tmp_path / "car.toml").write_text(
        """format = 1
connections = [["chassis.hitch", "ball.tractor"], ["ball.trailer", "caravan.hitch"]]
vehicle = { mass = 1800, wheelbase = 2.8 }
axles.towed = ["tl", "tr"]
chassis.mounts.hitch = [-2.6, 0, -0.2]
components.ball = { model = "fifth-wheel", parameters = { roll_stiffness = 0, roll_damping = 0 } }
components.caravan = { model = "semitrailer" }
caravan = { mass = 900, inertia = [400, 1000, 1100], kingpin = [2.8, 0, -0.35], mounts.towed = [-0.3, 0, -0.46] }
"""
    )
    vehicle = systems.load(tmp_path / "car.toml", {"start.speed": 1})
    assert vehicle.parts["suspension.towed"].preload == pytest.approx(900 * 9.81 * 2.8 / 3.1 / 2)
    run = vehicle.simulate(stop=0)
    assert max(abs(run[f"travel_{wheel}"][0]) for wheel in vehicle.wheels) < 3e-3


def test_compliance_steer_adds_its_angle_to_the_understeer():
    def steer_needed(values):
        run = systems.load("saloon", {"start.speed": 15, "start.radius": 100, **values}).simulate(stop=0)
        return run["steer"][0] / 17.2, (run["fy_fl"][0] + run["fy_fr"][0]) / 2

    (rigid, _), (yielding, force) = steer_needed({}), steer_needed({"suspension.front.side_force_steer": 1e-5})
    assert yielding - rigid == pytest.approx(1e-5 * force, rel=0.15)


@pytest.mark.parametrize(
    ("vehicle", "slot", "model"),
    [("single-track", "brake", "disc"), ("motorcycle", "steering", "free"), ("cosserat-car", "suspension", "tabular")],
)
def test_a_pair_that_makes_no_sense_is_refused_by_name(vehicle, slot, model):
    with pytest.raises(InputError, match=f'the model "{model}" cannot serve {vehicle}'):
        systems.load(vehicle, {f"{slot}.model": model})


def test_a_start_that_the_highest_gear_cannot_hold_is_in_a_lower_one():
    level, climbing = (systems.load("saloon", {"start.speed": 18, "road.grade": g}).simulate(stop=1) for g in (0, 0.25))
    assert climbing["gear"][0] < level["gear"][0]
    assert climbing["ax"][0] == pytest.approx(0, abs=1e-3)
