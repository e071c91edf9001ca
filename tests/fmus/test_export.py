import os
import re
import shutil
import struct
import subprocess
import sys
import zipfile
from pathlib import Path

import fmpy
import numpy as np
import pytest
from fmpy.fmi1 import FMICallException
from fmpy.simulation import instantiate_fmu
from fmpy.validation import validate_fmu
from lxml import etree

import components
from cosim import BlackBox, Component, Input, InputError, Output, Parameter, Sampled, SimulationError, System
from cosim.modeling.ports import scalar_names
from fmus import Fmu
from systems import load
from systems.exporting import export

FMPY = Path(fmpy.__file__).parent
MODELS = [(kind, name) for kind in components.kinds() for name in components.models(kind)]
STEER = {"time": [0, 1], "steer": [0.5, 0.5]}
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs the tools of Linux")


def needs(*tools):
    if missing := [tool for tool in tools if not shutil.which(tool)]:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {missing}")


def variables_of(path):
    return {variable.name: variable for variable in fmpy.read_model_description(path).modelVariables}


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "name"), MODELS)
def test_every_model_is_a_valid_fmu_that_gives_our_results_in_fmpy(kind, name, tmp_path):
    """Each real input is moved off its default by a seeded amount, so that little is multiplied by zero.

    A part with nothing on it can be stiff, hence the short substep.
    """
    model, random = components.model(kind, name)(), np.random.default_rng(1)
    inputs = {
        key: model.start_values[key].reshape(port.shape)
        + random.uniform(0.05, 0.25, port.shape) * (port.dtype is float)
        for key, port in model.inputs.items()
    }
    at_rest, model = model, model.replace(**{key: value.tolist() for key, value in inputs.items()})
    ours = System().add("m", model).simulate(stop=0.06, step=0.02, substep=2e-5)
    for version in (2, 3):
        path = export(model, tmp_path / f"model{version}.fmu", fmi=version)
        assert validate_fmu(str(path)) == []
        theirs = fmpy.simulate_fmu(
            path, validate=False, stop_time=0.06, output_interval=0.02, start_values={"simulation.substep": 2e-5}
        )
        for key, port in model.outputs.items():
            found = np.column_stack([theirs[n] for n in scalar_names(key, port.shape)]) if version == 2 else theirs[key]
            expected = np.ravel(ours[f"m.{key}"]).astype(float)
            assert np.isfinite(expected).all()
            assert np.ravel(found).astype(float) == pytest.approx(expected, abs=1e-8 * (1 + np.abs(expected).max())), (
                key
            )
    assert np.isfinite(slopes_at_rest(path, at_rest, tmp_path / "unpacked")).all()


def slopes_at_rest(path, model, folder):
    """Directional derivatives at the default inputs, where zeros would turn a careless quotient into a NaN."""
    description = fmpy.read_model_description(path, validate=False)
    reals = {v.name: v for v in description.modelVariables if v.type == "Float64"}
    inputs, outputs = ([v for v in reals.values() if v.causality == kind] for kind in ("input", "output"))
    knowns = inputs + [v.derivative for v in reals.values() if v.derivative]
    unknowns = outputs + [v for v in reals.values() if v.derivative]
    fmu = instantiate_fmu(fmpy.extract(path, folder), description, "ModelExchange")
    fmu.enterInitializationMode()
    # A joint with no mass on it, and two bodies in one place, have no slopes.
    for variable in (v for v in inputs if not v.name.endswith((".mass", ".inertia", ".position"))):
        fmu.setFloat64([variable.valueReference], model.start_values[variable.name])
    fmu.exitInitializationMode()
    references = [[v.valueReference for v in variables] for variables in (unknowns, knowns)]
    size, seeds = (sum(int(np.prod(v.shape)) for v in variables) for variables in (unknowns, knowns))
    slopes = fmu.getDirectionalDerivative(*references, [1.0] * seeds, size) if size and seeds else []
    fmu.freeInstance()
    return slopes


@pytest.fixture(scope="module")
def steered():
    return load("saloon", {"start.speed": 20}).simulate(inputs=STEER)


