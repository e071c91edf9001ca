"""A simulation that is stepped from outside."""

import gc
import json
import time

import numpy as np
import pytest

import components
from cosim import BlackBox, Input, InputError, Output, Simulation, SimulationError, System
from cosim.modeling.settings import MASTERS
from systems import load


@pytest.fixture(scope="module")
def car():
    return load("quarter-car")


def drive(simulation, steps):
    """Skyhook damping, as a user's loop."""
    for _ in range(steps):
        simulation["chassis.force"] = -2000 * simulation["chassis.velocity"]
        simulation.step()
    return simulation.result()


def assert_same(first, second):
    assert (first.steps, first.audit) == (second.steps, second.audit)
    assert all(np.array_equal(first[name], second[name]) for name in first)


@pytest.mark.parametrize("master", MASTERS)
@pytest.mark.parametrize(
    "settings",
    [{}, {"extrapolation": 2, "integrator": "adams-bashforth"}, {"steps": {"chassis": 0.002, "suspension": 0.002}}],
)
def test_stepping_again_from_a_snapshot_repeats_the_run_bit_for_bit(car, master, settings):
    with Simulation(car, master=master, **settings) as simulation:
        drive(simulation, 51)
        simulation["wheel.force"] = "1 kN"
        snapshot = simulation.snapshot()
        first = drive(simulation, 300)
        for detour in (17, 0):
            simulation["wheel.force"] = -5
            drive(simulation, detour)
            simulation.restore(snapshot)
            assert (simulation.time, simulation["wheel.force"]) == (0.051, 1000)
            assert_same(drive(simulation, 300), first)


def test_a_snapshot_holds_all_of_a_black_box_and_mends_a_failed_run():
    class Dice(BlackBox):
        sides = Input(default=6)
        total = Output()

        def start(self, time):
            self.random = np.random.default_rng(1)

        def step(self, time, step):
            self.rolls = getattr(self, "rolls", 0) + 1
            self.total += self.rolls * self.random.integers(self.sides)

    simulation = Simulation(System().add("dice", Dice()))
    start = simulation.snapshot()
    simulation.step(0.1)
    first = simulation.result()
    simulation["dice.sides"] = 0
    with pytest.raises(SimulationError, match="dice failed"):
        simulation.step()
    with pytest.raises(SimulationError, match="Restore a snapshot"):
        simulation.step()
    simulation.restore(start)
    simulation.step("100 ms")
    assert_same(simulation.result(), first)


@pytest.mark.parametrize("master", MASTERS)
def test_stepping_to_the_end_gives_the_rows_of_one_run(car, master):
    with Simulation(car, master=master, stop=30) as simulation:
        simulation.step(0.5)
        while not simulation.finished:
            simulation.step(20)
        with pytest.raises(SimulationError, match="over at t = 30 s"):
            simulation.step()
    assert_same(simulation.result(), car.simulate(master=master, stop=30))


@pytest.mark.parametrize("master", ["fused", "jacobi"])
def test_what_is_written_shows_at_once_and_acts_from_then_on(master):
    gain, lag = (components.model("signal", name) for name in ("gain", "lag"))
    system = System().add("gain", gain(gain=3)).add("lag", lag()).connect("gain.output", "lag.input")
    with Simulation(system, inputs={"gain.input": 1}, master=master, trim=True, extrapolation=1) as simulation:
        simulation.step(1)
        assert simulation["lag.output"] == pytest.approx(3)
        simulation["gain.input"] = np.float32(2)
        assert simulation["gain.output"] == 6
        simulation.step(0.1)
        assert simulation["lag.output"] == pytest.approx(6 - 3 / np.e)


def test_misuse_is_refused_and_harms_nothing(car):
    with Simulation(car) as simulation, Simulation(car) as other:
        for action, message in [
            (lambda: simulation["chassis.positon"], 'Did you mean "chassis.position"'),
            (lambda: simulation.__setitem__("chassis.position", 1), "no open input"),
            (lambda: simulation.__setitem__("chassis.force", np.nan), "chassis.force: it must be finite"),
            (lambda: simulation.__setitem__("chassis.force", [1, 2]), "expected the shape"),
            (lambda: simulation.step(0.0015), "not a whole number of steps"),
            (lambda: simulation.step(-1), "not a whole number of steps"),
            (lambda: simulation.step(np.nan), "not a whole number of steps"),
            (lambda: Simulation(car, inputs="table.csv"), "first values by name"),
            (lambda: simulation.restore(other.snapshot()), "not a snapshot of this simulation"),
        ]:
            with pytest.raises(InputError, match=message):
                action()
        simulation.step()
        snapshot = simulation.snapshot()
    for action in (
        simulation.step,
        simulation.snapshot,
        lambda: simulation["wheel.force"],
        lambda: simulation.restore(snapshot),
    ):
        with pytest.raises(SimulationError, match="closed"):
            action()
    assert simulation.result().time.tolist() == [0, 0.001]


def test_a_simulation_that_is_dropped_frees_its_units(car):
    (unit,) = Simulation(car).units
    gc.collect()
    assert unit._address is None


def test_a_real_time_run_waits_for_the_clock_and_counts_the_steps_that_end_late(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(time, "perf_counter", lambda: now[0])
    monkeypatch.setattr(time, "sleep", lambda seconds: now.__setitem__(0, now[0] + seconds))

    class Slow(BlackBox):
        def step(self, time, step):
            now[0] += 0.25 if round(time / step) == 3 else 0.01

    result = System().add("slow", Slow()).simulate(step=0.1, stop=1, realtime=True)
    # The fourth step ends at 0.55 s and the fifth at 0.56 s, and the sixth is in time again.
    assert (result.overruns, now[0]) == (2, pytest.approx(1))


def test_the_command_line_paces_a_run_and_reports_the_audit(cosim_cli):
    outcome = cosim_cli("run", "quarter-car", "--master", "jacobi", "--stop", "0.2", "--realtime", "--json")
    report = json.loads(outcome.out)
    assert report["wall_time"] >= 0.2
    assert 0 <= report["overruns"] <= report["steps"] == 200
    assert report["audit"]["wheel.upper"]["created"] > 0
