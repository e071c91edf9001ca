import ctypes
import gc
import math
import os
import re
import shutil
import subprocess

import numpy as np
import psutil
import pytest

from cosim import CosimWarning, InputError, SimulationError, System
from cosim.running.simulation import Simulation
from fmus import Fmu
from systems import load

ABORT, HANG, WARN, FAIL, TERMINATE, REPEAT = range(1, 7)
EVENTS = 'canHandleVariableCommunicationStepSize="true" hasEventMode="true"'
BOTH = ("co-simulation", "model-exchange")


@pytest.mark.parametrize("version", [1, 2, 3])
def test_co_simulation_follows_a_free_fall_from_a_late_start(specimen, version):
    result = load(specimen(version), {"v": 3}).simulate(start=2, stop=3, step=0.1)
    elapsed = result.time - 2
    assert len(elapsed) == 11
    assert result["h"] == pytest.approx(5 + 3 * elapsed - 5 * elapsed**2)
    assert (result["y"] == 7).all(), "an unconnected input keeps its start value"


@pytest.mark.parametrize(
    ("version", "values"),
    [
        (1, {"Integer": -(2**31), "Boolean": True}),
        (2, {"Integer": 2**31 - 1, "Boolean": True}),
        (3, {"Float32": 0.25, "Int8": -128, "UInt8": 255, "Int16": -32768, "UInt16": 65535, "Int32": -(2**31)}),
        (3, {"UInt32": 2**32 - 1, "Int64": -(2**53), "UInt64": 2**53, "Boolean": True}),
    ],
)
def test_every_type_of_number_passes_through(specimen, version, values):
    result = load(specimen(version), {f"{kind}_in": value for kind, value in values.items()}).simulate(stop=0.002)
    assert {kind: result[f"{kind}_out"][-1] for kind in values} == values


def test_an_input_that_its_type_cannot_hold_fails_by_name(specimen):
    with pytest.raises(SimulationError, match=r"specimen\.UInt8_in cannot take the value 256"):
        load(specimen(3)).simulate(inputs={"time": [0, 0.5], "UInt8_in": [1, 256]}, stop=1, step=0.1)


def test_text_and_bytes_are_parameters(specimen):
    assert load(specimen(3), {"text": "né", "blob": "00ff"}).simulate(stop=0)["text_length"][0] == 3 + 255_000


def test_a_structural_parameter_sizes_arrays(specimen):
    assert load(specimen(3)).simulate(stop=0)["twice"].tolist() == [[2, 4]]
    assert load(specimen(3), {"size": 3, "vector": [1, 2, 4]}).simulate(stop=0)["twice"].tolist() == [[2, 4, 8]]


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"truble": 1}, 'Did you mean "trouble"'),
        ({"trouble": 7}, "must be <= 6"),
        ({"size": 1.5}, "whole number"),
        ({"size": 10**9}, "limit"),
        ({"text": 3}, "expected text"),
        ({"y": 3}, 'no parameter "y"'),
        ({"interface": "exchange"}, "model-exchange"),
        ({"isolate": "yes"}, "true or false"),
        ({"timeout": "3 m"}, "a length is not a time"),
        ({"ports.a": "w"}, 'no input or output "w"'),
        ({"ports.a": ["u", "y"]}, "one type, unit and direction"),
        ({"ports.h": "v"}, 'another port called "h"'),
    ],
)
def test_bad_values_are_refused_by_name(specimen, values, message):
    with pytest.raises(InputError, match=message):
        load(specimen(3), values)


@pytest.mark.parametrize(("version", "interface"), [(2, "model-exchange"), (3, "model-exchange"), (3, "co-simulation")])
def test_a_state_event_gives_two_rows_at_its_exact_time(specimen, version, interface):
    result = load(specimen(version, flags=EVENTS), {"interface": interface}).simulate(stop=2.4, step=0.3)
    for time, speed in ((1, 10), (2, 5)):
        before, after = np.flatnonzero(np.isclose(result.time, time, rtol=0, atol=1e-9))
        assert result.time[before] == result.time[after]
        assert result["v"][[before, after]] == pytest.approx([-speed, speed / 2])
    assert result["h"][-1] == pytest.approx(2.5 * 0.4 - 5 * 0.4**2)