@pytest.mark.parametrize("version", [2, 3])
def test_the_saloon_trims_itself_and_runs_in_fmpy_by_either_interface(saloon_fmus, steered, version):
    assert validate_fmu(str(saloon_fmus[version])) == []
    for kind, tolerance in (("CoSimulation", 1e-9), ("ModelExchange", 1e-3)):
        options = {"fmi_type": kind, "stop_time": 1, "output_interval": 0.01, "validate": False}
        result = fmpy.simulate_fmu(saloon_fmus[version], start_values={"steer": 0.5}, **options)
        for channel in ("yaw_rate", "vx", "fz_fl", "roll"):
            assert result[channel][-1] == pytest.approx(steered[channel][-1], rel=tolerance)


def test_the_keys_of_a_vehicle_are_parameters_that_take_effect(saloon_fmus):
    keys = {
        "chassis.mass": 1250.0,
        "start.speed": 12.0,
        "environment.gravity": 9.0,
        "tire.vertical_stiffness": 180e3,
        "tire.front.radius": 0.3,
        "tire.fl.radius": 0.295,
        "road.grade": 0.05,
    }
    ours = load("saloon", keys).simulate(inputs=STEER)
    # Some importers write every parameter, also those that the user left alone.
    defaults = {n: float(v.start) for n, v in variables_of(saloon_fmus[2]).items() if re.match(r"tire\..*radius$", n)}
    theirs = fmpy.simulate_fmu(saloon_fmus[2], stop_time=1, start_values={**keys, **defaults, **keys, "steer": 0.5})
    for channel in ("yaw_rate", "vx", "fz_fl", "fz_rr", "z"):
        assert theirs[channel][-1] == pytest.approx(ours[channel][-1], rel=1e-7)


def test_the_description_tells_units_ranges_and_what_cannot_change(saloon_fmus):
    description, variables = fmpy.read_model_description(saloon_fmus[3]), variables_of(saloon_fmus[3])
    mass = variables["chassis.mass"]
    assert (mass.unit, float(mass.start), float(mass.min), mass.description) == ("kg", 1010, 0, "the sprung mass")
    base = next(unit.baseUnit for unit in description.unitDefinitions if unit.name == "N.m/rad")
    assert (base.kg, base.m, base.s, base.rad, base.factor) == (1, 2, -2, -1, 1)
    assert variables["suspension.front.hardpoints.lower_ball"].variability == "constant"
    assert {n for n, v in variables.items() if v.causality == "input"} >= {"steer", "throttle", "brake", "gear"}
    assert variables["gear_out"].causality == "output"
    assert description.variableNamingConvention == "structured"


def test_a_parameter_out_of_range_is_refused_and_a_divergence_is_named(lag_fmus):
    with pytest.raises(FMICallException):
        fmpy.simulate_fmu(lag_fmus[3], start_values={"tau": 0})
    with pytest.raises(SimulationError, match="The state x diverged"):
        load(lag_fmus[3], {"tau": 1e-6}).simulate()


@pytest.mark.parametrize("version", [2, 3])
def test_dependency_lists_are_true(lag_fmus, version):
    description = fmpy.read_model_description(lag_fmus[version])

    def lists(unknowns):
        return {u.variable.name: {known.name for known in u.dependencies} for u in unknowns}

    gain, tau = ({"gain"}, {"tau"}) if version == 3 else (set(), set())  # FMI 3 lists tunable parameters too.
    assert lists([*description.outputs, *description.derivatives]) == {
        "x": {"x"},
        "error": {"u", "x", *gain},
        "der(x)": {"u", "x", *gain, *tau},
    }
    starts = {"x_start", "u", "gain"}
    assert lists(description.initialUnknowns) == {"x": {"x_start"}, "error": starts, "der(x)": {*starts, "tau"}}


def test_dependencies_and_values_pass_through_an_algebraic_loop(lag, tmp_path):
    """a.u = a.error = 2 a.u - a.x makes a.error = a.x."""
    system = System().add("a", lag(x=3)).connect("a.error", "a.u")
    path = export(system, tmp_path / "loop.fmu")
    lists = {u.variable.name: [v.name for v in u.dependencies] for u in fmpy.read_model_description(path).outputs}
    assert lists["a.error"] == ["a.x", "a.gain"]
    assert fmpy.simulate_fmu(path, stop_time=0.5)["a.error"][-1] == pytest.approx(3 * np.e)


@pytest.mark.parametrize("step", [1e-4, 1 / 60, 2.5])
def test_any_communication_step_gives_the_closed_form(lag_fmus, step):
    result = load(lag_fmus[2]).simulate(stop=2.5, step=step)
    assert result["x"] == pytest.approx(2 * (1 - np.exp(-2 * result.time)), abs=1e-10)


