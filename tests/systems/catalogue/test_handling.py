"""Trim in a turn, the linear models of cars, the single-track car and the planar chassis."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from systems import load

RATIO = 17.1


def thesis(mass, inertia, a, b, front, rear, v):
    """Equation 2-19: A and B for sideslip and yaw rate."""
    moment, speed = b * rear - a * front, abs(v)
    matrix = [
        [-(front + rear) / (mass * speed), moment / (mass * speed**2) - v / speed],
        [moment / inertia, -(a**2 * front + b**2 * rear) / (inertia * speed)],
    ]
    return np.array(matrix), v / speed * np.array([front / (mass * speed), a * front / inertia])


def single_track(mass, inertia, a, b, front, rear, v, **more):
    keys = ["chassis.mass", "chassis.yaw_inertia", "chassis.a", "chassis.b"]
    keys += ["tire.front.cornering_stiffness", "tire.rear.cornering_stiffness", "start.speed"]
    return load("single-track", {**dict(zip(keys, (mass, inertia, a, b, front, rear, v), strict=True)), **more})


CAR = (1400.0, 2100.0, 1.2, 1.5, 9e4, 1.1e5)


@settings(max_examples=25)
@given(
    st.floats(5, 4e4),
    st.floats(1, 2e5),
    st.floats(0.1, 4),
    st.floats(0.1, 4),
    st.floats(100, 1e6),
    st.floats(100, 1e6),
    st.floats(0.02, 120) | st.floats(-40, -0.02),
)
def test_single_track_has_the_eigenvalues_of_the_thesis(mass, inertia, a, b, front, rear, v):
    car = mass, inertia, a, b, front, rear, v
    found, matrix = single_track(*car).linearize().eigenvalues, thesis(*car)[0]
    expected = np.linalg.eigvals(matrix)
    assert np.sort_complex(found) == pytest.approx(np.sort_complex(expected), rel=1e-9, abs=1e-9)


@pytest.mark.parametrize("speed", ["90 km/h", "-7"])
def test_command_gives_just_the_two_eigenvalues(cosim_cli, speed):
    outcome = cosim_cli("linearize", "single-track", "--speed", speed, "--set", "chassis.mass=1300", "--json")
    found = np.array(json.loads(outcome.out)["eigenvalues"]) @ [1, 1j]
    matrix = thesis(1300, 1850, 1.064, 1.596, 135e3, 127e3, -7 if speed == "-7" else 25)[0]
    assert np.sort_complex(found) == pytest.approx(np.sort_complex(np.linalg.eigvals(matrix)), abs=1e-9)


@pytest.mark.parametrize("v", [25.0, -4.0])
def test_single_track_simulates_the_response_of_the_thesis(v):
    from scipy.signal import lsim

    time = np.arange(301) / 100
    steer = np.interp(time, [0, 0.5, 0.7], [0, 0, 0.4])
    result = single_track(*CAR, v).simulate(inputs={"time": time, "steer": steer, "gear": np.sign(v) + 0 * time})
    a, b = thesis(*CAR, v)
    expected = lsim((a, b[:, None], [[0, 1]], [[0]]), steer / RATIO, time)[1]
    assert result["yaw_rate"] == pytest.approx(expected, abs=1e-4 * np.abs(expected).max())


def test_rear_steer_in_step_with_the_front_moves_the_car_sideways_with_no_yaw():
    point = single_track(*CAR, 20.0, **{"steering.rear_ratio": 1.0, "start.steer": 0.171}).linearize().operating_point
    assert (point["yaw_rate"], point["vy"]) == pytest.approx((0, 20 * 0.01), abs=1e-8)


def test_critical_speed_of_an_oversteering_car_is_the_closed_form(cosim_cli):
    outcome = cosim_cli(
        *("linearize", "single-track", "--set", "tire.rear.cornering_stiffness=60000"),
        *("--vary", "start.speed=36 km/h:180 km/h:3", "--json", "--report", "locus.html"),
    )
    expected = 2.66 * np.sqrt(135e3 * 60e3 / (1150 * (1.064 * 135e3 - 1.596 * 60e3)))
    assert json.loads(outcome.out)["root_locus"]["critical"] == pytest.approx(3.6 * expected, rel=1e-5)
    assert f"<dd>{3.6 * expected:.5g} " in Path("locus.html").read_text(encoding="utf-8")


def test_single_track_launches_stops_and_stays():
    inputs = {"time": [0, 2, 2, 6], "throttle": [0.5, 0.5, 0, 0], "brake": [0, 0, 0.2, 0.2], "steer": [2, 2, 2, 2]}
    result = load("single-track").simulate(inputs={**inputs, "gear": [1, 1, 1, 1]})
    assert result["vx"].max() == pytest.approx(4, abs=0.01)
    assert abs(result["vx"][-1]) < 1e-9
    # At walking pace the car turns as its geometry says, over the 8 m that it goes.
    assert result["yaw"][-1] == pytest.approx(8 * 2 / RATIO / 2.66, rel=0.01)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("quarter-car", "--speed", "3"), "--speed is for vehicles"),
        (("single-track", "--radius", "50", "--steer", "1"), "not both"),
        (("single-track", "--radius", "0"), "cannot be zero"),
        (("single-track", "--speed", "3 kg"), "speed"),
        (("single-track", "--vary", "chassis.mass=900,1000"), "FROM:TO:COUNT"),
        (("single-track", "--vary", "chassis.mas=900:1000:3"), 'Did you mean "mass"'),
        (("single-track", "--set", "tire.model=tmeasy"), "a Patch is not a Hub"),
    ],
)
def test_command_names_what_is_wrong(cosim_cli, arguments, message):
    outcome = cosim_cli("linearize", *arguments)
    assert (outcome.status, message in outcome.err) == (2, True), outcome.err


@pytest.mark.parametrize(("speed", "radius"), [(20, 60), (3, -7), (-4, 20)])
def test_saloon_stays_on_the_circle_that_it_is_trimmed_for(speed, radius):
    car = load("saloon", {"start.speed": speed, "start.radius": radius, "start.yaw": 1.0})
    point = car.linearize().operating_point
    held = {"steer": [point["steer"]], "throttle": [point["throttle"]], "gear": [np.sign(speed)], "automatic": [1]}
    result = car.simulate(inputs={"time": [0], **held}, stop=3)
    center = radius * 1j * np.exp(1j)
    assert np.abs(result["x"] + 1j * result["y"] - center) == pytest.approx(abs(radius), abs=2e-3)


def test_steer_angle_and_radius_name_the_same_turn():
    by_radius = load("saloon", {"start.radius": 60}).simulate(stop=0)
    by_steer = load("saloon", {"start.steer": by_radius["steer"][0]}).simulate(stop=0)
    assert by_steer["yaw_rate"] == pytest.approx(by_radius["yaw_rate"], rel=1e-5)


@pytest.mark.parametrize("start", [{}, {"start.radius": 80, "start.yaw": 2.0}], ids=["straight", "turning"])
def test_linear_model_predicts_the_saloon_under_a_small_steer(start):
    import control

    car = load("saloon", {"start.speed": 20, **start})
    model = car.linearize()
    assert model.trivial == ["x", "y", "yaw"]
    assert -model.eigenvalues.real.max() > 1e-3

    point, time, names = model.operating_point, np.arange(401) / 100, ["yaw_rate", "ay", "roll", "vy", "fy_fl"]
    steer = np.radians(0.2) * np.interp(time, [0, 0.2, 0.3, 2, 2.1], [0, 0, 1, 1, -1])
    held = {"throttle": point["throttle"] + 0 * time, "gear": 1 + 0 * time, "automatic": 1 + 0 * time}
    result = car.simulate(inputs={"time": time, "steer": point["steer"] + steer, **held})
    predicted = control.forced_response(model.select("steer", names).to_control(), time, steer).outputs
    for name, linear in zip(names, predicted, strict=True):
        error = np.abs(result[name] - point[name] - linear).max() / np.abs(linear).max()
        assert error < 0.01, name


def test_released_brake_has_the_slope_of_a_pressed_one():
    car, time = load("saloon", {"start.speed": 20}), np.array([0, 1])
    model = car.linearize()
    held = {"throttle": model.operating_point["throttle"] + 0 * time, "gear": [1, 1], "automatic": [1, 1]}
    result = car.simulate(inputs={"time": time, "steer": [0, 0], "brake": [0.005, 0.005], **held})
    assert 0.005 * model.frequency_response("brake", "ax", 0.1).real == pytest.approx(result["ax"][-1], rel=0.03)


def test_saloon_turns_like_a_single_track_car_with_its_effective_axle_stiffnesses():
    """They come from one gentle turn at 20 m/s: each axle's share of the force over the slip that it seems to have."""
    saloon, mass, a, b = load("saloon", {"start.speed": 20, "start.radius": 4000}), 1150, 1.064, 1.596
    turn, mounts = saloon.linearize().operating_point, saloon.parts["chassis"].mounts
    slips = [(turn["vy"] + mounts[axle][0] * turn["yaw_rate"]) / turn["vx"] for axle in ("front", "rear")]
    force = mass * turn["ay"] / (a + b)
    stiffnesses = force * b / (turn["steer"] / RATIO - slips[0]), force * a / -slips[1]
    catalogue = load("single-track").parts
    assert [catalogue[f"tire.{axle}"].cornering_stiffness for axle in mounts if axle != "aero"] == pytest.approx(
        stiffnesses, rel=0.01
    )
    for speed in (5.0, 12.0, 30.0):
        full, simple = (
            load(name, {"start.speed": speed}).linearize().frequency_response("steer", "yaw_rate", 0).real
            for name in ("saloon", "single-track")
        )
        assert simple == pytest.approx(full, rel=0.05)


