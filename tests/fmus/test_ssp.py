import importlib.util
import warnings
import zipfile
from pathlib import Path

import fmpy
import numpy as np
import pytest
from lxml import etree

from cosim import Component, CosimWarning, Input, InputError, Output, Parameter, State, System
from fmus import Fmu
from fmus.archive import Archive, pack
from fmus.importer.description import Description
from fmus.ssp import NAMESPACES
from fmus.ssp.documents import Place, parameter_values, read_document
from systems import load
from systems.exporting import export

XMLNS = " ".join(f'xmlns:{prefix}="{uri}"' for prefix, uri in NAMESPACES.items())
XMLNS += ' xmlns:ssm="http://ssp-standard.org/SSP1/SystemStructureParameterMapping"'


def connectors(**kinds):
    """Each as `name="kind"` or `name="kind unit"`."""
    rows = [
        f'<ssd:Connector name="{name}" kind="{words[0]}">'
        f"<ssc:Real {''.join(f'unit={u!r}' for u in words[1:])}/></ssd:Connector>"
        for name, words in ((name, text.split()) for name, text in kinds.items())
    ]
    return f"<ssd:Connectors>{''.join(rows)}</ssd:Connectors>" * bool(rows)


def component(name, inner="", source="specimen.fmu", more="", **kinds):
    return f'<ssd:Component name="{name}" source="{source}" {more}>{connectors(**kinds)}{inner}</ssd:Component>'


def connection(start, end, inner="", more=""):
    ends = [(side, *path.rpartition(".")[::2]) for side, path in (("start", start), ("end", end))]
    sides = [f'{side}Element="{owner}" ' * bool(owner) + f'{side}Connector="{name}"' for side, owner, name in ends]
    return f"<ssd:Connection {' '.join(sides)} {more}>{inner}</ssd:Connection>"


def system(name, elements, connections="", bindings="", **kinds):
    connections = connections and f"<ssd:Connections>{connections}</ssd:Connections>"
    inner = f"{connectors(**kinds)}{bindings}<ssd:Elements>{elements}</ssd:Elements>{connections}"
    return f'<ssd:System name="{name}">{inner}</ssd:System>'


def values(**given):
    rows = "".join(f'<ssv:Parameter name="{name}"><ssv:Real {text}/></ssv:Parameter>' for name, text in given.items())
    return (
        f'<ssv:ParameterSet {XMLNS} version="1.0" name="p"><ssv:Parameters>{rows}</ssv:Parameters></ssv:ParameterSet>'
    )


def binding(inner="", more=""):
    return f"<ssd:ParameterBindings><ssd:ParameterBinding {more}>{inner}</ssd:ParameterBinding></ssd:ParameterBindings>"


def inline(**given):
    return binding(f"<ssd:ParameterValues>{values(**given)}</ssd:ParameterValues>")


LINEAR = '<ssc:LinearTransformation factor="2" offset="1"/>'


@pytest.fixture
def ssd(specimen, tmp_path):
    """Writes a description beside specimen.fmu, whose `y` echoes `u`, which starts at 7."""
    specimen()

    def write(body, name="SystemStructure.ssd", version="1.0"):
        tag = "ssd:SystemStructureDescription"
        text = f'<{tag} {XMLNS} version="{version}" name="s">{body}</{tag}>'
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


def first_row(path, values=None):
    system = load(path, values)
    result = system.simulate(stop=system.settings.start)
    return {name: result[name][0] for name in system.outputs}


@pytest.mark.parametrize(
    ("link", "expected"),
    [
        (connection("the-giver.y", "b.u"), 7000),
        (connection("b.u", "the-giver.y"), 7000),
        (connection("the-giver.y", "b.u", LINEAR), 14001),
        (connection("the-giver.y", "b.u", LINEAR, 'suppressUnitConversion="true"'), 15),
    ],
)
def test_units_of_the_ssd_fill_in_and_convert_before_the_transformation(ssd, link, expected):
    path = ssd(system("s", component("the-giver", y="output m") + component("b", u="input mm"), link))
    assert first_row(path)["b.y"] == pytest.approx(expected)