def started(path, folder):
    fmu = instantiate_fmu(fmpy.extract(path, folder), fmpy.read_model_description(path), "ModelExchange")
    if hasattr(fmu, "setupExperiment"):
        fmu.setupExperiment()
    fmu.enterInitializationMode()
    fmu.exitInitializationMode()
    return fmu


@pytest.mark.parametrize("version", [2, 3])
def test_directional_derivatives_match_finite_differences(saloon_fmus, version, tmp_path):
    description = fmpy.read_model_description(saloon_fmus[version])
    fmu, random = started(saloon_fmus[version], tmp_path), np.random.default_rng(2)
    reals = [v for v in description.modelVariables if v.type in ("Real", "Float64")]
    rates = [unknown.variable for unknown in description.derivatives]
    knowns = [*(rate.derivative for rate in rates), *(v for v in reals if v.causality == "input")]
    unknowns = [*rates, *(v for v in reals if v.causality == "output")]
    sizes = [sum(int(np.prod(v.shape)) for v in side) for side in (knowns, unknowns)]
    knowns, unknowns = ([v.valueReference for v in side] for side in (knowns, unknowns))
    get = (lambda references, _: fmu.getReal(references)) if version == 2 else fmu.getFloat64

    def at(point):
        (fmu.setReal if version == 2 else fmu.setFloat64)(knowns, point.tolist())
        return np.array(get(unknowns, sizes[1]))

    # Away from the corners at zero pedal and zero slip.
    center = np.array(get(knowns, sizes[0])) + random.uniform(1e-4, 1e-3, sizes[0])
    for seed in random.normal(size=(5, sizes[0])):
        differenced = (at(center + 1e-7 * seed) - at(center - 1e-7 * seed)) / 2e-7
        at(center)
        exact = fmu.getDirectionalDerivative(unknowns, knowns, seed.tolist(), *sizes[1:] * (version == 3))
        assert exact == pytest.approx(differenced, rel=1e-5, abs=1e-4)
    fmu.freeInstance()


class Counter(Component):
    sample_time = Parameter(0.3, "s")
    count = Sampled(dtype=int, output=True)

    def equations(self):
        self.next.count = self.count + 1


@pytest.mark.parametrize("version", [2, 3])
def test_sampling_is_a_time_event_in_model_exchange(version, tmp_path):
    path = export(Counter(), tmp_path / "counter.fmu", fmi=version)
    result = load(path, {"interface": "model-exchange"}).simulate(stop=1, step=0.25)
    assert result.time[1:][np.diff(result["count"]) > 0] == pytest.approx([0.3, 0.6, 0.9])


@on_linux
@pytest.mark.parametrize("version", [2, 3])
def test_the_saloon_runs_in_a_plain_c_host_and_is_clean_under_valgrind(saloon_fmus, steered, version, tmp_path):
    needs("gcc", "valgrind")
    folder, variables = Path(fmpy.extract(saloon_fmus[version], tmp_path / "car")), variables_of(saloon_fmus[version])
    source = Path(__file__).with_name("host.c")
    subprocess.run(
        ["gcc", f"-DVERSION={version}", "-I", FMPY / "c-code", source, "-ldl", "-o", tmp_path / "host"], check=True
    )
    resources = (folder / "resources").as_uri() if version == 2 else f"{folder}/resources/"
    token = fmpy.read_model_description(folder).instantiationToken
    words = [
        next(folder.glob("binaries/*/*")),
        token,
        resources,
        *(str(variables[n].valueReference) for n in ("steer", "yaw_rate")),
    ]
    valgrind = [
        shutil.which("valgrind"),
        "--leak-check=full",
        "--errors-for-leak-kinds=all",
        "--error-exitcode=9",
        "-q",
    ]
    done = subprocess.run([*valgrind, tmp_path / "host", *words], capture_output=True, text=True, env={}, check=False)
    assert (done.returncode, done.stderr) == (0, "")
    printed = done.stdout.split()
    assert printed == printed[:1] * 8
    assert float(printed[0]) == pytest.approx(steered["yaw_rate"][20], rel=1e-8)


