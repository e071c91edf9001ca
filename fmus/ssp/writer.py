"""A system as an SSP, with one FMU for each part."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from cosim import System
from cosim.compiler.graph import require_connected
from cosim.errors import InputError
from cosim.modeling.parameters import Array
from cosim.modeling.ports import scalar_names
from cosim.modeling.system import directory_of
from cosim.running.launch import trimmed_states
from fmus import units
from fmus.archive import Archive, Element, element, pack, xml_bytes
from fmus.exporter import identifier, make_fmu
from fmus.exporter.documents import add_units
from fmus.exporter.interface import OUT, Interface, require_equations
from fmus.importer.description import INTERFACES, TOOL, Description, Variable
from fmus.importer.part import Fmu, binding_of
from fmus.ssp import NAMESPACES, ROOT_FILE
from fmus.ssp.documents import Linear

SSD, SSC, SSV, OSP = (f"{{{uri}}}" for uri in NAMESPACES.values())
TYPES: dict[type, str] = {float: "Real", int: "Integer", bool: "Boolean", str: "String"}
# Ecos applies only the sets of the one name that its user gives.
PARAMETER_SET = "initialValues"


class End(NamedTuple):
    """A port as the SSD has it: one connector, or in FMI 2 one for each entry."""

    owner: str | None
    names: Sequence[str]
    variable: Variable


def make_ssp(system: System, version: int | None, platforms: Sequence[str]) -> bytes:
    """The archive: SSP 1.0 if all its FMUs are before FMI 3, else 2.0. The default is 1.0, which most masters need.

    A trimmed start becomes the start values of the FMUs themselves, since some masters ignore parameter bindings.
    """
    require_connected(system, [path for paths in system.inputs.values() for path in paths])
    settings = {**system.settings.given, "trim": False}
    imported = {name: part for name, part in system.parts.items() if isinstance(part, Fmu)}
    require_equations({name: part for name, part in system.parts.items() if name not in imported})
    if version is None:
        version = max([2, *(binding_of(fmu).description.version for fmu in imported.values())])
    states = trimmed_states(system, system.settings.start, {}) if system.settings.trim else {}
    fmus = {
        name: imported.get(name) or _as_fmu(name, Interface.of_part(name, part, states, **settings), version, platforms)
        for name, part in system.parts.items()
    }
    standard = "2.0" if any(binding_of(fmu).description.version == 3 for fmu in fmus.values()) else "1.0"

    root = element(
        None, SSD + "SystemStructureDescription", NAMESPACES, version=standard, name=system.name, generationTool=TOOL
    )
    outer = element(root, SSD + "System", name=system.name)
    borders, elements, connections = (element(outer, SSD + tag) for tag in ("Connectors", "Elements", "Connections"))
    files: dict[str, bytes] = {}
    ends: dict[str, End] = {}
    for name, fmu in fmus.items():
        # Other tools take a dot for a level of nesting.
        label = _unused(name.replace(".", "_"), [node.get("name") for node in elements])
        stem = _unused(f"resources/{identifier(name)}", [path.rpartition(".")[0] for path in files])
        files[f"{stem}.fmu"] = binding_of(fmu).description.archive.content()
        interface = INTERFACES[binding_of(fmu).interface] if binding_of(fmu).options["interface"] else None
        node = element(elements, SSD + "Component", name=label, source=f"{stem}.fmu", implementation=interface)
        connectors = element(node, SSD + "Connectors")
        for port, variable in binding_of(fmu).ports.items():
            ends[f"{name}.{port}"] = End(label, variable.members, variable)
            # FMPy feeds an input connector that nothing is connected to from the wrong place.
            if standard != "1.0" or variable.causality != "input" or f"{name}.{port}" in system.links:
                _add_connectors(connectors, ends[f"{name}.{port}"])
        if name in imported and (values := _parameter_set(name, fmu, states, standard)) is not None:
            files[f"{stem}.ssv"] = xml_bytes(values)
            element(element(node, SSD + "ParameterBindings"), SSD + "ParameterBinding", source=f"{stem}.ssv")

    for target, link in system.links.items():
        _add_connections(connections, ends[link.source], ends[target], Linear(link.factor, link.offset))
    if directory_of(system).exposed:
        if standard == "1.0":
            # libcosim and Ecos refuse a connection to a connector of the system.
            note = element(element(element(outer, SSD + "Annotations"), SSC + "Annotation", type=TOOL), "Ports")
            borders, connections = (element(note, SSD + tag) for tag in ("Connectors", "Connections"))
        _add_borders(system, ends, borders, connections)
    add_units(element(root, SSD + "Units"), (_shown_unit(end.variable) for end in ends.values()), SSC)
    _add_experiment(root, system)
    for empty in root.xpath(
        "//ssd:Connectors[not(*)] | //ssd:Connections[not(*)] | ssd:Units[not(*)]", namespaces=NAMESPACES
    ):
        empty.getparent().remove(empty)
    return pack({ROOT_FILE: xml_bytes(root), **files})


def _as_fmu(name: str, interface: Interface, version: int, platforms: Sequence[str]) -> Fmu:
    return Fmu(Description(Archive(make_fmu(interface, name, version, platforms), name)))


def _unused(name: str, taken: Sequence[str]) -> str:
    while name.lower() in map(str.lower, taken):
        name += "_"
    return name


def _shown_unit(variable: Variable) -> str:
    """The unit, unless the FMU's values are in another that we have no name for."""
    is_plain = variable.dtype is float and variable.unit[1:] == (1, 0)
    return variable.unit.unit if is_plain and units.definition(variable.unit.unit) is not None else ""


