import importlib.metadata
import os
import tempfile
from pathlib import Path

import pytest

from cosim import Component, Input, Output, Parameter, State
from cosim.compiler import toolchain
from fmus.archive import pack
from fmus.platforms import binary_folder, suffix, this_platform
from systems import load
from systems.exporting import export

TYPES = {
    1: ["Integer", "Boolean"],
    2: ["Integer", "Boolean"],
    3: ["Float32", "Int8", "UInt8", "Int16", "UInt16", "Int32", "UInt32", "Int64", "UInt64", "Boolean"],
}


def describe(version, flags, depends, unit, output_unit, units, experiment):
    """The description of specimen.c."""
    real, rows = "Float64" if version == 3 else "Real", []

    def add(name, reference, causality, kind=real, start=None, more="", inner=""):
        steady = "continuous" if kind in (real, "Float32") else "discrete"
        variability = "fixed" if "arameter" in causality else steady
        if version == 1 and causality in ("parameter", "local"):
            causality, variability = "internal", variability.replace("fixed", "parameter")
        outer = f'name="{name}" valueReference="{reference}" causality="{causality}" variability="{variability}"'
        outer += ' initial="exact"' * (start is not None and causality == "output" and version > 1)
        typed = more + (f' start="{start}"' if start is not None else "")
        fmi2 = f"<ScalarVariable {outer}><{kind} {typed}/></ScalarVariable>"
        rows.append(f"<{kind} {outer} {typed}>{inner}</{kind}>" if version == 3 else fmi2)

    add("h", 0, "output", start=5)
    add("v", 1, "output", start=0)
    for index, name in enumerate("hv"):
        add(f"der({name})", 2 + index, "local", more=f'derivative="{index + (version == 2)}"' * (version > 1))
    add("u", 20, "input", start=7, more=f'unit="{unit}"' * bool(unit))
    add("y", 21, "output", more=f'unit="{output_unit}"' * bool(output_unit))
    add("trouble", 4, "parameter", start=0, more='min="0" max="6"')
    add("when", 5, "parameter", start=0)
    for index, name in enumerate(["all_steps", "last_step", "ticks", "passed", "text_length"]):
        add(name, 6 + index, "output")
    for index, kind in enumerate(TYPES[version]):
        add(f"{kind}_in", 22 + 2 * index, "input", kind, start=0)
        add(f"{kind}_out", 23 + 2 * index, "output", kind)
    if version == 3:
        add("size", 11, "structuralParameter", "UInt64", start=2)
        add("vector", 60, "input", start="1 2", inner='<Dimension valueReference="11"/>')
        add("twice", 61, "output", inner='<Dimension valueReference="11"/>')
        add("text", 13, "parameter", "String", inner='<Start value=""/>')
        add("blob", 14, "parameter", "Binary", inner='<Start value="00"/>')

    listed = "" if depends is None else f'dependencies="{("5" if version == 2 else "20") * depends}"'
    kinds = f'<CoSimulation modelIdentifier="specimen" {flags}/>'
    kinds += '<ModelExchange modelIdentifier="specimen" needsCompletedIntegratorStep="true"/>'
    structure = {
        1: f"<Implementation><CoSimulation_StandAlone><Capabilities {flags}/>"
        "</CoSimulation_StandAlone></Implementation>",
        2: f'<ModelStructure><Outputs><Unknown index="6" {listed}/></Outputs>'
        '<Derivatives><Unknown index="3"/><Unknown index="4"/></Derivatives></ModelStructure>',
        3: f'<ModelStructure><Output valueReference="21" {listed}/><EventIndicator valueReference="0"/>'
        '<ContinuousStateDerivative valueReference="2"/><ContinuousStateDerivative valueReference="3"/>'
        "</ModelStructure>",
    }[version]
    return f"""<fmiModelDescription fmiVersion="{version}.0" modelName="specimen" guid="0" modelIdentifier="specimen"
        numberOfContinuousStates="2" numberOfEventIndicators="1">{kinds * (version > 1)}
        <UnitDefinitions>{units}</UnitDefinitions><DefaultExperiment {experiment}/>
        <ModelVariables>{"".join(rows)}</ModelVariables>{structure}</fmiModelDescription>"""


@pytest.fixture
def specimen(tmp_path):
    """Writes specimen.c as an FMU. `edit` may change the files of the archive."""
    source = Path(__file__).with_name("specimen.c").read_text(encoding="utf-8")
    binary = toolchain.build(source, lambda: {"specimen.c": source}).read_bytes()

    def write(
        version=2,
        name="specimen",
        *,
        flags='canHandleVariableCommunicationStepSize="true"',
        depends=True,
        unit="",
        output_unit="",
        units="",
        experiment="",
        edit=None,
    ):
        xml = describe(version, flags, depends, unit, output_unit, units, experiment)
        library = f"{binary_folder(this_platform(), version)}/specimen{suffix(this_platform())}"
        files = {"modelDescription.xml": xml.encode(), library: binary}
        path = tmp_path / f"{name}.fmu"
        path.write_bytes(pack(edit(files, library) or files if edit else files))
        return path

    return write


class Lag(Component):
    """x' = (gain u - x) / tau, with a direct output beside it."""

    gain = Parameter(2.0, "1", "of the steady state")
    tau = Parameter(0.5, "s", gt=0)
    u = Input("m", default=1.0)
    x = State("m", output=True)
    error = Output("m")

    def equations(self):
        self.error = self.gain * self.u - self.x
        self.rate.x = self.error / self.tau


@pytest.fixture(scope="session")
def lag():
    """The class of a small component with a closed form."""
    return Lag


@pytest.fixture(scope="session")
def lag_fmus(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lag")
    return {version: export(Lag(), folder / f"lag{version}.fmu", fmi=version) for version in (2, 3)}


@pytest.fixture(scope="session")
def saloon_fmus(tmp_path_factory):
    folder, car = tmp_path_factory.mktemp("saloon"), load("saloon", {"start.speed": 20})
    return {version: export(car, folder / f"saloon{version}.fmu", fmi=version) for version in (2, 3)}


@pytest.fixture(scope="session")
def lane_change():
    """The saloon, and its fused run."""
    car = load("saloon", maneuver="lane-change")
    return car, car.simulate()


@pytest.fixture(scope="session")
def open_modelica():
    """The folder of the FMUs that the gemseo-fmu wheel carries."""
    try:
        folder = importlib.metadata.distribution("gemseo-fmu").locate_file("gemseo_fmu/problems/fmu_files/linux")
    except importlib.metadata.PackageNotFoundError:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("pip install --no-deps gemseo-fmu==3.1.1")
    if this_platform() != "x86_64-linux":
        pytest.skip("they are built for x86_64-linux")
    return Path(folder)


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    """An empty folder that stands in for the system's temporary one. Its name is awkward in a URI."""
    folder = tmp_path / "temp 100% {é} %41#"
    folder.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder
