"""Whole vehicles against barriers, curbs, the ground and each other."""

import math
from pathlib import Path

import numpy as np
import pytest

import systems
from cosim import InputError
from systems.crash import calculate

EXAMPLES = Path(__file__).parents[3] / "examples"
G = 9.81
RAIL = {"bottom": 0.35, "top": 0.75, "load_curve": [[0, 0], [0.3, 80e3], [2, 150e3]]}


def run(maneuver, vehicle="saloon", values=None, **keys):
    car = systems.load(vehicle, {"maneuver": keys, **(values or {})}, maneuver=maneuver)
    return car, car.simulate()


def body_energy(car, result):
    """The kinetic energy of the chassis, and that of its height above the start."""
    chassis = car.parts["chassis"]
    spin = np.column_stack([result[f"{axis}_rate"] for axis in ("roll", "pitch", "yaw")])
    turning = spin**2 @ chassis.inertia - 2 * chassis.product_of_inertia * spin[:, 0] * spin[:, 2]
    squared_speed = result["vx"] ** 2 + result["vy"] ** 2 + result["vz"] ** 2
    return (chassis.mass * squared_speed + turning) / 2 + chassis.mass * G * (result["z"] - result["z"][0])


def test_head_on_the_saloon_crushes_as_its_energy_and_its_stiffness_say():
    car, result = run("barrier-impact", angle="90 deg", speed=14)
    barrier = car.parts["barrier"]
    area = barrier.body_size[1] * barrier.body_size[2]
    mean = result["barrier.volume"].max() / area
    assert mean == pytest.approx(14 * math.sqrt(1150 / (barrier.crush_stiffness * area)), rel=0.02)
    # The body pitches, so one edge of its nose goes deeper than the mean.
    tilt = abs(result["pitch"][result["barrier.crush"].argmax()])
    assert result.metrics["peak_crush"] == pytest.approx(mean + tilt * barrier.body_size[2] / 2, rel=0.01)
    assert result["vx"][-1] < 0