@pytest.mark.parametrize("version", [2, 3])
def test_model_exchange_meets_time_events_and_step_events(specimen, version):
    result = load(specimen(version), {"interface": "model-exchange"}).simulate(stop=0.9, step=0.1)
    assert result.time[1:][np.diff(result["ticks"]) > 0] == pytest.approx([0.35, 0.7])
    assert result.time[1:][np.diff(result["passed"]) > 0] == pytest.approx([0.5]), "the first step to end below 4 m"


def test_an_event_inside_a_step_is_exact_beside_other_parts(specimen):
    system = System().add("a", Fmu(specimen(3, flags=EVENTS))).add("b", Fmu(specimen(2, "b"))).connect("a.h", "b.u")
    assert system.simulate(stop=1.5, step=0.3)["b.y"][-1] == pytest.approx(5 * 0.5 - 5 * 0.5**2)


@pytest.mark.parametrize(("version", "interface", "end"), [(2, BOTH[0], 0.25), (3, BOTH[0], 0.25), (2, BOTH[1], 0.35)])
def test_an_fmu_that_asks_to_terminate_ends_the_run(specimen, version, interface, end):
    with pytest.warns(CosimWarning, match="specimen ended the run"):
        result = load(specimen(version), {"trouble": TERMINATE, "when": 0.25, "interface": interface}).simulate(
            step=0.1
        )
    assert result.time[-1] == pytest.approx(end)


@pytest.mark.parametrize("version", [1, 2, 3])
def test_warnings_and_errors_reach_the_user(specimen, version):
    with pytest.warns(CosimWarning, match="specimen: 100% warm") as heard:
        load(specimen(version), {"trouble": WARN}).simulate(stop=1)
    assert len(heard) == 1
    with pytest.raises(SimulationError, match=r"specimen .*DoStep returned Error.\s+the gasket blew") as failure:
        load(specimen(version), {"trouble": FAIL, "when": 0.25}).simulate(step=0.1)
    assert failure.value.result.time.tolist() == [0, 0.1, 0.2]


@pytest.mark.parametrize("version", [1, 2, 3])
def test_an_fmu_is_told_that_its_steps_are_final(specimen, version):
    assert load(specimen(version), {"trouble": REPEAT}).simulate(stop=0.5)["v"][-1] == pytest.approx(-5)


@pytest.mark.parametrize(
    ("version", "options"),
    [(2, {"flags": "", "experiment": 'stepSize="0.1"'}), (3, {"flags": 'fixedInternalStepSize="0.1"'})],
)
def test_a_fixed_step_is_never_changed_and_an_unsuitable_one_is_refused(specimen, version, options):
    system = load(specimen(version, **options))
    result = system.simulate(stop=30, step=0.3)
    assert (result["last_step"][1:] == 0.1).all()
    assert result["all_steps"][-1] == 300
    with pytest.raises(InputError, match=r"steps of 0\.1 s"):
        system.simulate(stop=1, step=0.25)
    with pytest.raises(InputError, match="shorter last step"):
        system.simulate(stop=1.05)


def test_a_step_that_must_not_vary_is_the_same_to_the_last_bit(specimen):
    assert len(set(load(specimen(flags="")).simulate(stop=10, step=1 / 60)["last_step"][1:])) == 1


@pytest.mark.parametrize("version", [2, 3])
def test_no_dependency_list_means_all_inputs_and_an_empty_one_none(specimen, version):
    fmus = {depends: Fmu(specimen(version, depends=depends)) for depends in (None, False, True)}
    assert fmus[None].feedthrough()["y"] == list(fmus[None].inputs)
    assert fmus[False].feedthrough()["y"] == []
    assert fmus[True].feedthrough()["y"] == ["u"]


