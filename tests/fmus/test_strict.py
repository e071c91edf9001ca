"""The importer against an FMU that refuses what the standards forbid."""

import ctypes
import math
import re

import numpy as np
import pytest
import scipy.linalg

from cosim import CosimWarning, InputError, Simulation, SimulationError, System
from cosim.modeling.settings import MASTERS
from fmus import Fmu
from systems import load

REFUSES, TOLERATES, KEEPS_OUTPUTS, ABORTS, FORGETS_OUTPUTS, IS_DISTURBED, WARNS, FAILS = range(8)
STEPPED, EXCHANGED = "co-simulation", "model-exchange"
KINDS = [(2, STEPPED, False), (3, STEPPED, False), (3, STEPPED, True), (2, EXCHANGED, False), (3, EXCHANGED, False)]
RAMP = {"time": [0, 1], "u": [1, 2]}
versions = pytest.mark.parametrize("version", [2, 3])
kinds = pytest.mark.parametrize(("version", "interface", "events"), KINDS)


@versions
@pytest.mark.parametrize(
    ("call", "arguments"),
    [("ExitInitializationMode", ()), ("EnterEventMode", ()), ("SetTime", (ctypes.c_double(0),))],
)
def test_the_specimen_refuses_a_forbidden_call(strict, version, call, arguments):
    with Simulation(load(strict(version))) as simulation, pytest.raises(SimulationError, match="forbidden"):
        simulation.units[0].call(call, *arguments)


@versions
def test_the_specimen_refuses_to_be_read_between_a_set_and_a_step(strict, version):
    with pytest.raises(SimulationError, match=r"getting its outputs returned Error.\n.*forbidden"):
        load(strict(version), {"feedthrough": ["u"]}).simulate(inputs=RAMP, stop=1, step=0.1)


@kinds
@pytest.mark.parametrize("master", MASTERS)
@pytest.mark.parametrize("order", [0, 1, 2])
def test_every_master_runs_a_loop_to_its_closed_form(strict, version, interface, events, master, order):
    """a' = -2 b - a and b' = (a - b) / 0.5, with a discrete signal and a bond beside them."""
    path, system = strict(version, events=events, listed=order != 1), System(bonds=[["a.direct", "b.y"]])
    system.add("a", Fmu(path, {"gain": -2, "x": 1, "period": 0.23}, interface=interface))
    system.add("b", Fmu(path, {"tau": 0.5}, interface=interface))
    system.connect("a.y", "b.u").connect("b.y", "a.u").connect("a.ticks", "b.gear")
    result = system.simulate(stop=0.7, step=0.002, master=master, extrapolation=order, bonds=[])
    exact = scipy.linalg.expm(np.array([[-1, -2], [2, -2]]) * 0.7) @ [1, 0]
    assert [result["a.y"][-1], result["b.y"][-1]] == pytest.approx(exact, abs=2e-5 if order else 2e-3)
    assert result["b.gear_out"][-1] == (3 if events or interface == EXCHANGED else 0)