def _type_tag(variable: Variable) -> str:
    return TYPES[variable.dtype] if variable.type in ("Enumeration", "Float64", "Int32") else variable.type


def _add_connectors(parent: Element, end: End) -> None:
    variable = end.variable
    for name in end.names:
        connector = element(parent, SSD + "Connector", name=name, kind=variable.causality)
        element(connector, SSC + _type_tag(variable), unit=units.spelled(_shown_unit(variable)) or None)
        for size in variable.shape if variable.name in variable.members else ():
            element(connector, SSC + "Dimension", size=size)


def _add_connections(parent: Element, source: End, target: End, link: Linear | None = None) -> None:
    """A link holds the conversion of units, so no other tool may add its own."""
    if len(source.names) != len(target.names):
        raise InputError(
            f"SSP cannot connect {source.owner}.{source.variable.name} to {target.owner}.{target.variable.name}, since "
            "one is an array and the other a set of scalars. Export with the FMI version of the imported FMU."
        )
    one, other = source.variable.unit, target.variable.unit
    linear = (
        Linear()
        if link is None
        else Linear(*one[1:]).then(link).then(Linear(1 / other.factor, -other.offset / other.factor))
    )
    for start, end in zip(source.names, target.names, strict=True):
        sides = {"startElement": source.owner, "startConnector": start, "endElement": target.owner, "endConnector": end}
        connection = element(parent, SSD + "Connection", **sides, suppressUnitConversion=one != other or None)
        if linear != (1, 0):
            element(connection, SSC + "LinearTransformation", **linear._asdict())


def _add_borders(system: System, ends: Mapping[str, End], borders: Element, connections: Element) -> None:
    def border(name: str, inner: End) -> End:
        variable = inner.variable
        outer = End(None, [name] if variable.name in variable.members else scalar_names(name, variable.shape), variable)
        _add_connectors(borders, outer)
        return outer

    inputs = system.inputs
    for name, paths in inputs.items():
        outer = border(name, ends[paths[0]])
        for path in paths:
            _add_connections(connections, outer, ends[path])
    for name, path in system.outputs.items():
        _add_connections(connections, ends[path], border(name + OUT * (name in inputs), ends[path]))


def _parameter_set(name: str, fmu: Fmu, states: Mapping[str, Array], standard: str) -> Element | None:
    """The values that the user gave an imported FMU, and the trimmed states."""
    values: list[tuple[Variable, Any]] = [
        *binding_of(fmu).given_starts,
        *((binding_of(fmu).ports[port], fmu.start_values[port]) for port in fmu.inputs if port in fmu.given),
        *binding_of(fmu).state_starts(name, states),
    ]
    if not values:
        return None
    root = element(None, SSV + "ParameterSet", NAMESPACES, version=standard, name=PARAMETER_SET)
    parameters = element(root, SSV + "Parameters")
    for variable, value in values:
        items = [variable.to_own_unit(item) for item in np.ravel(np.array(value, dtype=object))]
        is_array = variable.name in variable.members
        for member, item in [(variable.name, items)] if is_array else zip(variable.members, items, strict=True):
            parameter = element(parameters, SSV + "Parameter", name=member)
            element(parameter, SSV + _type_tag(variable), value=item)
            for size in variable.shape if is_array else ():
                element(parameter, SSC + "Dimension", size=size)
    return root


def _add_experiment(root: Element, system: System) -> None:
    settings = system.settings
    experiment = element(root, SSD + "DefaultExperiment", startTime=settings.start, stopTime=settings.stop)
    note = element(element(experiment, SSD + "Annotations"), SSC + "Annotation", type="com.opensimulationplatform")
    element(element(note, OSP + "Algorithm"), OSP + "FixedStepAlgorithm", baseStepSize=settings.step)