LIBCOSIM = """
import sys
from libcosimpy.CosimExecution import CosimExecution
from libcosimpy.CosimManipulator import CosimManipulator
from libcosimpy.CosimEnums import CosimVariableType
from libcosimpy.CosimObserver import CosimObserver
from libcosimpy.CosimSlave import CosimLocalSlave

execution = CosimExecution.from_step_size(10_000_000)
car = execution.add_local_slave(CosimLocalSlave(sys.argv[1], "car"))
observer = CosimObserver.create_last_value()
execution.add_observer(observer)
execution.real_initial_value(car, int(sys.argv[2]), 0.5)
assert execution.step(100)
print("yaw rate", observer.last_real_values(car, [int(sys.argv[3])])[0])
"""


def test_the_saloon_runs_in_libcosim(saloon_fmus, steered):
    references = [str(variables_of(saloon_fmus[2])[name].valueReference) for name in ("steer", "yaw_rate")]
    printed = subprocess.check_output([sys.executable, "-c", LIBCOSIM, saloon_fmus[2], *references], text=True)
    assert float(re.search("yaw rate (.*)", printed)[1]) == pytest.approx(steered["yaw_rate"][-1], rel=1e-8)


def standard_functions(version):
    header = (FMPY / f"c-code/fmi{version}Functions.h").read_text(encoding="utf-8")
    return set(re.findall(r"_Export\s+\w+TYPE\s+(\w+);", header))


@on_linux
@pytest.mark.parametrize("version", [2, 3])
def test_the_linux_binary_needs_only_an_old_c_library_and_exports_only_fmi(saloon_fmus, version, tmp_path):
    needs("objdump")
    library = next(Path(fmpy.extract(saloon_fmus[version], tmp_path)).glob("binaries/*/*"))
    listing = subprocess.check_output(["objdump", "-pT", library], text=True)
    assert set(re.findall(r"NEEDED\s+(\S+)", listing)) <= {"libc.so.6", "libm.so.6"}
    assert max(int(minor) for minor in re.findall(r"GLIBC_2\.(\d+)", listing)) <= 17
    assert set(re.findall(r" g +D[FO] .* (\w+)$", listing, re.MULTILINE)) == standard_functions(version)


def windows_symbols(binary):
    """The exported names and the imported libraries of a 64-bit DLL."""
    header = struct.unpack_from("<I", binary, 60)[0]
    magic, machine, count, options, flags = struct.unpack_from("<4sHH12xHH", binary, header)
    assert (binary[:2], magic, machine, flags & 0x2000) == (b"MZ", b"PE\0\0", 0x8664, 0x2000)
    sections = [struct.unpack_from("<12xIII", binary, header + 24 + options + 40 * i) for i in range(count)]

    def at(address):
        return next(address - start + place for start, size, place in sections if start <= address < start + size)

    def text(address):
        return binary[at(address) : binary.index(0, at(address))].decode()

    exports, imports = struct.unpack_from("<I4xI", binary, header + 136)
    count, names = struct.unpack_from("<I4xI", binary, at(exports) + 24)
    libraries = []
    while name := struct.unpack_from("<I", binary, at(imports) + 20 * len(libraries) + 12)[0]:
        libraries.append(text(name))
    return set(map(text, struct.unpack_from(f"<{count}I", binary, at(names)))), libraries


def macos_symbols(binary):
    """The same of an ARM dylib."""
    magic, processor, kind, count = struct.unpack_from("<II4xII", binary)
    assert (magic, processor, kind) == (0xFEEDFACF, 0x0100000C, 6)
    place, names, libraries = 32, set(), []
    for _ in range(count):
        command, size, first, number, strings = struct.unpack_from("<5I", binary, place)
        if command == 0xC:
            libraries.append(binary[place + first : binary.index(0, place + first)].decode())
        for name, flags in struct.iter_unpack("<IB11x", binary[first : first + 16 * number] * (command == 2)):
            if flags == 0xF:
                names.add(binary[strings + name + 1 : binary.index(0, strings + name)].decode())
        place += size
    return names, libraries


@pytest.mark.parametrize(
    ("version", "windows", "macos"), [(2, "win64", "darwin64"), (3, "x86_64-windows", "aarch64-darwin")]
)
def test_windows_and_macos_binaries_have_their_format_and_every_function(lag, tmp_path, version, windows, macos):
    with zipfile.ZipFile(export(lag(), tmp_path / "lag.fmu", fmi=version, platforms=["windows", "macos"])) as archive:
        dll, dylib = archive.read(f"binaries/{windows}/lag.dll"), archive.read(f"binaries/{macos}/lag.dylib")
    names, libraries = windows_symbols(dll)
    assert names == standard_functions(version)
    assert all(re.match("api-ms-win-crt-|KERNEL32", library) for library in libraries)
    names, libraries = macos_symbols(dylib)
    assert {name for name in names if not name.startswith("_")} == standard_functions(version)
    assert libraries == ["/usr/lib/libSystem.B.dylib"]


