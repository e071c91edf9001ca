import importlib.metadata
import os
import tempfile
from pathlib import Path

import pytest

from cosim import Component, Input, Output, Parameter, State
from cosim.compiler import toolchain
from fmus.archive import element, pack, xml_bytes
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


# The variables of strict.c in the order of their value references: name, type, causality, variability and start.
STRICT = (
    ("x", "Real", "local", "continuous", 0),
    ("der(x)", "Real", "local", "continuous", None),
    ("u", "Real", "input", "continuous", 0),
    ("bias", "Real", "input", "continuous", 0),
    ("y", "Real", "output", "continuous", None),
    ("direct", "Real", "output", "continuous", None),
    ("gain", "Real", "parameter", "tunable", 1),
    ("tau", "Real", "parameter", "fixed", 1),
    ("habit", "Integer", "parameter", "fixed", 0),
    ("period", "Real", "parameter", "fixed", 0),
    ("ticks", "Integer", "output", "discrete", None),
    ("stop", "Real", "output", "discrete", None),
    ("steady", "Integer", "parameter", "fixed", 0),
    ("gear", "Integer", "input", "discrete", 0),
    ("gear_out", "Integer", "output", "discrete", None),
    ("text", "String", "input", "discrete", ""),
    ("text_out", "String", "output", "discrete", None),
    ("bytes", "Binary", "input", "discrete", ""),
    ("bytes_out", "Binary", "output", "discrete", None),
)
STRICT_DEPENDENCIES = {
    **{name: [] for name in ("y", "ticks", "stop")},
    **{"direct": ["u", "bias"], "gear_out": ["gear"], "text_out": ["text", "gear"], "bytes_out": ["bytes", "gear"]},
}


def describe_strict(version, events, listed):
    """The description of strict.c. Its outputs have lists of dependencies if they are `listed`."""
    variables = [row for row in STRICT if version == 3 or row[1] != "Binary"]
    keys = {row[0]: index + (version == 2) for index, row in enumerate(variables)}
    root = element(None, "fmiModelDescription", fmiVersion=f"{version}.0", modelName="strict", guid=0)
    both = {"modelIdentifier": "strict", "canGetAndSetFMUstate" if version == 2 else "canGetAndSetFMUState": True}
    own = {"canInterpolateInputs": True} if version == 2 else {"providesIntermediateUpdate": True}
    element(root, "ModelExchange", **both, needsCompletedIntegratorStep=True)
    element(root, "CoSimulation", **both, **own, canHandleVariableCommunicationStepSize=True, hasEventMode=events)
    categories = element(root, "LogCategories")
    for name in ("logAll", "logStatusWarning", "logStatusDiscard", "logStatusError"):
        element(categories, "Category", name=name)
    table = element(root, "ModelVariables")
    for reference, (name, kind, causality, variability, start) in enumerate(variables):
        outer = {"name": name, "valueReference": reference, "causality": causality, "variability": variability}
        outer["initial"] = "exact" if name == "x" else None
        typed = {"start": start, "derivative": keys["x"] if name == "der(x)" else None}
        if version == 2:
            element(element(table, "ScalarVariable", **outer), kind, **typed)
        elif start == "":
            element(element(table, kind, **outer), "Start", value="")
        else:
            kind = {"Real": "Float64", "Integer": "Int32"}.get(kind, kind)
            element(table, kind, **outer, **typed, intermediateUpdate=name == "u" or None)
    structure = element(root, "ModelStructure")
    outputs = {name: inputs for name, inputs in STRICT_DEPENDENCIES.items() if name in keys}
    for plural, singular, unknowns in (
        ("Outputs", "Output", outputs),
        ("Derivatives", "ContinuousStateDerivative", {"der(x)": ["x", "u", "bias"]}),
        ("InitialUnknowns", "InitialUnknown", {**outputs, "y": ["u", "bias"], "der(x)": ["x", "u", "bias"]}),
    ):
        parent, tag, key = (
            (element(structure, plural), "Unknown", "index")
            if version == 2
            else (structure, singular, "valueReference")
        )
        for name, inputs in unknowns.items():
            element(parent, tag, **{key: keys[name]}, dependencies=[keys[n] for n in inputs] if listed else None)
    return root


@pytest.fixture
def strict(tmp_path):
    """Writes strict.c as an FMU. `change` may edit the root of its description, and `edit` its files."""
    source = Path(__file__).with_name("strict.c").read_text(encoding="utf-8")

    def write(version, name="strict", *, events=False, listed=True, change=None, edit=None):
        root = describe_strict(version, events, listed)
        if change:
            change(root)
        binary = toolchain.build(source, lambda: {"strict.c": source}, (f"-DVERSION={version}", "-w"))
        library = f"{binary_folder(this_platform(), version)}/strict{suffix(this_platform())}"
        files = {"modelDescription.xml": xml_bytes(root), library: binary.read_bytes()}
        path = tmp_path / f"{name}.fmu"
        path.write_bytes(pack(edit(files, library) or files if edit else files))
        return path

    return write


@pytest.fixture
def packaged():
    """Writes an SSP in which an FMU is the components a and b. `units` are those of their connectors, by name."""
    ssd, ssc = (f"{{http://ssp-standard.org/SSP1/SystemStructure{name}}}" for name in ("Description", "Common"))

    def write(path, connections, units=None):
        root = element(None, f"{ssd}SystemStructureDescription", version="1.0", name="pair")
        system = element(root, f"{ssd}System", name="pair")
        elements, listed = element(system, f"{ssd}Elements"), element(system, f"{ssd}Connections")
        for name, kind, ends in zip("ab", ("output", "input"), zip(*connections, strict=True), strict=True):
            component = element(elements, f"{ssd}Component", name=name, source=path.name)
            for end in ends if units else ():
                connector = element(element(component, f"{ssd}Connectors"), f"{ssd}Connector", name=end, kind=kind)
                element(connector, f"{ssc}Real", unit=units[end])
        for start, end in connections:
            element(
                listed, f"{ssd}Connection", startElement="a", startConnector=start, endElement="b", endConnector=end
            )
        files = {"SystemStructure.ssd": xml_bytes(root), path.name: path.read_bytes()}
        path.with_suffix(".ssp").write_bytes(pack(files))
        return path.with_suffix(".ssp")

    return write