def test_nested_systems_pass_values_through_their_connectors(ssd):
    links = connection("into", "a.u", LINEAR) + connection("a.y", "out")
    inner = system("inner", component("a"), links, into="input cm", out="output")
    ssd(inner, "inner.ssd")
    elements = (
        component("first", y="output m")
        + inner
        + component("file", "", "inner.ssd", 'type="application/x-ssp-definition"')
    )
    links = connection("first.y", "inner.into") + connection("inner.out", "file.into", LINEAR)
    row = first_row(ssd(system("s", elements, links)))
    assert (row["inner.a.y"], row["file.a.y"]) == pytest.approx((1401, 2 * 2803 + 1))


def test_the_outermost_connectors_are_the_systems_own(ssd):
    links = connection("into", "a.u", LINEAR) + connection("a.y", "out") + connection("a.h", "height")
    loaded = load(ssd(system("s", component("a", h="output m"), links, into="input", out="output", height="output mm")))
    result = loaded.simulate(inputs={"time": [0], "into": [4]}, stop=0)
    assert (list(loaded.outputs), result["out"][0], result["height"][0]) == (["out", "height"], 9, pytest.approx(5000))


def test_bindings_convert_map_and_give_way_to_outer_ones_and_to_the_user(ssd, tmp_path):
    (tmp_path / "my values.ssv").write_text(values(start='value="30" unit="cm"'))
    entry = f'<ssm:MappingEntry source="start" target="a.h">{LINEAR}</ssm:MappingEntry>'
    (tmp_path / "map.ssm").write_text(f'<ssm:ParameterMapping {XMLNS} version="1.0">{entry}</ssm:ParameterMapping>')
    outer = binding('<ssd:ParameterMapping source="map.ssm"/>', 'source="my%20values.ssv"')
    path = ssd(
        system("s", component("a", inline(h='value="9"', v='value="3"', u='value="4"'), h="output m"), "", outer)
    )
    row = first_row(path, {"a.u": 6})
    assert (row["a.h"], row["a.v"], row["a.y"]) == pytest.approx((1.6, 3, 6))


def test_a_parameter_of_the_system_reaches_the_component_that_it_is_connected_to(ssd):
    path = ssd(system("s", component("a"), connection("p", "a.u", LINEAR), inline(p='value="2"'), p="parameter"))
    assert first_row(path)["a.y"] == 5


def unit(name, base):
    return f'<ssc:Unit name="{name}"><ssc:BaseUnit {base}/></ssc:Unit>'


def inline_with_unit(definition, **given):
    return inline(**given).replace("</ssv:Parameters>", f"</ssv:Parameters><ssv:Units>{definition}</ssv:Units>")


@pytest.mark.parametrize(
    ("name", "right", "wrong"),
    [
        ("deg", 'rad="1" factor="0.0174533"', 'rad="1" factor="57.3"'),
        ("deg", 'rad="1" factor="57.3"', 'rad="1" factor="0.0174533"'),
        ("bar", 'kg="1" m="-1" s="-2" factor="1e5"', 'kg="1" m="-2" factor="1e5"'),
    ],
)
@pytest.mark.parametrize("through", ["variable", "connector", "system"])
def test_equal_unit_names_convert_nothing_however_they_are_defined(ssd, specimen, name, right, wrong, through):
    """`y` has no unit, and so it shows the number that the FMU was given."""
    specimen(unit=name, units=unit(name, right).replace("ssc:", ""))
    given = f'value="15" unit="{name}"'
    body = {
        "variable": system("s", component("a", inline_with_unit(unit(name, wrong), u=given))),
        "connector": system("s", component("a", inline(u='value="15"'), u=f"input {name}")),
        "system": system(
            "s", component("a"), connection("p", "a.u"), inline_with_unit(unit(name, wrong), p=given), p="parameter"
        ),
    }[through]
    with pytest.warns(CosimWarning, match=f'"{name}" has different definitions') as caught:
        assert first_row(ssd(body + f"<ssd:Units>{unit(name, wrong)}</ssd:Units>"))["a.y"] == pytest.approx(15)
    assert len(caught) == 1