def test_planar_chassis_has_the_steady_turn_of_the_rigid_one_up_to_the_limit():
    rigid, planar = (
        load("saloon", {"chassis.model": model, "start.radius": 55}).simulate(stop=0) for model in ("rigid", "planar")
    )
    assert planar["ay"] == pytest.approx(400 / 55, rel=1e-3)
    assert (planar["roll"], planar["pitch"]) == (0, 0)
    for name in ("steer", "fz_fl", "fz_fr", "fz_rl", "fz_rr", "fy_fr", "fy_rr"):
        assert planar[name] == pytest.approx(rigid[name], rel=0.01), name


def test_planar_chassis_on_linear_tires_moves_as_newton_says():
    car = load("saloon", {"chassis.model": "planar", "tire.model": "linear", "aero.area": 0}, maneuver="step-steer")
    result = car.simulate(stop=3, interval=0.001)
    course = np.gradient(result["x"] + 1j * result["y"], result.time) * np.exp(-1j * result["yaw"])
    assert course[1:-1] == pytest.approx((result["vx"] + 1j * result["vy"])[1:-1], abs=1e-4)
    side_force = sum(result[f"fy_{wheel}"] for wheel in car.wheels)
    assert side_force[-1] == pytest.approx(1150 * result["ay"][-1], rel=0.01)
    assert result["ay"][-1] > 2
