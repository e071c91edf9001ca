"""The maneuvers on vehicles, against closed forms and against each other."""

import math
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import systems
from cosim import InputError
from systems.vehicles import geometry

EXAMPLE = Path(__file__).parents[3] / "examples/stability_control.toml"
# The catalogue's single-track model.
MASS, INERTIA, A, B, FRONT, REAR, RATIO = 1150, 1850, 1.064, 1.596, 135e3, 127e3, 17.1
UNDERSTEER = MASS / (A + B) * (B / FRONT - A / REAR)
SPEED = 80 / 3.6
YAW_GAIN = SPEED / (A + B + UNDERSTEER * SPEED**2) / RATIO


def drive(target, maneuver, more=(), **values):
    values = {f"maneuver.{key}": value for key, value in values.items()}
    return systems.load(target, values | dict(more), maneuver=maneuver).simulate()


def test_constant_radius_gives_the_single_track_models_understeer_gradient():
    metrics = drive("single-track", "constant-radius", lateral_acceleration=8, rate=0.05).metrics
    assert metrics["understeer_gradient"] == approx(UNDERSTEER, rel=0.02)
    assert metrics["sideslip_gradient"] == approx(-MASS * A / (A + B) / REAR, rel=0.01)
    assert metrics["steering_ratio"] == approx(RATIO, rel=0.01)


def test_sine_sweep_gives_the_single_track_models_transfer_function():
    s, cross = 2j * math.pi, A * FRONT - B * REAR
    dynamics = [
        [MASS * s + (FRONT + REAR) / SPEED, MASS * SPEED + cross / SPEED],
        [cross / SPEED, INERTIA * s + (A**2 * FRONT + B**2 * REAR) / SPEED],
    ]
    sideways, yaw_rate = np.linalg.solve(dynamics, np.array([FRONT, A * FRONT]) / RATIO)
    metrics = drive("single-track", "sine-sweep").metrics
    for name, response in {"yaw_rate": yaw_rate, "lateral_acceleration": s * sideways + SPEED * yaw_rate}.items():
        assert metrics[f"{name}_gain_1_hz"] == approx(abs(response), rel=2e-3)
        assert metrics[f"{name}_phase_1_hz"] == approx(np.angle(response), abs=5e-3)


def test_step_steer_finds_the_steer_for_a_lateral_acceleration():
    result = drive("single-track", "step-steer", lateral_acceleration=-4)
    assert result["steer"][-1] == approx(-4 / SPEED / YAW_GAIN, rel=2e-3)


def test_lateral_acceleration_beyond_the_grip_is_refused():
    with pytest.raises(InputError, match="no steer holds this vehicle"):
        drive("saloon", "step-steer", lateral_acceleration=15)


def test_script_counts_its_times_from_the_start_of_the_run():
    plain, late = (drive("single-track", "step-steer", {"simulation.start": start}) for start in (0, 4))
    np.testing.assert_allclose(late["steer"], plain["steer"], atol=1e-9)


def test_calibration_is_the_steady_steer_for_three_tenths_of_g_and_the_lag_of_the_ramp():
    metrics = drive("single-track", "sine-with-dwell", speed=15).metrics
    lag = (metrics["calibration_steer"] - 0.3 * 9.80665 / SPEED / YAW_GAIN) / math.radians(13.5)
    assert 0.05 < lag < 0.12


@pytest.mark.parametrize(("calibration", "amplitude"), [(20, 270), (44, 286), (60, 300)])
def test_sine_with_dwell_is_the_last_run_of_the_standards_series(calibration, amplitude):
    car = systems.load("saloon", {"maneuver.calibration_steer": math.radians(calibration)}, maneuver="sine-with-dwell")
    assert car.maneuver.calibrated(car).factor * calibration == approx(amplitude)


def test_series_shows_the_run_that_is_nearest_to_failing():
    """A linear car never spins, and moves aside least at the first amplitude for which that counts."""
    unit = math.radians(50)
    metrics = drive("single-track", "sine-with-dwell", calibration_steer=unit, series=True).metrics
    assert abs(metrics["steer_amplitude"]) == approx(5 * unit, rel=1e-3)


def test_stability_control_turns_an_oversteering_cars_sine_with_dwell_from_fail_to_pass():
    off = {"esc.gain": 0}
    assert drive(EXAMPLE, "constant-radius", off).metrics["understeer_gradient"] < -2e-4
    without, controlled = drive(EXAMPLE, None, off).metrics, drive(EXAMPLE, None).metrics
    assert without["passed"] is False and without["peak_sideslip"] > math.radians(45)
    assert controlled["passed"] is True and controlled["peak_sideslip"] < math.radians(10)