def test_a_conversion_by_an_unusual_definition_gets_a_warning(ssd, specimen):
    specimen(unit="rad")
    given = inline_with_unit(unit("deg", 'rad="1" factor="57.3"'), u='value="2" unit="deg"')
    with pytest.warns(CosimWarning, match='"deg" is not defined as usual'):
        assert first_row(ssd(system("s", component("a", given))))["a.y"] == pytest.approx(114.6)


def test_a_connector_with_no_unit_takes_that_of_what_it_feeds(ssd):
    given = inline(p='value="30" unit="cm"')
    path = ssd(system("s", component("a", u="input m"), connection("p", "a.u", LINEAR), given, p="parameter"))
    assert first_row(path)["a.y"] == pytest.approx(1.6)
    assert first_row(path, {"p": "50 mm"})["a.y"] == pytest.approx(1.1)


@pytest.mark.parametrize("kind", ["input", "unspecified"])
def test_an_input_of_the_system_may_be_joined_to_its_outputs(ssd, kind):
    links = connection("into", "same") + connection("scaled", "into", LINEAR) + connection("into", "a.u")
    kinds = {"into": f"{kind} m", "same": "output", "scaled": "output cm", "out": "output"}
    body = system("s", component("a"), links + connection("a.y", "out"), inline(into='value="3"'), **kinds)
    loaded = load(ssd(body, version="2.0"))
    for inputs, value in (({}, 3), ({"inputs": {"time": [0], "into": [4]}}, 4)):
        result = loaded.simulate(stop=0, **inputs)
        assert [result[name][0] for name in loaded.outputs] == pytest.approx([value, 200 * value + 1, value])


def test_a_subsystem_passes_an_input_through_and_a_parameter_out(ssd):
    links = connection("into", "out", LINEAR) + connection("p", "shown")
    kinds = {"into": "input", "out": "output", "p": "parameter", "shown": "calculatedParameter"}
    inner = system("inner", component("unused"), links, inline(p='value="4"'), **kinds)
    links = connection("a.y", "inner.into") + connection("inner.out", "b.u") + connection("inner.shown", "a.u")
    body = system("s", inner + component("a") + component("b"), links + connection("inner.shown", "c"), c="local")
    row = first_row(ssd(body, version="2.0"))
    assert (row["a.y"], row["b.y"], row["c"]) == (4, 9, 4)


@pytest.mark.parametrize(
    ("outer", "inner", "own", "expected"),
    [
        ({}, {}, {}, 5),
        ({}, {}, {"h": 1}, 1),
        ({}, {"p": 2}, {"h": 1}, 2 * 2 + 1),
        ({}, {"a.h": 6}, {"h": 1}, 6),
        ({"sub.p": 3}, {"p": 2}, {}, 2 * 3 + 1),
        ({"q": 4}, {"p": 2}, {"h": 1}, 2 * 4 + 1),
        ({"q": 4}, {"a.h": 6}, {}, 2 * 4 + 1),
        ({"sub.a.h": 8}, {"p": 2}, {}, 8),
    ],
)
def test_the_highest_binding_along_a_chain_of_parameters_wins(ssd, specimen, outer, inner, own, expected):
    """q feeds sub.p, which feeds the start height of sub.a."""

    def bindings(given):
        return inline(**{name: f'value="{value}"' for name, value in given.items()}) if given else ""

    def as_parameter(files, _):
        parameter = '<ScalarVariable name="h" valueReference="0" causality="parameter" variability="fixed">'
        xml = files["modelDescription.xml"].decode().replace('name="h"', 'name="height"')
        xml = xml.replace("</ModelVariables>", f'{parameter}<Real start="5"/></ScalarVariable></ModelVariables>')
        files["modelDescription.xml"] = xml.encode()

    specimen(edit=as_parameter)
    sub = system("sub", component("a", bindings(own)), connection("p", "a.h", LINEAR), bindings(inner), p="parameter")
    path = ssd(system("s", sub, connection("q", "sub.p"), bindings(outer), q="parameter"))
    assert first_row(path)["sub.a.height"] == expected
    assert first_row(path, {"q": 10})["sub.a.height"] == 21