def test_a_loop_of_fmus_with_no_solution_is_reported_unless_the_user_breaks_it(specimen):
    system = System(stop=0.3, step=0.1).add("a", Fmu(specimen(depends=None))).connect("a.y", "a.u", offset=1)
    with pytest.raises(SimulationError, match=r"a\.u"):
        system.simulate()
    assert np.isfinite(system.simulate(feedthrough={"a": []})["a.y"]).all()


@pytest.mark.parametrize("master", ["jacobi", "gauss-seidel"])
def test_the_first_row_is_right_through_a_chain_of_versions(specimen, master):
    system = System()
    for name, version in (("d", 2), ("c", 1), ("b", 3), ("a", 2)):
        system.add(name, Fmu(specimen(version, name)))
    system.connect("a.h", "b.u").connect("b.y", "c.u", factor=2).connect("c.y", "d.u", offset=1)
    result = system.simulate(stop=0.2, step=0.1, master=master)
    assert result["d.y"] == pytest.approx(2 * result["a.h"] + 1)


@pytest.mark.parametrize(
    ("given", "taken", "units", "expected"),
    [
        ("m", "mm", "", 7000),
        ("degC", "K", '<Unit name="degC"><BaseUnit K="1" offset="273.15"/></Unit>', 280.15),
        ("N.m", "kNm", "", 0.007),
        ("rpm", "rad/s", '<Unit name="rpm"><BaseUnit s="-1" factor="0.10472"/></Unit>', 7 * math.pi / 30),
        ("Elle", "mm", '<Unit name="Elle"><BaseUnit m="1" factor="0.6"/></Unit>', 4200),
        ("g", "m/s2", '<Unit name="g"><BaseUnit m="1" s="-2" factor="9.81"/></Unit>', 7 * 9.81),
        ("K", "warmth", '<Unit name="warmth"><BaseUnit K="1" factor="2" offset="1"/></Unit>', 3),
        ("unheard_of", "mm", "", 7),
    ],
)
def test_units_convert_by_name_or_by_definition(specimen, given, taken, units, expected):
    giver, taker = specimen(2, "a", output_unit=given, units=units), specimen(3, "b", unit=taken, units=units)
    system = System().add("a", Fmu(giver)).add("b", Fmu(taker)).connect("a.y", "b.u")
    assert system.simulate(stop=0)["b.y"][0] == pytest.approx(expected)


def test_units_convert_on_start_values(specimen):
    assert load(specimen(unit="K"), {"u": "20 degC"}).simulate(stop=0)["y"][0] == pytest.approx(293.15)


def test_two_instances_with_a_global_variable_stay_apart(specimen):
    fmu = Fmu(specimen())
    result = System().add("a", fmu).add("b", fmu).simulate(stop=1, step=0.1)
    assert result["a.all_steps"][-1] == result["b.all_steps"][-1] == 10


@pytest.mark.slow
def test_2000_cycles_leak_neither_memory_nor_folders(specimen, scratch):
    def rename(files, library):
        files[library] = b"not a library"

    fmus = [Fmu(specimen(3)), Fmu(specimen(2, "failing"), {"trouble": FAIL}), Fmu(specimen(2, "broken", edit=rename))]

    def held_after(cycles):
        for cycle in range(cycles):
            try:
                unit = fmus[cycle % 3]._unit("a")
            except InputError:
                continue
            unit.begin(0, 1)
            unit.ready()
            if unit.struct.step(ctypes.byref(unit.struct), 0, 0.1):
                assert "gasket" in str(unit.failure())
            unit.close()
        gc.collect()
        process = psutil.Process()
        return process.memory_info().rss, process.num_fds(), len(process.memory_maps())

    growth = np.diff([held_after(cycles) for cycles in (100, 500, 500, 500, 500)], axis=0)
    # A leak grows in every round. One of Python's own tables may grow in one of them.
    assert np.median(growth[:, 0]) < 500 * 500, "bytes for 500 cycles"
    assert not growth[:, 1:].any()
    assert not list(scratch.iterdir())


