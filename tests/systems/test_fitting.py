import json
import logging
import math

import numpy as np
import pytest

import systems
from cosim import InputError
from systems.fitting.search import Search

TIME = np.arange(0, 20, 0.02)
STEER = 0.3 * np.sin(0.1 * TIME**2)
SPEED = 20 + 8 * np.sin(0.3 * TIME)


def write(path, **columns):
    np.savetxt(path, np.column_stack(list(columns.values())), "%.10g", ",", header=",".join(columns), comments="")
    return path


def logged(path, result, noises, seed, time=None, **more):
    """A log of a run, with white noise on each of `noises`."""
    random, time = np.random.default_rng(seed), result.time[::10] if time is None else time
    noisy = {n: np.interp(time, result.time, result[n]) + random.normal(0, s, len(time)) for n, s in noises.items()}
    return write(path, time=time, **more, **noisy)


def driven(tmp_path, target, values):
    file = write(tmp_path / "drive.csv", time=TIME, vx=SPEED, steer=STEER)
    return systems.load(target, {**values, "maneuver.file": file}, maneuver="replay").simulate()


def assert_honest(fits, truth):
    """The errors, over the stated ones, are about those of a unit normal distribution."""
    scores = np.array([(each.values[key] - truth[key]) / each.standard_errors[key] for each in fits for key in truth])
    print("RMS score", np.sqrt(np.mean(scores**2)), "within 2", np.mean(abs(scores) < 2), "of", len(scores))
    assert 0.6 < np.sqrt(np.mean(scores**2)) < 1.5 and abs(scores).max() < 4


@pytest.mark.slow
def test_a_quarter_cars_values_come_back_within_their_uncertainty(tmp_path):
    truth = {"suspension.stiffness": 19e3, "suspension.damping": 700.0, "wheel.mass": 33.0}
    result = systems.load("quarter-car", truth).simulate()
    noises = {name: 0.05 * result[name].std() for name in list(result)[1:] if name.endswith("position")}
    fits = [systems.fit("quarter-car", logged(tmp_path / "a.csv", result, noises, s), free=[*truth]) for s in range(10)]
    assert_honest(fits, truth)


@pytest.mark.slow
def test_a_vehicles_values_come_back_within_their_uncertainty(tmp_path):
    truth = {"tire.front.cornering_stiffness": 9e4, "tire.rear.cornering_stiffness": 15e4, "chassis.yaw_inertia": 2200}
    result, fits = driven(tmp_path, "single-track", truth), []
    for seed in range(8):
        log = logged(tmp_path / "a.csv", result, {"yaw_rate": 0.005, "ay": 0.2}, seed, TIME, vx=SPEED, steer=STEER)
        fits.append(systems.fit("single-track", log, free=[*truth], workers=1))
    assert_honest(fits, truth)


LAG = """format = 1
connections = [["first.output", "second.input"], ["second.output", "lag.input"]]
components.first = { model = "signal/gain", parameters = { gain = 1.0 } }
components.second = { model = "signal/gain", parameters = { gain = 1.0 } }
components.lag = { model = "signal/lag", parameters = { time_constant = 1.0 } }
ports = { u = "first.input", y = "lag.output" }
simulation.step = 0.01
"""


@pytest.fixture
def lag(tmp_path):
    """A system file, and a log of 6 / (1 + 0.4 s) after a step, under a logger's own names."""
    (tmp_path / "lag.toml").write_text(LAG)
    time = np.arange(0, 4, 0.01)
    noise = np.random.default_rng(1).normal(0, 0.02, len(time))
    log = write(tmp_path / "lag.csv", time=time + 500, u=1 + 0 * time, Out=-6 * (1 - np.exp(-time / 0.4)) + noise)
    return str(tmp_path / "lag.toml"), str(log)


def test_two_values_that_act_as_a_product_are_reported_as_such(lag):
    free = ["first.gain", "second.gain", "lag.time_constant"]
    found = systems.fit(*lag, {"maneuver.columns.y": "-Out"}, free=free)
    assert found.indistinct == [free[:2]] and "only as a product" in found.notes[0]
    assert found.values["first.gain"] * found.values["second.gain"] == pytest.approx(6, rel=2e-3)
    assert found.standard_errors["first.gain"] > found.values["first.gain"]
    assert found.values["lag.time_constant"] == pytest.approx(0.4, abs=4 * found.standard_errors["lag.time_constant"])