class Doubler(Component):
    k = Parameter(1.0, "m")
    u = Input("m", default=0.0)
    twice = Output("m")
    y = Output("m")
    x = State("m")

    def equations(self):
        self.twice = 2 * self.k
        self.y = self.k + self.u
        self.rate.x = self.k


@pytest.fixture
def doubler(tmp_path):
    """Writes doubler.fmu as another tool's, with `twice` as a calculated parameter and with a constant `c`."""

    def write(version, variability="fixed"):
        archive = Archive(export(Doubler(), tmp_path / "doubler.fmu", fmi=version), "")
        files = {name: archive.read(name) for name in archive.names}
        root = etree.fromstring(files["modelDescription.xml"])
        root.set("generationTool", "another")
        variables = {node.get("name"): node for node in root.find("ModelVariables")}
        variables["k"].set("variability", variability)
        variables["twice"].attrib.update({"causality": "calculatedParameter", "variability": variability})
        key = variables["twice"].get("valueReference") if version == 3 else list(variables).index("twice") + 1
        (listed,) = root.xpath(f"//Outputs/*[@index={key}] | //Output[@valueReference={key}]")
        listed.getparent().remove(listed)
        variables["x_start"].attrib.update({"name": "c", "causality": "local", "variability": "constant"})
        (tmp_path / "doubler.fmu").write_bytes(pack({**files, "modelDescription.xml": etree.tostring(root)}))

    return write


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("variability", ["fixed", "tunable"])
@pytest.mark.parametrize("implementation", ["CoSimulation", "ModelExchange"])
def test_calculated_parameters_feed_parameters_inputs_and_outputs(ssd, doubler, version, variability, implementation):
    doubler(version, variability)
    more = f'implementation="{implementation}"'
    elements = "".join(component(name, inline(k='value="3"'), "doubler.fmu", more) for name in "dcba")
    links = connection("c.twice", "d.k") + connection("b.twice", "c.k") + connection("a.twice", "b.k", LINEAR)
    links += connection("a.twice", "d.u") + connection("d.y", "y") + connection("d.x", "x")
    body = system("s", elements, links + connection("d.twice", "p"), y="output", x="output", p="calculatedParameter cm")
    result = load(ssd(body)).simulate(stop=1, step=0.5)
    k = 2 * 2 * (2 * 6 + 1)
    assert np.array([result["y"], result["p"]]) == pytest.approx(np.array([[k + 6] * 3, [200 * k] * 3]))
    assert result["x"] == pytest.approx(k * result.time)


def test_a_constant_feeds_a_parameter_and_an_input_of_the_system_tunes_one(ssd, doubler):
    doubler(2, "tunable")
    elements = component("a", source="doubler.fmu", c="constant") + component("b", source="doubler.fmu")
    links = connection("a.c", "b.k", LINEAR.replace('"1"', '"5"')) + connection("gain", "a.k")
    loaded = load(ssd(system("s", elements, links, gain="input"), version="2.0"))
    result = loaded.simulate(inputs={"time": [0, 1], "gain": [4, 4]}, step=0.5)
    assert (result["a.y"][-1], result["b.y"][-1]) == (4, 5)


def test_text_passes_from_an_input_of_the_system(ssd, specimen):
    def as_input(files, _):
        old = b'name="text" valueReference="13" causality="parameter" variability="fixed"'
        new = b'name="text" valueReference="13" causality="input" variability="discrete"'
        files["modelDescription.xml"] = files["modelDescription.xml"].replace(old, new)

    specimen(3, edit=as_input)
    body = system("s", component("a"), connection("word", "a.text"), word="input").replace("ssc:Real", "ssc:String")
    assert first_row(ssd(body), {"word": "seven"})["a.text_length"] == 5