@pytest.mark.parametrize("version", [2, 3])
def test_awkward_paths_work_for_resources_too(saloon_fmus, scratch, version):
    path = shutil.copy(saloon_fmus[version], scratch / "50% {süß} car.fmu")
    assert load(path).simulate(stop=0.01)["vx"][-1] == pytest.approx(20, abs=0.01)
    assert [file.name for file in scratch.iterdir()] == [path.name]


def test_a_binary_may_be_named_after_the_archive(specimen):
    def rename(files, library):
        files[library.replace("specimen", "other")] = files[library.replace("specimen", "helper")] = files.pop(library)
        files[library.replace("specimen", "helper")] = b""

    assert load(specimen(2, "other", edit=rename)).simulate(stop=0)["h"][0] == 5


def test_show_and_check_need_no_binary_but_run_says_which_there_are(specimen, cosim_cli):
    def move(files, library):
        files["binaries/sparc32/specimen.so"] = files.pop(library)

    path = specimen(edit=move)
    assert cosim_cli("check", path).status == 0
    assert "trouble" in cosim_cli("show", path).out
    outcome = cosim_cli("run", path)
    assert outcome.status == 2
    assert "no binary for this platform" in outcome.err
    assert "sparc32" in outcome.err


@pytest.mark.skipif(not shutil.which("gcc") or os.name != "posix", reason="needs gcc")
def test_a_missing_system_library_or_function_is_named(specimen, tmp_path):
    (tmp_path / "empty.c").write_text("int nothing;")
    for arguments in (["-o", "libabsent.so"], ["-o", "needy.so", "-L.", "-Wl,--no-as-needed", "-labsent"]):
        subprocess.run(["gcc", "-shared", "empty.c", *arguments], cwd=tmp_path, check=True)
    for name, message in (
        ("needy.so", r"cannot be loaded: libabsent\.so"),
        ("libabsent.so", "lacks the function fmi2"),
    ):
        path = specimen(edit=lambda files, library, name=name: {**files, library: (tmp_path / name).read_bytes()})
        with pytest.raises(InputError, match=message):
            load(path).simulate()


def exact_position(time):
    root = math.sqrt(3)
    return (np.cos(time) - np.cos(root * time) + np.sin(time) + np.sin(root * time) / root) / 2


@pytest.mark.parametrize("interface", BOTH)
def test_the_open_modelica_pair_converges_to_its_closed_form(open_modelica, interface):
    system = System(master="jacobi", stop=10)
    for name, number in (("left", 1), ("right", 2)):
        system.add(name, Fmu(open_modelica / f"MassSpringSubSystem{number}.fmu", interface=interface))
    system.connect("left.x1", "right.x1").connect("right.x2", "left.x2")
    results = [system.simulate(step=step) for step in (1e-2, 1e-3, 1e-4)]
    errors = np.array([np.abs(result["left.x1"] - exact_position(result.time)).max() for result in results])
    assert errors[:-1] / errors[1:] == pytest.approx(10, rel=0.05)
    if interface == "co-simulation":
        assert errors == pytest.approx([8.3e-2, 8.1e-3, 8.1e-4], rel=0.02)
    with pytest.raises(InputError, match="left cannot restore its state"):
        system.simulate(master="implicit")


@pytest.mark.parametrize("options", [{}, {"interface": BOTH[1]}, {"isolate": True}])
@pytest.mark.parametrize("version", [2, 3])
def test_input_derivatives_and_rollback_make_a_ramp_exact(lag_fmus, specimen, version, options):
    """The ball's speed is a ramp, which order 1 extrapolates exactly once it has two values."""
    system = System().add("ball", Fmu(specimen())).add("lag", Fmu(lag_fmus[version], **options))
    system.connect("ball.v", "lag.u")
    held, ramped = (system.simulate(stop=8, step=0.25, master="jacobi", extrapolation=order) for order in (0, 1))
    assert ramped["lag.x"][-1] == pytest.approx(-20 * (8 - 0.5), rel=1e-6)
    assert held["lag.x"][-1] != pytest.approx(-20 * (8 - 0.5), rel=1e-2)

    ring = System().add("lag", Fmu(lag_fmus[version], {"gain": -2, "x_start": 1}, **options)).connect("lag.x", "lag.u")
    assert ring.simulate(stop=0.3, step=0.01, master="implicit")["lag.x"][-1] == pytest.approx(math.exp(-1.8), rel=1e-3)