@on_linux
@pytest.mark.parametrize("version", [2, 3])
def test_the_sources_build_with_another_compiler(lag_fmus, version, tmp_path):
    needs("gcc")
    folder, description = (
        Path(fmpy.extract(lag_fmus[version], tmp_path)),
        fmpy.read_model_description(lag_fmus[version]),
    )
    files, library = description.buildConfigurations[0].sourceFileSets[0].sourceFiles, next(folder.glob("binaries/*/*"))
    flags = ["-std=c11", "-Wall", "-Werror=implicit-function-declaration", "-shared", "-fPIC", "-I", FMPY / "c-code"]
    subprocess.run(
        ["gcc", *flags, "-DFMU_SHARED_LIBRARY", *files, "-lm", "-o", library], cwd=folder / "sources", check=True
    )
    assert fmpy.simulate_fmu(folder, stop_time=1)["x"][-1] == pytest.approx(2 * (1 - np.exp(-2)))


def test_connectors_become_terminals(lane_change, tmp_path):
    with zipfile.ZipFile(export(lane_change[0], tmp_path / "axle.fmu", component="suspension.front")) as archive:
        root = etree.fromstring(archive.read("terminalsAndIcons/terminalsAndIcons.xml"))
    etree.XMLSchema(file=str(FMPY / "schema/fmi3/fmi3TerminalsAndIcons.xsd")).assertValid(root)
    force = root.find("Terminals/Terminal[@name='left']/Terminal[@name='hub']/*[@memberName='force']")
    assert force.get("variableName") == "left.hub.force"
    assert variables_of(tmp_path / "axle.fmu")["left.hub.force"].shape == (3,)


@pytest.mark.parametrize("version", [2, 3])
def test_names_with_quotes_and_comment_marks_stay_text(tmp_path, version):
    nasty = "\"); */ --> ]]> <a b='&c;'> \\ %s%n # ??/ é"

    class Odd(Component):
        def setup(self):
            self.declare(nasty, Parameter(2.0, "m", nasty + "\n\x00", gt=0))
            self.declare(nasty + "y", Output("m"))

        def equations(self):
            self[nasty + "y"] = 3 * self[nasty]

    path = export(System(nasty).add("/* a", Odd()), tmp_path / '9 "odd" */.fmu'.replace("/", ""), fmi=version)
    assert validate_fmu(str(path)) == []
    assert fmpy.read_model_description(path).modelName == nasty
    name = f"/* a.{nasty}"
    assert fmpy.simulate_fmu(path, stop_time=0.01, start_values={name: 5})[name + "y"][-1] == 15
    with pytest.raises(SimulationError, match=re.escape(name.partition("#")[0])):
        System().add("a", Fmu(path, {name: 0})).simulate()


def test_the_same_model_gives_the_same_bytes(lag, lag_fmus, tmp_path):
    assert export(lag(), tmp_path / "lag3.fmu").read_bytes() == lag_fmus[3].read_bytes()


@pytest.mark.parametrize("suffix", [".fmu", ".ssp"])
def test_a_python_black_box_is_refused_by_name(lag, tmp_path, suffix):
    class Learned(BlackBox):
        x = Input("m")

    system = System().add("plant", lag()).add("policy", Learned()).connect("plant.x", "policy.x")
    with pytest.raises(InputError, match=r"policy is a black box \(Learned\)"):
        export(system, tmp_path / f"system{suffix}")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--out", "car.zip"], "ends in .fmu or .ssp"),
        (["--out", "absent/car.fmu"], "no folder"),
        (["--out", "car.fmu", "--fmi", "1"], "must be 2 or 3"),
        (["--out", "car.fmu", "--platform", "windos"], 'Did you mean "windows"'),
        (["--out", "car.fmu", "--component", "tyre.fl"], 'Did you mean "tire.fl"'),
    ],
)
def test_bad_options_are_refused(cosim_cli, arguments, message):
    outcome = cosim_cli("export", "saloon", *arguments)
    assert (outcome.status, message in outcome.err) == (2, True), outcome.err
