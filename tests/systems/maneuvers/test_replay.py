import logging

import numpy as np
import pytest

import systems
from cosim import CosimWarning, InputError, Result
from systems.cli import main
from systems.report.compare import rms_errors, subjects_of

TIME = np.arange(0, 8.001, 0.02)
MASS, A, B, FRONT, REAR, RATIO = 1150, 1.064, 1.596, 135e3, 127e3, 17.1


def write(path, **columns):
    header = ",".join(columns)
    np.savetxt(path, np.column_stack(np.broadcast_arrays(*columns.values())), "%.15g", ",", header=header, comments="")
    return path


def replay(target, file, **keys):
    return systems.load(target, {"maneuver": {"file": file, **keys}}, maneuver="replay").simulate()


def steady_turn(angle, speed):
    """The yaw rate and the lateral speed of the linear single-track model."""
    rate = speed * angle / (A + B + MASS * speed**2 / (A + B) * (B / FRONT - A / REAR))
    return rate, rate * (B - MASS * A * speed**2 / (REAR * (A + B)))


@pytest.mark.parametrize("steering", [{"steer": 0.02 * RATIO}, {"road_wheel_angle": 0.02}])
def test_a_steady_turn_is_held_from_the_first_row_in_the_logs_time(tmp_path, steering):
    result = replay("single-track", write(tmp_path / "a.csv", time=1.7e9 + TIME, speed=20, **steering))
    assert result.time[[0, -1]] == pytest.approx([1.7e9, 1.7e9 + 8], abs=1e-5)
    assert result["yaw_rate"] == pytest.approx(steady_turn(0.02, 20)[0], rel=1e-4)


def test_sensors_have_a_gain_an_offset_a_delay_and_a_position(tmp_path):
    rate, lateral = steady_turn(0.02, 20)
    columns = {
        "steer": 2 * 0.02 * RATIO + 0.1,
        "vy": lateral + 1.5 * rate,
        "ay": 1.1 * 20 * rate - 0.3,
        "yaw_rate": rate,
    }
    file = write(tmp_path / "a.csv", time=TIME, vx=20, **columns)
    sensors = {"steer": {"gain": 2, "offset": 0.1}, "vy.position": [1.5, 0, 0], "ay": {"gain": 1.1, "offset": -0.3}}
    metrics = replay("single-track", file, sensors=sensors, window=[1, 8]).metrics
    assert max(metrics[f"rms_error_{name}"] for name in ("vy", "ay", "yaw_rate")) < 1e-4
    bare = replay("single-track", file, sensors={"steer": sensors["steer"]}).metrics
    assert bare["rms_error_vy"] == pytest.approx(1.5 * rate, rel=1e-3)


def test_spikes_are_removed_and_told_and_measurements_do_not_act(tmp_path, caplog):
    steer = 0.3 * np.sin(TIME)
    clean = replay("single-track", write(tmp_path / "a.csv", time=TIME, vx=20, steer=steer))
    steer[[50, 200]] += 2
    with caplog.at_level(logging.INFO, "cosim"):
        result = replay("single-track", write(tmp_path / "b.csv", time=TIME, vx=20, steer=steer, ay=9, throttle=1))
    assert "Removed 2 one-sample spikes from steer" in caplog.text
    assert result["yaw_rate"] == pytest.approx(clean["yaw_rate"], abs=1e-4)


def test_pedals_are_followed_in_place_of_the_speed(tmp_path):
    file = write(tmp_path / "a.csv", time=TIME, vx=10, steer=0, throttle=0.25)
    assert replay("single-track", file, follow="pedals")["vx"][-1] == pytest.approx(10 + 8 * 0.25 * 4.0, rel=1e-3)