def test_the_command_names_bounds_and_writes_a_file_that_extends_the_target(lag, cosim_cli):
    options = ["--log", lag[1], "--set", "maneuver.columns.y=-Out", "--out", "fitted.toml", "--report", "fit.html"]
    outcome = cosim_cli("fit", lag[0], *options, "--free", "first.gain=0:5", "--json")
    found = json.loads(outcome.out)
    assert found["values"] == pytest.approx({"first.gain": 5}) and found["on_bounds"] == ["first.gain"]
    assert systems.load("fitted.toml").parts["first"].gain == pytest.approx(5)
    assert "would be overwritten" in cosim_cli("fit", *lag[:1], *options[:4], "--out", lag[0]).err


def test_ctrl_c_keeps_the_best_so_far(lag, tmp_path, monkeypatch, caplog):
    advance = Search.advance

    def once(search):
        advance(search)
        raise KeyboardInterrupt

    monkeypatch.setattr(Search, "advance", once)
    with caplog.at_level(logging.INFO, "cosim"):
        found = systems.fit(*lag, {"maneuver.columns.y": "-Out"}, free=["first.gain"], out=tmp_path / "best.toml")
    errors = found.rms_errors[lag[1]]["y"]
    assert found.interrupted and errors["after"] < errors["before"] and "Step 0" in caplog.text
    assert systems.load(tmp_path / "best.toml").parts["first"].gain == pytest.approx(found.values["first.gain"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "only a vehicle has a standard set"),
        ({"free": ["first.gian"]}, 'Did you mean "gain"'),
        ({"free": {"first.gain": (3, 2)}}, "must rise"),
        ({"free": ["first.gain"], "match": ["z"]}, 'no measured channel "z"'),
    ],
)
def test_a_wrong_request_is_refused(lag, options, message):
    with pytest.raises(InputError, match=message):
        systems.fit(*lag, {"maneuver.columns.y": "-Out"}, **options)


def test_the_standard_set_predicts_another_log_and_its_file_holds_the_sensors(tmp_path):
    truth = {"tire.front.cornering_stiffness": 1e5, "chassis.yaw_inertia": 2200, "steering.pinion_radius": 0.009}
    result = driven(tmp_path, "single-track", truth)
    late = np.interp(TIME - 0.06, TIME, STEER) + 0.03
    logs = [
        logged(tmp_path / f"{seed}.csv", result, {"yaw_rate": 0.002, "ay": 0.05}, seed, TIME, vx=SPEED, SWA=-late)
        for seed in (1, 2)
    ]
    found = systems.fit("single-track", logs[0], {"maneuver.columns.steer": "-SWA"}, out=tmp_path / "car.toml")
    assert found.values["maneuver.sensors.steer.delay"] == pytest.approx(0.06, abs=0.01)
    assert found.values["maneuver.sensors.steer.offset"] == pytest.approx(0.03, abs=0.003)
    metrics = systems.load(tmp_path / "car.toml", {"maneuver.file": logs[1]}, maneuver="replay").simulate().metrics
    assert metrics["rms_error_yaw_rate"] < 0.0023
    assert systems.load(tmp_path / "car.toml", maneuver="drive-cycle").maneuver.columns == {}


@pytest.mark.slow
def test_a_spec_sheet_fitted_to_200_s_of_a_race_car_predicts_the_next_100(data, tmp_path):
    sheet = 'mass = 982\nwheelbase = 2.4\ntrack = 1.35\nfront_share = 0.4458\ntire_radius = 0.31\ndrive = "rear"'
    (tmp_path / "car.toml").write_text(f"format = 1\n[vehicle]\n{sheet}\n")
    log, out = data / "logs/ferrari-250lm.csv", tmp_path / "fitted.toml"
    systems.fit(tmp_path / "car.toml", log, {"maneuver.window": [0, 200]}, out=out)
    result = systems.load(out, {"maneuver.file": log, "maneuver.window": [200, 300]}, maneuver="replay").simulate()
    limits = {"yaw_rate": math.radians(1.5), "ay": 1.25, "sideslip": math.radians(0.45), "vx": 0.3}
    print({name: result.metrics[f"rms_error_{name}"] for name in limits})
    assert not result.events and all(result.metrics[f"rms_error_{name}"] < limit for name, limit in limits.items())


def test_a_figure_that_was_set_is_a_start_and_does_not_undo_the_fit(tmp_path):
    result = driven(tmp_path, "single-track", {"chassis.yaw_inertia": 2000})
    log = logged(tmp_path / "a.csv", result, {"yaw_rate": 0.002, "ay": 0.05}, 1, TIME, vx=SPEED, steer=STEER)
    found = systems.fit("single-track", log, {"vehicle.steering_ratio": 15, "vehicle.yaw_inertia": 2100})
    assert found.start_values["steering.pinion_radius"] == pytest.approx(0.1368 / 15)
    assert not any(key.startswith("vehicle.") for key in found.overrides)
    assert found.rms_errors[str(log)]["yaw_rate"]["after"] < 0.0022
