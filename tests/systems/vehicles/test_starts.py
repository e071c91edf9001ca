"""A vehicle starts settled: at rest, while it accelerates, on any heading and on the first meters of a slope."""

import numpy as np
import pytest

import systems
from cosim import CosimWarning, System

WHEELS = ("fl", "fr", "rl", "rr")


def with_pedals(target, speed, throttle, brake):
    values = {
        "start.speed": speed,
        "components.throttle": {"model": "constant", "parameters": {"value": throttle}},
        "components.brake_pedal": {"model": "constant", "parameters": {"value": brake}},
        "connections": [
            ["throttle.output", "maneuver.driver.throttle"],
            ["brake_pedal.output", "maneuver.driver.brake"],
        ],
    }
    return systems.load(target, values)


def load_swing(run, prefix=""):
    loads = np.array([run[f"{prefix}fz_{wheel}"] for wheel in WHEELS])
    return np.ptp(loads, axis=1).max() / loads.mean()


@pytest.mark.parametrize(("target", "mass"), [("saloon", 700), ("saloon", 1310), ("van", 2400)])
def test_a_parked_car_has_no_locked_in_forces_and_the_height_of_a_rolling_one(target, mass):
    parked, rolling = (
        systems.load(target, {"chassis.mass": mass, "start.speed": speed}).simulate(stop=0.2) for speed in (0, 1)
    )
    assert max(abs(parked[f"f{axis}_{wheel}"]).max() for axis in "xy" for wheel in WHEELS) < 1
    assert parked["z"][0] == pytest.approx(rolling["z"][0], abs=2e-3)


@pytest.mark.parametrize(("speed", "throttle", "brake"), [(22, 0, 0), (15, 0.6, 0), (22, 0, 0.3), (-4, 0.3, 0)])
def test_a_car_whose_pedals_are_given_starts_settled(speed, throttle, brake):
    run = with_pedals("saloon", speed, throttle, brake).simulate(stop=0.5)
    assert run["vx"][0] == pytest.approx(speed, abs=1e-3)
    assert np.sign(abs(run["vx"][-1]) - abs(speed)) == (1 if throttle else -1)
    assert np.ptp(run["z"]) < 1e-3
    assert load_swing(run) < 0.04


@pytest.mark.slow
@pytest.mark.parametrize(
    ("target", "speed", "throttle", "brake"), [("saloon", 22, 0, 1), ("van", 20, 0, 1), ("saloon", 0, 1, 0)]
)
def test_a_car_with_a_floored_pedal_starts_on_its_wheels(target, speed, throttle, brake):
    run = with_pedals(target, speed, throttle, brake).simulate(stop=0.2)
    assert np.ptp(run["z"]) < 5e-3
    assert min(run[f"fz_{wheel}"].min() for wheel in WHEELS) > 0


def test_the_single_track_car_starts_with_the_acceleration_of_its_pedal():
    car = with_pedals("single-track", 15, 0, 0.3)
    assert car.simulate(stop=1)["vx"][-1] == pytest.approx(15 - 0.3 * car.parts["chassis"].max_deceleration, abs=1e-3)


def test_a_linear_model_of_an_accelerating_car_still_warns():
    with pytest.warns(CosimWarning, match="there is no equilibrium"):
        System(trim=True).add("car", with_pedals("single-track", 15, 0, 0.3)).linearize()


@pytest.mark.slow
def test_one_car_holds_its_speed_while_another_coasts():
    both = System(trim=True, integrator="adams-bashforth")
    both.add("held", systems.load("saloon", {"start.speed": 20})).add("free", with_pedals("saloon", 22, 0, 0))
    run = both.simulate(stop=1)
    assert np.abs(run["held.vx"] - 20).max() < 1e-3
    assert run["free.vx"][-1] < 21.7
    assert max(load_swing(run, "held."), load_swing(run, "free.")) < 0.01


@pytest.mark.parametrize("target", ["saloon", "single-track", "motorcycle"])
@pytest.mark.parametrize("yaw", [np.pi, -np.pi, 4.7, -9.0])
def test_the_start_takes_any_heading(target, yaw):
    run = systems.load(target, {"start.yaw": yaw, "start.speed": 10}).simulate(stop=1)
    assert run["yaw"] == pytest.approx(yaw, abs=1e-4)
    assert run["x"][-1] + 1j * run["y"][-1] == pytest.approx(10 * np.exp(1j * yaw), abs=1e-2)


@pytest.mark.parametrize("grade", [0.065, -0.1])
@pytest.mark.parametrize("table", ["x,y,z\n0,0,0\n100,0,{}\n", "x,z\n0,0\n100,{}\n"], ids=["track", "profile"])
def test_a_car_climbs_steadily_from_the_first_meter_of_a_slope(table, grade, tmp_path):
    (tmp_path / "hill.csv").write_text(table.format(100 * grade))
    run = systems.load("saloon", {"road.file": str(tmp_path / "hill.csv"), "start.speed": 20}).simulate(stop=2)
    assert np.ptp(run["z"] - grade * run["x"]) < 1e-4
    assert load_swing(run) < 1e-3
