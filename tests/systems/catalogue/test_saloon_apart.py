"""The saloon with every component as a unit of its own."""

import numpy as np
import pytest

from cosim import CosimWarning, InputError, Simulation
from systems import load

CHANNELS = ("yaw_rate", "ay", "roll", "y", "vx", "steer", "fz_fl", "fy_fl", "fy_rr")


@pytest.fixture(scope="module")
def saloon():
    return load("saloon", maneuver="lane-change")


@pytest.fixture(scope="module")
def fused(saloon):
    return saloon.simulate()


def deviation(result, fused):
    return max(np.abs(result[name] - fused[name]).max() / np.abs(fused[name]).max() for name in CHANNELS)


@pytest.mark.parametrize(
    ("master", "step", "bound"),
    [
        ("implicit", 0.005, 0.01),
        ("gauss-seidel", 0.005, 0.01),
        ("adaptive", 0.005, 0.01),
        ("implicit", 0.001, 0.001),
        ("jacobi", 0.001, 0.001),
    ],
)
def test_it_stays_near_the_fused_car(saloon, fused, master, step, bound):
    assert deviation(saloon.simulate(master=master, step=step, extrapolation=1), fused) < bound


@pytest.mark.parametrize("master", ["jacobi", "gauss-seidel"])
def test_held_inputs_pass_the_audit_at_one_millisecond(saloon, fused, master):
    result = saloon.simulate(master=master)
    assert deviation(result, fused) < 0.02
    assert {"chassis.front", "suspension.rear.left.hub", "suspension.front.right.drive"} <= result.audit.keys()


def test_the_audit_warns_when_the_car_is_wrong(saloon, fused):
    with pytest.warns(CosimWarning, match=r"the coupling at suspension\.front\.\w+\.hub created"):
        assert deviation(saloon.simulate(master="jacobi", step=0.005), fused) > 0.05


def test_a_slow_driver_runs_beside_fast_tires(fused):
    car = load("saloon", {"driver.step": "10 ms", "tire.step": "0.5 ms"}, maneuver="lane-change")
    result = car.simulate(master="jacobi", interval=0.001)
    changes = np.flatnonzero(np.diff(result["steer"])) + 1
    assert changes.size > 500
    assert not (changes % 10).any()
    assert np.abs(result["y"][::10] - fused["y"]).max() < 0.03


def test_a_later_layer_and_a_narrower_table_decide_a_step(tmp_path):
    file = tmp_path / "car.toml"
    file.write_text(
        'format = 1\nextends = "saloon"\n[tire]\nstep = "2 ms"\n[tire.front]\nstep = 0.004\n[tire.fl]\nstep = 0.008\n'
        '[simulation.steps]\nbrake.fl = "5 ms"\n[components.filter]\nmodel = "lag"\nstep = "10 ms"\n'
    )
    others = {"brake.fl": 0.005, "filter": 0.01}
    assert load(file).settings.steps == {"tire": 0.002, "tire.fl": 0.008, "tire.fr": 0.004, **others}
    assert load(file, {"tire.step": "3 ms"}).settings.steps == {"tire": 0.003, **others}
    with pytest.raises(InputError, match=r"\[tire.rear\] step: it must be >= 1e-12 s"):
        load(file, {"tire.rear.step": 0})


def test_a_loop_of_ones_own_drives_the_car_as_a_table_does(saloon):
    car = load("saloon", {"start.speed": 20}).without_driver()
    with Simulation(car, stop=2) as simulation:
        simulation.step(0.5)
        simulation["steer"], simulation["throttle"], simulation["gear"] = "20 deg", 0.2, 1
        snapshot = simulation.snapshot()
        simulation.step(1.5)
        first = simulation.result()
        simulation.restore(snapshot)
        simulation.step(1.5)
        assert all(np.array_equal(first[name], simulation.result()[name]) for name in ("x", "yaw_rate", "fz_rr"))
        assert isinstance(simulation["gear"], int | float)
    table = {"time": [0, 0.5, 0.5, 2], "steer": np.radians([0, 0, 20, 20]), "throttle": [0, 0, 0.2, 0.2]}
    played = car.simulate(inputs=table)
    assert first["yaw_rate"][-1] > 0.1
    np.testing.assert_allclose(first["yaw_rate"], played["yaw_rate"], atol=1e-3)


def test_a_stepped_maneuver_is_calibrated_as_a_simulated_one_is():
    car = load("saloon", {"maneuver.lateral_acceleration": 3}, maneuver="step-steer")
    with Simulation(car) as simulation:
        simulation.step(100)
        assert simulation["ay"] == pytest.approx(3, rel=2e-3)
