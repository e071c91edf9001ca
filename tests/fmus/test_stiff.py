"""Stiff Model Exchange FMUs."""

import math
import runpy
from pathlib import Path

import numpy as np
import pytest

from cosim import Simulation, System
from fmus import Fmu
from systems import load

BENCHMARK = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks/stiff_fmu.py"))


@pytest.mark.parametrize("tolerance", [1e-3, 1e-4, 1e-6, 1e-9])
@pytest.mark.parametrize(("stop", "rows"), [(40, 1), (40, 4000), (4e5, 100), (1e11, 10)])
def test_robertsons_kinetics_meet_the_tolerance_with_few_evaluations(tmp_path, tolerance, stop, rows):
    result = load(BENCHMARK["write_fmu"](tmp_path / "stiff.fmu", tolerance)).simulate(stop=stop, step=stop / rows)
    for name, exact in zip(BENCHMARK["STATES"], BENCHMARK["reference"]({}, result.time), strict=True):
        assert result[name] == pytest.approx(exact, rel=20 * tolerance, abs=tolerance)
    # An explicit method takes 200,000 to reach 40 s, and 20,000 for each second from there on.
    assert result["evaluations"][-1] < 20 * rows + 500 * tolerance**-0.25


@pytest.mark.parametrize("mu", [1, 30, 1000, 1e5])
def test_van_der_pols_oscillator_keeps_its_phase(tmp_path, mu):
    values = {"mu": mu, "x1": 2}
    result = load(BENCHMARK["write_fmu"](tmp_path / "stiff.fmu"), values).simulate(stop=3 * mu + 9, step=mu / 7)
    assert result["x1"] == pytest.approx(BENCHMARK["reference"](values, result.time)[0], abs=1e-3)
    assert result["evaluations"][-1] < 200_000


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("master", ["jacobi", "implicit", "adaptive"])
@pytest.mark.parametrize("tau", [1e-7, 1e-19])
def test_a_fast_lag_follows_a_slow_one_through_events_and_repeated_steps(strict, version, master, tau):
    path, system = strict(version), System()
    for name, values in (("slow", {"u": 1}), ("fast", {"tau": tau, "period": 5.13, "bias": 2})):
        system.add(name, Fmu(path, values, interface="model-exchange"))
    result = system.connect("slow.y", "fast.u").simulate(start=5, stop=6, step=0.01, master=master, extrapolation=1)
    assert result["fast.y"][-1] == pytest.approx(3 - math.exp(-1), abs=1e-4)


def test_a_snapshot_repeats_a_stiff_run_bit_for_bit(strict):
    with Simulation(load(strict(3), {"tau": 1e-6, "u": 1, "interface": "model-exchange"}), step=0.1) as simulation:
        simulation.step()
        snapshot, runs = simulation.snapshot(), []
        for _ in range(2):
            for u in (2, 3):
                simulation["u"] = u
                simulation.step()
            runs.append(simulation.result()["y"])
            simulation.restore(snapshot)
    assert np.array_equal(*runs)
    assert runs[0] == pytest.approx([0, 1, 2, 3], rel=1e-6)