@pytest.mark.parametrize(
    "target",
    [
        "saloon",
        *(pytest.param(name, marks=pytest.mark.slow) for name in ("van", "electric-crossover", "formula-student")),
        pytest.param("semi-truck", marks=pytest.mark.slow),
    ],
)
def test_a_vehicle_follows_the_speed_from_rest_to_rest(tmp_path, target):
    time, peak = np.arange(0, 60, 0.05), 7 if target == "semi-truck" else 20
    speed = peak * np.sin(np.pi * np.clip((time - 2) / 50, 0, 1)) ** 2
    result = replay(target, write(tmp_path / "a.csv", time=time, vx=speed, steer=0.1 * np.sin(time)))
    assert result.metrics["rms_error_vx"] < 0.15 and abs(result["vx"][-1]) < 0.02


def test_a_road_wheel_angle_gives_the_kinematic_turn_of_a_full_car(tmp_path):
    result = replay("saloon", write(tmp_path / "a.csv", time=TIME, vx=3, road_wheel_angle=-0.1))
    assert result["yaw_rate"][-1] == pytest.approx(-3 * np.tan(0.1) / 2.66, rel=0.02)


def test_faults_of_a_log_are_named(tmp_path):
    file = write(tmp_path / "a.csv", time=TIME, vx=20, steer=0.2 * np.sin(TIME), yaw_rate=-0.1 * np.sin(TIME))
    with pytest.warns(CosimWarning, match="opposite signs"):
        replay("single-track", file)
    for keys, message in [
        ({"window": [20, 30]}, "runs from 0 s to 8 s"),
        ({"columns": {"steer": ""}}, 'needs a column "steer"'),
        ({"sensors": {"yawrate.gain": 2}}, 'Did you mean "yaw_rate"'),
    ]:
        with pytest.raises(InputError, match=message):
            replay("single-track", file, **keys)


def test_inputs_point_to_replay_and_do_not_drop_a_cycle(tmp_path, capsys):
    file = str(write(tmp_path / "a.csv", time=TIME, steer=0, speed=20))
    assert main(["run", "single-track", "--inputs", file]) == 2
    assert "--maneuver replay" in capsys.readouterr().err
    with pytest.raises(InputError, match="nobody is left"):
        systems.load("single-track", maneuver="drive-cycle").simulate(inputs={"time": [0], "steer": [0]})


def test_the_saturating_tire_is_linear_at_first_and_ends_at_the_friction(tmp_path):
    file = write(tmp_path / "a.csv", time=TIME * 10, vx=20, road_wheel_angle=0.002 + TIME**2 / 300)
    keys = {"tire.model": "single-track/saturating-tire", "tire.front.peak_friction": 0.7, "maneuver.file": file}
    result = systems.load("single-track", keys, maneuver="replay").simulate()
    assert result["yaw_rate"][0] == pytest.approx(steady_turn(0.002, 20)[0], rel=2e-3)
    assert result["ay"].max() == pytest.approx(0.7 * 9.81, rel=0.01)


def test_a_comparison_matches_names_as_tables_do_and_bridges_gaps(tmp_path):
    (tmp_path / "a.csv").write_text("time,vx,yaw_rate\n0,20,0\n1,20,0\n2,20,0\n")
    (tmp_path / "b.csv").write_text("TIME [S],Speed [KM/H],Yaw Rate [Deg/S]\n0,90,3\n0.5,,3\n2,90,3\n")
    first, second = subjects_of({name: Result.read(tmp_path / name) for name in ("a.csv", "b.csv")})
    assert rms_errors(first.result, second.result) == pytest.approx({"vx": 5, "yaw_rate": np.radians(3)})


def test_a_delay_shifts_what_is_followed_and_what_is_measured(tmp_path):
    true = replay("single-track", write(tmp_path / "a.csv", time=TIME, vx=20, steer=0.3 * np.sin(TIME) ** 3))
    late = {"steer": 0.3 * np.sin(TIME - 0.1) ** 3, "ay": np.interp(TIME - 0.3, true.time, true["ay"])}
    file = write(tmp_path / "b.csv", time=TIME, vx=20, **late)
    sensors = {"steer.delay": 0.1, "ay.delay": "300 ms"}
    assert replay("single-track", file, sensors=sensors, window=[0, 7.5]).metrics["rms_error_ay"] < 1e-3