@pytest.mark.parametrize("options", [{}, {"interface": BOTH[1]}, {"isolate": True}])
def test_a_snapshot_repeats_the_run_bit_for_bit(saloon_fmus, options):
    with Simulation(load(saloon_fmus[3], {"steer": 0.5, **options})) as simulation:
        simulation.step(0.03)
        snapshot, runs = simulation.snapshot(), []
        for _ in range(2):
            simulation.step(0.1)
            runs.append(simulation["yaw_rate"])
            simulation.restore(snapshot)
    assert runs[0] == runs[1] > 0.05


def jacobian_of(fmu):
    unit = fmu._unit("a")
    try:
        unit.begin(0, None)
        unit.ready()
        return unit.state_names, unit.jacobian()
    finally:
        unit.close()


def test_the_jacobian_is_exact_or_differenced_or_refused(lag_fmus, specimen):
    for path in lag_fmus.values():
        names, jacobian = jacobian_of(Fmu(path))
        assert (names, jacobian.tolist()) == (["a.x"], [[-2, 4], [1, 0], [-1, 2]])
    names, jacobian = jacobian_of(Fmu(specimen(), interface="model-exchange"))
    assert names == ["a.h", "a.v"]
    assert jacobian[:5, :3] == pytest.approx(np.array([[0, 1, 0], [0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]]))
    with pytest.raises(InputError, match="a gives no derivatives"):
        jacobian_of(Fmu(specimen()))


@pytest.mark.parametrize("version", [2, 3])
def test_an_algebraic_loop_through_an_fmu_is_solved(lag_fmus, version):
    """With u = error = 2 u - x, the error is x."""
    result = System().add("a", Fmu(lag_fmus[version], {"x_start": 3})).connect("a.error", "a.u").simulate(stop=0.01)
    assert result["a.error"] == pytest.approx(result["a.x"])


@pytest.mark.parametrize(("trouble", "cause"), [(ABORT, r"its process crashed \(Abort"), (HANG, "timeout of 1 s")])
def test_an_isolated_fmu_that_dies_leaves_python_its_rows_and_nothing_else(
    specimen, scratch, cosim_cli, trouble, cause
):
    path = specimen()
    path.with_name("system.toml").write_text(
        f"""format = 1
        [components.supplier]
        fmu = "specimen.fmu"
        isolate = true
        timeout = {1 if trouble == HANG else 60}
        parameters = {{ trouble = {trouble}, when = 0.25 }}"""
    )
    children = psutil.Process().children(recursive=True)
    outcome = cosim_cli("run", "system.toml", "--step", 0.1, "--out", "rows.csv")
    assert outcome.status == 1
    assert re.search(f"supplier failed: .*{cause}", outcome.err)
    rows = np.genfromtxt("rows.csv", delimiter=",", names=True)
    assert rows["supplierh"] == pytest.approx([5, 4.95, 4.8])
    assert psutil.Process().children(recursive=True) == children
    assert not list(scratch.iterdir())


def test_isolation_changes_no_result_and_passes_on_events_and_warnings(specimen, scratch):
    path, results = specimen(3, flags=EVENTS), []
    for isolate in (False, True):
        with pytest.warns(CosimWarning, match="100% warm"):
            results.append(load(path, {"trouble": WARN, "isolate": isolate}).simulate(stop=1.5, step=0.3))
    assert all(np.array_equal(results[0][name], results[1][name]) for name in ("time", "h", "v", "twice"))
    assert not list(scratch.iterdir())