def test_at_100_kilometers_an_hour_and_25_degrees_the_saloon_is_turned_away_on_either_side():
    (car, left), (_, right) = (run("barrier-impact", speed="100 km/h", angle=f"{angle} deg") for angle in (25, -25))
    across = car.maneuver.across(left)
    assert 0 < left.metrics["exit_angle"] < math.radians(15)
    assert 15 < left.metrics["exit_speed"] < 100 / 3.6 * math.cos(math.radians(25))
    assert across[-1] < across.max() - 3 < -3
    assert not left.metrics["rolled_over"]
    assert right["y"] == pytest.approx(-left["y"], abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("barrier", [{}, RAIL])
@pytest.mark.parametrize(("speed", "angle"), [(10, 5), (35, 15), (28, 45), (20, -70)])
def test_the_saloon_never_gains_energy_at_a_barrier(speed, angle, barrier):
    car, result = run("barrier-impact", speed=speed, angle=math.radians(angle), barrier=barrier)
    energy = body_energy(car, result)
    assert result.metrics["peak_force"] > 5e3
    assert energy.max() <= energy[0] * (1 + 1e-6)


def test_a_guardrail_softens_the_blow_and_keeps_its_set():
    (_, wall), (_, rail) = run("barrier-impact"), run("barrier-impact", barrier=RAIL)
    assert rail.metrics["peak_acceleration"] < wall.metrics["peak_acceleration"] / 2
    assert rail.metrics["exit_angle"] > 0
    assert rail["barrier.deflection"][-1] == pytest.approx(0.6 * rail.metrics["peak_deflection"], rel=5e-3)
    assert rail["barrier.deflection"][-1] > 0.2


def test_the_barrier_stands_where_the_start_puts_it():
    _, usual = run("barrier-impact")
    _, moved = run("barrier-impact", values={"start": {"x": -40, "y": 300, "yaw": 2.5}})
    assert moved.metrics == pytest.approx(usual.metrics, rel=1e-4)


def test_a_curb_that_is_climbed_lifts_the_car_by_its_height_and_takes_energy():
    car, result = run("curb-impact", angle="90 deg", speed=5, run_out_time=4)
    energy = body_energy(car, result)
    assert result.metrics["crossed"]
    assert result["z"][-1] - result["z"][0] == pytest.approx(0.1, abs=2e-3)
    assert energy[-1] < energy[0]


def test_a_car_too_slow_to_climb_a_curb_stays_before_it():
    speed, height = 1.0, 0.15
    assert speed**2 / 2 < 0.6 * G * height  # What lifting the front axle takes.
    _, result = run("curb-impact", angle="90 deg", speed=speed, lead_time=0.1, section=[[0, 0], [0.04, height]])
    assert not result.metrics["crossed"]
    assert result["vx"].min() < 0


def test_a_car_leaves_the_ground_rolls_over_and_comes_to_rest_on_its_body():
    result = systems.load(EXAMPLES / "ramp_rollover.toml").simulate()
    tires = sum(result[f"fz_{wheel}"] for wheel in ("fl", "fr", "rl", "rr"))
    assert np.count_nonzero(tires + result["ground.load"] == 0) * 0.01 > 0.3
    assert math.cos(result["roll"][-1]) < -0.99
    assert max(np.ptp(result[axis][-100:]) for axis in "xyz") < 1e-3
    assert (tires[-1], result["ground.load"][-1]) == pytest.approx((0, 1150 * G), rel=1e-3)


def test_a_nearly_rigid_van_tips_at_half_its_track_over_its_height():
    stiff = {f"suspension.{axle}": {"spring_rate": 5e6, "damping": 4e4} for axle in ("front", "rear")}
    stiff |= {"tire": {"vertical_stiffness": 1e7, "vertical_damping": 5e3}, "simulation.step": 2e-4}
    _, result = run("tilt-table", "van", stiff, tilt_rate="2 deg/s", max_tilt="60 deg")
    height = (1850 * result["z"][0] + 250 * 0.344) / 2100
    track = (1.81 * 2.246 + 1.79 * 1.204) / 3.45
    assert result.metrics["tip_ratio"] == pytest.approx(track / (2 * height), rel=0.02)
    assert result.metrics["rolled_over"]


def test_the_platoon_bump_conserves_momentum_and_agrees_with_the_impulsive_model():
    unbraked = {"follower.maneuver.speed": 27}
    result = systems.load(EXAMPLES / "platoon_bump.toml", unbraked).simulate(stop=0.6, interval=1e-3)
    touching = np.flatnonzero(result["bump.force"])
    (a, a_after), (b, b_after) = (result[f"{name}.vx"][touching[[0, -1]] + [-1, 1]] for name in ("follower", "leader"))
    restitution = (b_after - a_after) / (a - b)
    assert a - b > 1
    assert 0.1 < restitution < math.sqrt(600e3 / 4e6)
    # The road still acts during the bump, and the wheels' spin follows it.
    assert (a_after - a) + (b_after - b) == pytest.approx(0, abs=0.02 * (b_after - b))

    cars = {"a": {"mass": 1150, "velocity": [a, 0]}, "b": {"mass": 1150, "velocity": [b, 0]}}
    answer = calculate("collision", {"restitution": restitution, **cars})
    assert (a - a_after, b_after - b) == pytest.approx((answer["a.delta_v"], answer["b.delta_v"]), rel=0.03)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [({"angle": 25}, "Give it a unit"), ({"speed": -3}, "above 0"), ({"barrier": {"tops": 1}}, 'Did you mean "top"')],
)
def test_an_impossible_impact_is_refused(keys, cause):
    with pytest.raises(InputError, match=cause):
        run("barrier-impact", **keys)


@pytest.mark.parametrize(
    ("vehicle", "maneuver", "cause"),
    [("single-track", "barrier-impact", "moves freely in space"), ("cosserat-car", "curb-impact", "need a level road")],
)
def test_a_vehicle_that_cannot_feel_the_obstacle_is_refused(vehicle, maneuver, cause):
    with pytest.raises(InputError, match=cause):
        run(maneuver, vehicle)