@kinds
@pytest.mark.parametrize("isolate", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_inputs_snapshots_and_reads_of_a_simulation_come_in_any_order(strict, version, interface, events, isolate):
    system = load(strict(version, events=events), {"interface": interface, "isolate": isolate})
    with Simulation(system, step=0.1) as simulation:
        simulation["u"], simulation["gear"] = 5, 1
        assert simulation["y"] == 0
        snapshot = simulation.snapshot()
        for u in (2, 3):
            simulation.restore(snapshot)
            simulation["u"] = u
            simulation.step(1.0)
            simulation["u"] = 0
            assert simulation["y"] == pytest.approx(u * (1 - math.exp(-1)), rel=1e-5)


@versions
@pytest.mark.parametrize(
    "habit",
    [
        REFUSES,
        KEEPS_OUTPUTS,
        *(pytest.param(h, marks=pytest.mark.slow) for h in (ABORTS, FORGETS_OUTPUTS, IS_DISTURBED)),
    ],
)
def test_an_fmu_that_cannot_be_read_between_steps_lags_by_one(strict, version, habit):
    result = load(strict(version), {"habit": habit}).simulate(inputs=RAMP, stop=1, step=0.25)
    assert result["direct"] == pytest.approx([1, 1, 1.25, 1.5, 1.75])
    held = sum(u * (1 - math.exp(-0.25)) * math.exp(-0.25 * (3 - i)) for i, u in enumerate([1, 1.25, 1.5, 1.75]))
    assert result["y"][-1] == pytest.approx(held)


@versions
@pytest.mark.parametrize(
    "values", [{"habit": TOLERATES}, {"habit": TOLERATES, "isolate": True}, {"interface": EXCHANGED}], ids=str
)
def test_a_tolerant_fmu_and_model_exchange_do_not_lag(strict, version, values):
    result = load(strict(version), values).simulate(inputs=RAMP, stop=1, step=0.25)
    assert result["direct"] == pytest.approx(1 + result.time)


@versions
def test_gauss_seidel_takes_the_lag_out_of_a_chain(strict, version):
    path = strict(version)
    system = System().add("a", Fmu(path, {"u": 1})).add("b", Fmu(path)).connect("a.y", "b.u")
    result = system.simulate(stop=1, step=0.25, master="gauss-seidel")
    assert result["b.direct"] == pytest.approx(1 - np.exp(-result.time))


@versions
def test_an_algebraic_loop_of_tolerant_fmus_is_solved_at_every_step(strict, version):
    """direct = -3 direct + bias, which no repetition of the loop would find."""
    system = System().add("a", Fmu(strict(version), {"habit": TOLERATES, "gain": -3})).connect("a.direct", "a.u")
    result = system.simulate(inputs={"time": [0, 1], "a.bias": [4, 8]}, stop=1, step=0.25)
    assert result["a.direct"] == pytest.approx(1 + result.time)


@versions
def test_a_loop_of_integers_lags_with_no_key_from_the_user(strict, version):
    path = strict(version, listed=False)
    system = System().add("a", Fmu(path, {"gear": 3})).add("b", Fmu(path, {"gear": 3}))
    result = system.connect("a.gear_out", "b.gear").connect("b.gear_out", "a.gear").simulate(stop=0.003)
    assert result["a.gear_out"].tolist() == result["b.gear_out"].tolist() == [3] * 4


def test_an_fmu_of_which_no_second_instance_runs_lags_with_a_warning(strict, monkeypatch):
    monkeypatch.setattr("sys.executable", "false")
    system = load(strict(2), {"habit": TOLERATES, "steady": 7})
    with pytest.warns(CosimWarning, match="a step later.*`feedthrough`"):
        assert system.simulate(inputs=RAMP, stop=1, step=0.5)["direct"] == pytest.approx([1, 1, 1.5])
    result = system.simulate(inputs=RAMP, stop=1, step=0.5, feedthrough={"strict": ["u"]})
    assert result["direct"] == pytest.approx([1, 1.5, 2])


def test_a_component_of_an_ssp_takes_the_key_feedthrough(strict, packaged):
    path, values = packaged(strict(2), [("y", "u")]), {"a.u": 1, "b.habit": TOLERATES}
    exact, lagging = (load(path, values | more).simulate(stop=1, step=0.25) for more in ({}, {"b.feedthrough": []}))
    assert exact["b.direct"] == pytest.approx(1 - np.exp(-exact.time))
    assert lagging["b.direct"][1:] == pytest.approx(exact["b.direct"][:-1])


@pytest.mark.parametrize("interface", [STEPPED, EXCHANGED])
def test_parameters_outlast_the_setup_of_the_experiment(strict, interface):
    result = load(strict(2), {"gain": 69, "tau": 2, "x": 3, "u": 1, "interface": interface}).simulate(stop=1)
    assert result["y"][-1] == pytest.approx(69 - 66 * math.exp(-0.5), rel=1e-6)


@pytest.mark.parametrize(("period", "step"), [(0.25, 0.1), (0.1, 0.1), (0.07, 0.5), (0.3, 0.1), (1 / 3, 1e-3)])
def test_a_step_ends_at_an_announced_time_event(strict, period, step):
    result = load(strict(3, events=True), {"period": period}).simulate(stop=1.04, step=step)
    ticks = result.time[1:][np.diff(result["ticks"]) > 0]
    assert ticks == pytest.approx(period * np.arange(1, 1.04 / period), abs=1e-12)


@kinds
@pytest.mark.parametrize(
    ("start", "stop", "step"), [(0, 0.3, 0.1), (0.1, 0.8, 0.07), (-1, 2.05, 1 / 60), (7, 7.7, 0.3)]
)
def test_it_gets_the_stop_time_and_no_step_beyond_it(strict, version, interface, events, start, stop, step):
    result = load(strict(version, events=events), {"interface": interface}).simulate(start=start, stop=stop, step=step)
    assert result["stop"][-1] == result.time[-1] == stop


@versions
def test_a_fixed_step_does_not_end_beyond_the_stop_time_either(strict, version):
    def fix(root):
        root.find("CoSimulation").set("canHandleVariableCommunicationStepSize", "false")

    assert load(strict(version, change=fix)).simulate(stop=0.3, step=0.1).time[-1] == 0.3


@versions
@pytest.mark.parametrize("has_categories", [True, False])
def test_an_fmu_that_logs_only_when_asked_is_heard(strict, version, has_categories, capfd):
    path = strict(version, change=None if has_categories else lambda root: root.remove(root.find("LogCategories")))
    with pytest.warns(CosimWarning, match="strict: the oil is hot"):
        load(path, {"habit": WARNS}).simulate(stop=0.01)
    with pytest.raises(SimulationError, match="the pump ran dry"):
        load(path, {"habit": FAILS}).simulate(stop=0.01)
    assert "initialized" not in capfd.readouterr().err


@versions
def test_the_log_shows_messages_and_calls_in_their_order(strict, cosim_cli, version):
    outcome = cosim_cli("run", strict(version), "--set", "log=true", "--set", "gain=3", "--set", "u=2", "--stop", 0.002)
    real = "Real" if version == 2 else "Float64"
    lines = [
        f"fmi{version}Set{real}(gain=3.0) -> OK",
        "start=0.0, stop=0.002",
        f"fmi{version}Set{real}(u=2.0",
        "strict: [OK] initialized",
        f"strict: fmi{version}DoStep(0.001, 0.001) -> OK",
        f"fmi{version}Get{real}(y, direct, stop) -> OK",
        f"fmi{version}Terminate() -> OK",
    ]
    assert re.search(".*".join(map(re.escape, lines)), outcome.err, re.DOTALL)
    with pytest.raises(InputError, match="log must be true or false"):
        load(strict(version), {"log": "yes"})


def test_an_input_that_is_not_flagged_gets_its_mean_over_the_step(strict):
    """With a long time constant the lag integrates, and the mean of a ramp is then as good as the ramp."""
    errors = []
    for name in ("u", "bias"):
        inputs = {"time": [0, 1], name: [0, 1]}
        result = load(strict(3), {"tau": 1e6}).simulate(inputs=inputs, stop=1, step=0.1, extrapolation=1)
        errors.append(1e6 * result["y"][-1] - 0.5)
    assert errors == pytest.approx([-0.005, -0.005], abs=1e-5), "the first step has no slope yet"