def test_a_fragment_names_a_variant_in_a_package_or_a_system_in_the_same_file(ssd, tmp_path):
    def variant(value):
        return ssd(system("v", component("a", inline(u=f'value="{value}"'))), "variant.ssd").read_bytes()

    files = {
        "SystemStructure.ssd": variant(1),
        "B 2.ssd": variant(2),
        "set.ssv": values(**{"a.u": 'value="3"'}).encode(),
    }
    (tmp_path / "Sub.ssp").write_bytes(pack({**files, "specimen.fmu": (tmp_path / "specimen.fmu").read_bytes()}))
    package, definition = 'type="application/x-ssp-package"', 'type="application/x-ssp-definition"'
    elements = [
        component("default", "", "Sub.ssp", package),
        component("b", "", "Sub.ssp#B%202.ssd", package),
        component("bound", binding(more='source="set.ssv" sourceBase="component"'), "Sub.ssp#B%202.ssd", package),
        system("first", component("a", inline(u='value="4"'))).replace('name="first"', 'name="first" id="one"'),
        component("twin", "", "#one", definition),
        component("changed", inline(**{"a.u": 'value="5"'}), "#one", definition),
    ]
    row = first_row(ssd(system("s", "".join(elements))))
    assert [value for name, value in row.items() if name.endswith(".a.y")] == [1, 2, 3, 4, 4, 5]


def test_times_come_from_the_experiment_and_the_step_from_its_osp_annotation(ssd):
    note = (
        '<ssc:Annotation type="com.opensimulationplatform"><osp:Algorithm><osp:FixedStepAlgorithm baseStepSize="0.25"/>'
    )
    experiment = f'<ssd:DefaultExperiment startTime="1" stopTime="2"><ssd:Annotations>{note}</osp:Algorithm>'
    path = ssd(system("s", component("a")) + experiment + "</ssc:Annotation></ssd:Annotations></ssd:DefaultExperiment>")
    assert load(path).simulate().time.tolist() == [1, 1.25, 1.5, 1.75, 2]


@pytest.mark.parametrize(
    ("body", "warning"),
    [
        (component("a", more='color="red"'), "breaks the schema"),
        (component("a", inline(u='value="7"').replace("ssv:Real", "who:Real")), "prefix who|breaks the schema"),
        (component("a", inline(absent='value="1"')), r"nothing to set: a\.absent"),
    ],
)
def test_a_sloppy_file_is_read_with_a_warning(ssd, body, warning):
    with pytest.warns(CosimWarning, match=warning):
        assert first_row(ssd(system("s", body)))["a.y"] == 7


@pytest.mark.parametrize(
    ("elements", "links", "message"),
    [
        (component("a") * 2, "", "a name of its own"),
        (component("a", source="absent.fmu"), "", r"cannot read .*absent\.fmu"),
        (component("a", source="proxyfmu://localhost?file=specimen.fmu"), "", "must be a relative path"),
        (component("a", more='type="text/x-modelica"'), "", "text/x-modelica"),
        (component("a", more='implementation="ScheduledExecution"'), "", "ScheduledExecution"),
        (
            component("a", source="SystemStructure.ssd", more='type="application/x-ssp-definition"'),
            "",
            "contains itself",
        ),
        (
            component("a", source="#none", more='type="application/x-ssp-definition"'),
            "",
            'no system with the id "none"',
        ),
        (component("a"), connection("a.y", "a.u", more='startIndices="1"'), "single entries"),
        (component("a", inline(u='value="many"')), "", '"u" has no valid value'),
        (component("a"), connection("a.y", "a.w"), r"no connector a\.w"),
        (component("a"), connection("a.y", "a.h"), "one must feed the other"),
        (component("a"), connection("a.y", "a.u") + connection("a.h", "a.u"), "already"),
        (component("a"), connection("a.y", "a.Integer_in"), "type or shape"),
        (component("a"), connection("a.y", "a.when"), "only inputs and outputs"),
        (component("a", h="output m", u="input s"), connection("a.h", "a.u"), "a length is not a time"),
        (component("a"), connection("a.h", "a.u", LINEAR.replace("2", "nan")), "not a number"),
        (component("a"), connection("a.h", "a.u", "<ssc:IntegerMappingTransformation/>"), "IntegerMapping"),
        ('<ssd:SignalDictionaryReference name="a"/>', "", "SignalDictionaryReference"),
        ("", "", "empty"),
    ],
)
def test_what_is_wrong_or_unsupported_is_refused_by_name(ssd, elements, links, message):
    with pytest.raises(InputError, match=message):
        load(ssd(system("s", elements, links), version="2.0"))


