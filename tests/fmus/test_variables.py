"""Any variable of an FMU can be recorded, tunable ones change in a run, and text passes between FMUs."""

import csv
import math
from pathlib import Path

import numpy as np
import pytest

from cosim import InputError, Result, Simulation, System
from fmus import Fmu
from fmus.archive import element
from systems import load
from systems.exporting import export

TOLERATES = 1
STEPPED, EXCHANGED = "co-simulation", "model-exchange"
KINDS = [(2, STEPPED, False), (3, STEPPED, False), (3, STEPPED, True), (2, EXCHANGED, False), (3, EXCHANGED, False)]
kinds = pytest.mark.parametrize(("version", "interface", "events"), KINDS)
# With u = 1, and a gain that goes from 2 to 5 after one second.
AFTER_TWO_SECONDS = 5 - (5 - 2 * (1 - math.exp(-1))) * math.exp(-1)
AWKWARD = '=né, "so"\n100%'


@kinds
def test_states_locals_parameters_and_inputs_are_recorded(strict, version, interface, events):
    system = load(strict(version, events=events), {"u": 3, "gain": 2, "tau": 0.5, "interface": interface})
    result = system.simulate(stop=1, step=0.25, record=["x", "der(*)", "tau", "gain", "u", "y"])
    assert list(result) == ["time", "x", "der(x)", "tau", "gain", "u", "y"]
    assert result["x"] == pytest.approx(6 * (1 - np.exp(-2 * result.time)), abs=1e-5)
    assert result["der(x)"] == pytest.approx(12 * np.exp(-2 * result.time), abs=1e-5)
    assert [set(result[name]) for name in ("tau", "gain", "u")] == [{0.5}, {2}, {3}]
    assert "x" not in system.simulate(stop=0.001), "the system is as it was"
    with pytest.raises(InputError, match='Did you mean "tau"'):
        system.simulate(record=["taus"])


def test_an_alias_and_a_local_of_a_part_can_be_recorded_and_connected(strict):
    path = strict(3, change=lambda root: element(root.find("ModelVariables/*[@name='x']"), "Alias", name="level"))
    system = System().add("a", Fmu(path, {"x": 4})).add("b", Fmu(path, {"steady": 1})).connect("a.level", "b.u")
    result = system.simulate(stop=1, record=["a.x", "a.level", "b.y"])
    assert result["a.level"] == pytest.approx(4 * np.exp(-result.time))
    assert result["a.x"][0] == result["b.y"][0] == 4


@pytest.mark.parametrize("version", [2, 3])
def test_an_fmu_with_no_outputs_has_its_states_recorded(strict, cosim_cli, version):
    def hide(root):
        for variable in root.iterfind("ModelVariables/*[@causality='output']"):
            variable.set("causality", "local")

    assert cosim_cli("run", strict(version, change=hide), "--set", "x=2", "--stop", 1, "--out", "x.csv").status == 0
    result = Result.read("x.csv")
    assert list(result) == ["time", "x"]
    assert result["x"] == pytest.approx(2 * np.exp(-result.time))


@kinds
def test_a_table_tunes_a_parameter(strict, cosim_cli, version, interface, events):
    Path("gain.csv").write_text("time,gain\n0,2\n0.99,2\n1,5\n")
    options = "--set", "u=1", "--set", f"interface={interface}", "--stop", 2, "--step", 0.25, "--out", "y.csv"
    path = strict(version, events=events)
    assert cosim_cli("run", path, "--inputs", "gain.csv", *options, "--record", "y", "--record", "gain").status == 0
    result = Result.read("y.csv")
    assert result["y"][-1] == pytest.approx(AFTER_TWO_SECONDS, rel=1e-5)
    assert result["gain"][[0, -1]].tolist() == [2, 5]
    with pytest.raises(InputError, match='no input "tau"'):
        load(path).simulate(inputs={"time": [0], "tau": [1]})