def test_fishhook_countersteers_when_the_roll_rate_falls_and_is_the_same_to_either_side():
    left, right = (drive("saloon", "fishhook", direction=side) for side in ("left", "right"))
    amplitude = 6.5 * left.metrics["calibration_steer"]
    reversed_at = 1 + amplitude / math.radians(720) + left.metrics["dwell_time"]
    assert np.interp(reversed_at, left.time, left["roll_rate"]) == approx(math.radians(1.5), abs=2e-3)
    assert (left["steer"].max(), left["steer"].min()) == approx((amplitude, -amplitude))
    assert right.metrics == approx(left.metrics, rel=1e-3, abs=1e-5)


def test_high_center_of_mass_tips_up_in_the_fishhook():
    raised = {"chassis.mounts.front": [1.027, 0, -0.5], "chassis.mounts.rear": [-1.633, 0, -0.495]}
    result = drive("saloon", "fishhook", raised | {"simulation.stop": 2.6})
    assert result.metrics["passed"] is False
    assert drive("saloon", "fishhook", speed=12).metrics["passed"] is True


def test_run_ends_soon_after_the_limit_unless_a_stop_time_is_given():
    result = drive("saloon", "constant-radius", {"road.friction": 0.5})
    assert 0.8 * 0.5 * 9.81 < result.metrics["limit_lateral_acceleration"] < 1.1 * 0.5 * 9.81
    assert result.time[-1] < 8 + 0.6 * 9.81 / 0.1
    assert drive("single-track", "braking", {"simulation.stop": 9}).time[-1] == 9


def test_braking_on_locked_wheels_decelerates_by_their_sliding_friction():
    """The saloon's tires slide with about 0.89 of their load, and the air adds a little."""
    result = drive("saloon", "braking", {"road.friction": 0.3}, speed=15)
    assert result.metrics["wheels_locked"] == 4
    assert result.metrics["mean_deceleration"] == approx(0.3 * 0.89 * 9.81, rel=0.04)
    assert result.metrics["stopping_distance"] == approx(15**2 / 2 / result.metrics["mean_deceleration"], rel=0.03)
    assert result.time[-1] == approx(1 + result.metrics["stopping_time"] + 1, abs=0.2)


def test_split_friction_pulls_the_car_to_the_side_that_grips_and_the_driver_holds_it():
    held, steered = (
        drive("saloon", "braking", split_friction=0.2, speed=14, pedal=0.3, hold_steering=hold)
        for hold in (True, False)
    )
    assert held["yaw"][-1] > 0.1 and not held["steer"][held.time > 1].any()
    assert steered["steer"].min() < -0.1
    assert steered.metrics["lateral_deviation"] < held.metrics["lateral_deviation"] / 2


def test_acceleration_of_the_single_track_model_is_its_throttle_response():
    assert drive("single-track", "acceleration", throttle=0.5).metrics["time_to_target_speed"] == approx(
        100 / 3.6 / 2, rel=0.02
    )


def test_saloon_passes_the_obstacle_avoidance_at_60_km_h_and_not_at_90():
    assert drive("saloon", "obstacle-avoidance").metrics["passed"] is True
    assert drive("saloon", "obstacle-avoidance", speed="90 km/h").metrics["cones_hit"] > 0


def test_ride_is_twice_as_harsh_on_the_next_class_of_road():
    """Each class of ISO 8608 has four times the power of the one before."""
    smooth, rough = (drive("saloon", "ride", roughness=name, measuring_time=20).metrics for name in "AB")
    assert rough["weighted_acceleration"] == approx(2 * smooth["weighted_acceleration"], rel=0.02)


def test_lap_of_the_oval_at_a_held_speed_takes_its_length_over_that_speed():
    metrics = drive("single-track", "lap", speed=12).metrics
    assert metrics["lap_length"] == approx(400 + 100 * math.pi, rel=1e-4)
    assert metrics["lap_time"] == approx(metrics["lap_length"] / 12, rel=2e-3)


def test_wheels_stand_on_the_road_where_the_parameters_put_them():
    car = systems.load("saloon", {"maneuver.steer": 1.0, "simulation.stop": 3}, maneuver="step-steer")
    result = car.simulate()
    assert geometry.wheelbase(car) == approx(2.66)
    for wheel in geometry.wheels_of(car):
        loaded_radius = 0.292 - result[f"fz_{wheel.name}"][-1] / 200e3
        assert wheel.centers(result)[-1, 2] == approx(loaded_radius, abs=2e-3)