@pytest.mark.parametrize("version", [2, 3])
def test_an_exported_system_keeps_to_the_schema_and_gives_the_same_results(lag, specimen, tmp_path, version):
    built = System("pair", step=0.01, stop=1, master="jacobi")
    built.add("ball", Fmu(specimen(version, output_unit="mm"), {"v": 2, "u": 300})).add("lag", lag(tau=0.2, x=1))
    built.connect("ball.y", "lag.u", offset=0.5)
    path = export(built, tmp_path / "pair.ssp", fmi=version)
    before, after = built.simulate(), load(path).simulate()
    assert after["lag.x"] == pytest.approx(1.6 - 0.6 * np.exp(-5 * after.time))
    assert all(after[name] == pytest.approx(before[name]) for name in built.outputs)

    folder = Path(importlib.util.find_spec("pyssp_standard").origin).parent / "resources/ssp2"
    folder = Path(fmpy.__file__).parent / "ssp/schema" if version == 2 else folder
    with zipfile.ZipFile(path) as archive:
        for name, schema in (("SystemStructure.ssd", "Description"), ("resources/ball.ssv", "ParameterValues")):
            etree.XMLSchema(file=str(folder / f"SystemStructure{schema}.xsd")).assertValid(
                etree.fromstring(archive.read(name))
            )


def test_every_public_description_is_read_or_refused_with_its_cause(data):
    refused = {}
    files = sorted((data / "fmi").glob("*/modelDescription/*.xml"))
    for file in files:
        try:
            fmu = Fmu(Description(Archive(pack({"modelDescription.xml": file.read_bytes()}), "x.fmu")))
        except InputError as error:
            refused[file.name] = str(error).partition(",")[0]
            continue
        outputs = etree.parse(file).xpath(
            "ModelVariables/*[@causality='output'][not(String|self::String|self::Binary)]"
        )
        assert list(fmu.outputs) == [variable.get("name") for variable in outputs]
    assert len(files) > 30
    assert refused == dict.fromkeys(["bus.fmi3.0.xml", "node1.fmi3.0.xml"], "x.fmu: clocks are not supported")


def fmu_with_the_connectors_of(nodes):
    """The public systems come without their FMUs."""
    found = {c.get("name"): c for node in nodes for c in node.iterfind("Connectors/Connector")}
    root = etree.Element("fmiModelDescription", fmiVersion="2.0")
    etree.SubElement(root, "CoSimulation")
    variables = etree.SubElement(root, "ModelVariables")
    for index, (name, connector) in enumerate(found.items()):
        kind = connector.get("kind")
        variability = "fixed" if "arameter" in kind else "discrete"
        variable = etree.SubElement(
            variables, "ScalarVariable", name=name, valueReference=str(index), causality=kind, variability=variability
        )
        etree.SubElement(variable, connector[0].tag if len(connector) else "Real")
    return pack({"modelDescription.xml": etree.tostring(root)})


def test_every_public_system_is_read_or_refused_with_its_cause(data, monkeypatch):
    read, refused, files = Place.read, {}, sorted((data / "fmi").rglob("*.ssd"))
    warnings.simplefilter("ignore", CosimWarning)
    for file in files:
        root = read_document(Place(None, str(file)), "SystemStructureDescription")

        def substitute(place, *limit, root=root):
            nodes = [node for node in root.iter("Component") if Path(node.get("source")).name == Path(place.path).name]
            return fmu_with_the_connectors_of(nodes) if nodes else read(place, *limit)

        monkeypatch.setattr(Place, "read", substitute)
        try:
            assert len(load(file).links) == len(list(root.iter("Connection"))), file
        except InputError as error:
            refused[file] = str(error)
    assert len(files) > 12
    assert {file: cause for file, cause in refused.items() if "proxyfmu://" not in cause} == {}


def test_every_public_set_of_values_is_read(data):
    warnings.simplefilter("ignore", CosimWarning)
    sets = {
        f.name: parameter_values(read_document(Place(None, str(f)), "ParameterSet"))
        for f in (data / "fmi").rglob("*.ssv")
    }
    assert all(sets.values())
    assert [value.value for value in sets["ssv2_ex.ssv"].values()][::2] == [[1, 2, 3, 4, 5, 6], 128]