@kinds
def test_a_connection_tunes_a_parameter(strict, packaged, version, interface, events):
    """With u = 1 and the gain exp(-t), x = t exp(-t)."""
    path = strict(version, events=events)
    system = System().add("a", Fmu(path, {"x": 1})).add("b", Fmu(path, {"u": 1}, interface=interface))
    packed = load(packaged(path, [("y", "gain")]), {"a.x": 1, "b.u": 1, "b.interface": interface})
    for each in (system.connect("a.y", "b.gain"), packed):
        assert each.simulate(stop=2)["b.y"][-1] == pytest.approx(2 * math.exp(-2), rel=1e-3)


@kinds
@pytest.mark.parametrize("settings", [{}, {"inputs": {"gain": 2}}, {"record": ["y", "gain"]}], ids=str)
def test_a_simulation_tunes_a_parameter_and_goes_back(strict, version, interface, events, settings):
    system = load(strict(version, events=events), {"u": 1, "gain": 2, "interface": interface})
    with Simulation(system, step=0.5, **settings) as simulation:
        simulation.step(1.0)
        snapshot = simulation.snapshot()
        for gain in (9, 5):
            simulation.restore(snapshot)
            assert simulation["gain"] == 2
            simulation["gain"] = gain
            assert simulation["y"] == pytest.approx(2 * (1 - math.exp(-1)), rel=1e-5)
            simulation.step(1.0)
        assert (simulation["gain"], simulation["y"]) == pytest.approx((5, AFTER_TWO_SECONDS), rel=1e-5)
        with pytest.raises(InputError, match='no open input "tau"'):
            simulation["tau"] = 2


@pytest.mark.parametrize("version", [2, 3])
def test_our_own_fmus_follow_a_tuned_parameter_at_once(lag_fmus, version):
    system = load(lag_fmus[version], {"tau": 1e9})
    result = system.simulate(inputs={"time": [0, 1], "gain": [1, 3]}, stop=1, step=0.25)
    assert result["error"] == pytest.approx(1 + 2 * result.time)
    with Simulation(system) as simulation:
        simulation["gain"] = 7
        assert simulation["error"] == 7


@pytest.mark.parametrize("version", [2, 3])
def test_loops_are_solved_through_a_parameter_and_beside_a_recorded_one(lag_fmus, specimen, version):
    """error = gain u - x, and x is 3."""
    for target, expected in (("a.u", 3), ("a.gain", 3 / 4)):
        system = System().add("a", Fmu(lag_fmus[version], {"x_start": 3, "u": 5})).add("echo", Fmu(specimen()))
        system.connect("a.error", "echo.u").connect("echo.y", target)
        assert system.simulate(stop=0.002, record=["a.error", "a.tau"])["a.error"][0] == pytest.approx(expected)


def test_a_parameter_called_log_stays_a_parameter(strict, tmp_path):
    strict(2, change=lambda root: root.find("ModelVariables/*[@name='gain']").set("name", "log"))
    (tmp_path / "a.toml").write_text('format = 1\n[components.a]\nfmu = "strict.fmu"\n[a]\nlog = 4\nu = 2')
    assert load(tmp_path / "a.toml").simulate(stop=0.001)["a.direct"][0] == 8


def test_a_table_tunes_an_fmu_in_a_vehicle(tmp_path):
    path = export(load("saloon"), tmp_path / "brake.fmu", component="brake.fl")
    inputs = {"time": [0, 0.2], "brake": [0.2, 0.2], "brake.fl.lining_friction": [0.4, 0.2]}
    system = load("saloon", {"brake.fl.fmu": path, "start.speed": 20})
    torque = system.simulate(inputs=inputs, record=["brake.f?.brake_torque"])
    share = torque["brake.fl.brake_torque"][-1] / torque["brake.fr.brake_torque"][-1]
    assert share == pytest.approx(0.2 / system.parts["brake.fr"]["lining_friction"], rel=0.02)


def pair(path, **options):
    system = System(stop=0.3, step=0.1).add("a", Fmu(path, {"text": AWKWARD, "habit": TOLERATES}, **options))
    return system.add("b", Fmu(path, {"gear": 1, "habit": TOLERATES}, **options)).connect("a.text_out", "b.text")


@pytest.mark.parametrize(("version", "options"), [(2, {}), (3, {"isolate": True}), (2, {"interface": EXCHANGED})])
def test_text_passes_along_a_connection(strict, version, options):
    inputs = {"time": [0, 0.2], "a.gear": [0, 2]}
    result = pair(strict(version), **options).simulate(inputs=inputs, record=["b.text_out"], master="implicit")
    assert result["b.text_out"].tolist() == [AWKWARD + marks for marks in ("+", "+", "+++", "+++")]


def test_bytes_pass_through_an_ssp_and_into_a_simulation(strict, packaged):
    system = load(packaged(strict(3, events=True), [("bytes_out", "bytes")]), {"a.bytes": "00ff", "b.gear": 7})
    with Simulation(system, record=["b.bytes_out"]) as simulation:
        assert simulation["b.bytes_out"] == b"\x00\xff\x00\x07"
        simulation["a.bytes"] = b"\x01\x00"
        simulation.step()
        assert simulation.result()["b.bytes_out"].tolist() == [b"\x00\xff\x00\x07", b"\x01\x00\x00\x07"]


@pytest.mark.parametrize(
    ("target", "options", "message"),
    [
        ("b.u", {}, "text is not a real number"),
        ("b.bytes", {}, "text is not binary"),
        ("b.text", {"factor": 2}, "factor"),
    ],
)
def test_text_connects_only_to_text(strict, target, options, message):
    with pytest.raises(InputError, match=message):
        System().add("a", Fmu(strict(3))).add("b", Fmu(strict(3))).connect("a.text_out", target, **options)


def read_csv(path):
    with path.open(encoding="utf-8", newline="") as file:
        return [
            [row[name].removeprefix("'") for row in rows] for rows in [list(csv.DictReader(file))] for name in NAMES
        ]


def read_parquet(path):
    table = pytest.importorskip("pyarrow.parquet").read_table(path).to_pydict()
    return [table[NAMES[0]], [value.hex() for value in table[NAMES[1]]]]


def read_mdf(path):
    with pytest.importorskip("asammdf").MDF(path) as mdf:
        return [[value.decode() for value in mdf.get(name).samples] for name in NAMES]


def read_mat(path):
    variables = pytest.importorskip("scipy.io").loadmat(path)
    return [["".join(cell) for cell in variables[name].ravel()] for name in NAMES]


NAMES = ("text_out", "bytes_out")


@pytest.mark.parametrize(
    ("suffix", "read"), [("csv", read_csv), ("parquet", read_parquet), ("mf4", read_mdf), ("mat", read_mat)]
)
def test_result_files_hold_text_and_bytes(strict, tmp_path, monkeypatch, suffix, read):
    """The texts grow longer after the first block of rows."""
    monkeypatch.setattr("cosim.results.writers.BLOCK", 1)
    system, path = load(strict(3, events=True), {"text": AWKWARD, "bytes": "00"}), tmp_path / f"out.{suffix}"
    system.simulate(inputs={"time": [0, 0.4], "gear": [0, 3]}, stop=0.599, record=["y", *NAMES], out=path)
    assert read(path) == [[AWKWARD] * 400 + [AWKWARD + "+++"] * 200, ["0000"] * 400 + ["0003"] * 200]
    result = Result.read(path)
    assert result["y"].shape == (600,)
    assert result["text_out"][-1] == AWKWARD + "+++"
    assert result["bytes_out"][-1] == (b"\0\3" if suffix == "parquet" else "0003")


def test_a_report_and_a_sweep_leave_text_out(strict, cosim_cli):
    options = strict(2), "--stop", 0.01, "--record", "text_out", "--record", "y"
    assert cosim_cli("run", *options, "--report", "run.html").status == 0
    assert cosim_cli("sweep", *options, "--vary", "x=1,2", "--out", "sweep.csv").status == 0
    assert "final_y" in Path("sweep.csv").read_text()
