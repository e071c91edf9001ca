"""The XML files of an exported FMU."""

from __future__ import annotations

import contextlib
import json
import re
from collections.abc import Iterable, Sequence
from typing import Any

from cosim import Connector, Setting
from cosim.modeling.ports import scalar_names
from fmus import units
from fmus.archive import Element, element
from fmus.exporter.interface import Area, Entry, Interface
from fmus.importer.description import TOOL

TYPES: dict[int, dict[type, str]] = {
    2: {float: "Real", int: "Integer", bool: "Boolean"},
    3: {float: "Float64", int: "Int32", bool: "Boolean"},
}
# Defined, it leaves the FMI functions of the sources without a prefix.
NO_PREFIX = "FMU_SHARED_LIBRARY"
_PART = r"[A-Za-z_]\w*(?:\[\d+(?:,\d+)*\])?"
_STRUCTURED = re.compile(rf"{_PART}(?:\.{_PART})*|der\({_PART}(?:\.{_PART})*\)", re.ASCII)


def tree_order(entries: Iterable[Entry]) -> list[Entry]:
    """Structured names want the members of one structure together. Otherwise the order stays."""
    ranks: dict[tuple[str, ...], int] = {}

    def place(entry: Entry) -> list[int]:
        words = tuple((entry.derivative_of or entry).name.split("."))
        return [ranks.setdefault(words[: end + 1], len(ranks)) for end in range(len(words))]

    return sorted(entries, key=place)


def entry_names(entry: Entry) -> list[str]:
    """A name for each scalar of a variable."""
    if entry.derivative_of:
        return [f"der({name})" for name in entry_names(entry.derivative_of)]
    return scalar_names(entry.name, entry.like.shape)


def model_description(
    interface: Interface, version: int, identifier: str, token: str, summary: str, sources: Sequence[str]
) -> Element:
    """modelDescription.xml. FMI 2 has no arrays, so there each entry is a variable."""
    # Time is optional in FMI 2, where some importers stumble over it.
    entries = tree_order(entry for entry in interface.entries.values() if version == 3 or entry.area != Area.TIME)
    settings = interface.system.settings
    root = element(
        None,
        "fmiModelDescription",
        fmiVersion=f"{version}.0",
        modelName=interface.system.name,
        **{"guid" if version == 2 else "instantiationToken": token},
        description=summary or None,
        generationTool=TOOL,
        variableNamingConvention="structured" if all(_STRUCTURED.fullmatch(e.name) for e in entries) else "flat",
        numberOfEventIndicators=0 if version == 2 else None,
    )
    _add_interface_types(root, version, identifier, sources)
    add_units(element(root, "UnitDefinitions"), (entry.like.unit for entry in entries if entry.like.dtype is float))
    categories = element(root, "LogCategories")
    for name in ("logStatusWarning", "logStatusError"):
        element(categories, "Category", name=name)
    element(root, "DefaultExperiment", startTime=settings.start, stopTime=settings.stop, stepSize=settings.step)

    # What the model structure calls each scalar: its place in the list, or the value reference of its array.
    scalars = [(reference, entry) for entry in entries for reference in entry.references]
    keys = {r: index if version == 2 else entry.reference for index, (r, entry) in enumerate(scalars, 1)}
    if version == 2:
        _add_origins(element(element(root, "VendorAnnotations"), "Tool", name=TOOL), interface)
    variables = element(root, "ModelVariables")
    for entry in entries:
        _add_variable(variables, entry, version, keys)
    _add_structure(element(root, "ModelStructure"), interface, version, keys)
    if version == 3:
        _add_origins(element(element(root, "Annotations"), "Annotation", type=TOOL), interface)
    return root


def _add_origins(parent: Element, interface: Interface) -> None:
    """Each part's module and settings, from which an importer can make equations to trim in the FMU's place."""
    listed = element(parent, "Parts")
    for name, part in interface.system.parts.items():
        settings = {key: part[key] for key in part.given if isinstance(part.members.get(key), Setting)}
        if not (module := type(part).__module__).startswith("_"):
            with contextlib.suppress(TypeError):
                prefix = f"{name}.".removeprefix(interface.prefix)
                element(listed, "Part", prefix=prefix, module=module, settings=json.dumps(settings))


def _add_interface_types(root: Element, version: int, identifier: str, sources: Sequence[str]) -> None:
    common: dict[str, Any] = {"modelIdentifier": identifier}
    if version == 2:
        common |= dict.fromkeys(("canGetAndSetFMUstate", "canSerializeFMUstate", "providesDirectionalDerivative"), True)
        common["canNotUseMemoryManagementFunctions"] = True
        exchange, inputs = {"completedIntegratorStepNotNeeded": True}, {"canInterpolateInputs": True}
    else:
        common |= dict.fromkeys(
            ("canGetAndSetFMUState", "canSerializeFMUState", "providesDirectionalDerivatives"), True
        )
        exchange, inputs = {}, {"providesIntermediateUpdate": True}
    for kind in (
        element(root, "ModelExchange", **common, **exchange),
        element(root, "CoSimulation", **common, **inputs, canHandleVariableCommunicationStepSize=True),
    ):
        if version == 2:
            files = element(kind, "SourceFiles")
            for name in sources:
                element(files, "File", name=name)


def add_units(parent: Element, used: Iterable[str], namespace: str = "") -> None:
    """Define each unit by the SI base units."""
    for name, unit in sorted({units.spelled(unit): unit for unit in used if unit}.items()):
        definition = units.definition(unit)
        if definition is not None or not namespace:
            defined = element(parent, namespace + "Unit", name=name)
            if definition is not None:
                element(defined, namespace + "BaseUnit", **definition)


def _add_variable(parent: Element, entry: Entry, version: int, keys: dict[int, int]) -> None:
    like = entry.like
    tag = TYPES[version][like.dtype]
    starts = None if entry.start is None else [like.dtype(value) for value in entry.start]
    common = {"description": like.doc or None, "causality": entry.causality, "variability": entry.variability}
    typed: dict[str, Any] = {}
    if like.dtype is float:
        bounds = entry.bounds
        typed["unit"] = units.spelled(like.unit) or None
        typed |= {"min": bounds.get(">", bounds.get(">=")), "max": bounds.get("<", bounds.get("<="))}
    state = entry.derivative_of
    if version == 2:
        for i, name in enumerate(entry_names(entry)):
            scalar = element(parent, "ScalarVariable", name=name, valueReference=entry.reference + i, **common)
            element(scalar, tag, **typed, start=starts and starts[i], derivative=state and keys[state.reference + i])
        return
    typed |= {"start": starts, "derivative": state and state.reference}
    typed["intermediateUpdate"] = (entry.area == Area.INPUT and like.dtype is float) or None
    variable = element(parent, tag, name=entry.name, valueReference=entry.reference, **common, **typed)
    for size in like.shape:
        element(variable, "Dimension", start=size)


def _add_structure(root: Element, interface: Interface, version: int, keys: dict[int, int]) -> None:
    running, starting = interface.dependencies(with_tunable=version == 3)
    outputs, rates = list(interface.outputs), interface.rates
    initial = [*outputs, *rates, *(rate.derivative_of for rate in rates if rate.derivative_of)]
    for plural, singular, entries, depends in (
        ("Outputs", "Output", outputs, running),
        ("Derivatives", "ContinuousStateDerivative", rates, running),
        ("InitialUnknowns", "InitialUnknown", initial, starting),
    ):
        unknowns: dict[int, set[int]] = {}
        for reference in (reference for entry in entries for reference in entry.references):
            unknowns.setdefault(keys[reference], set()).update(keys[known] for known in depends[reference])
        parent = element(root, plural) if version == 2 and unknowns else root
        for key in unknowns if entries is rates else sorted(unknowns):
            # Trim makes each start value depend on everything, which is what no list means.
            listed = None if depends is starting and interface.system.settings.trim else sorted(unknowns[key])
            if version == 2:
                element(parent, "Unknown", index=key, dependencies=listed)
            else:
                element(parent, singular, valueReference=key, dependencies=listed)


def terminals(interface: Interface) -> Element | None:
    """terminalsAndIcons.xml, with a terminal for each connector, or None if there is none."""

    def add(parent: Element, name: str, path: str, connector: Connector) -> None:
        kind = f"{TOOL}.{type(connector).__name__}"
        terminal = element(
            parent, "Terminal", name=name, matchingRule="plug", terminalKind=kind, description=connector.doc or None
        )
        for key, member in sorted(connector.signals.items(), key=lambda item: isinstance(item[1], Connector)):
            if isinstance(member, Connector):
                add(terminal, key, f"{path}.{key}", member)
            else:
                member_of = {"variableName": f"{path}.{key}", "memberName": key}
                element(terminal, "TerminalMemberVariable", **member_of, variableKind="signal")

    connectors = interface.connectors()
    if not connectors:
        return None
    root = element(None, "fmiTerminalsAndIcons", fmiVersion="3.0")
    listed = element(root, "Terminals")
    for name, connector in connectors.items():
        if name.rpartition(".")[0] not in connectors:
            add(listed, name, name, connector)
    return root


def build_description(identifier: str, sources: Sequence[str]) -> Element:
    """sources/buildDescription.xml."""
    root = element(None, "fmiBuildDescription", fmiVersion="3.0")
    files = element(element(root, "BuildConfiguration", modelIdentifier=identifier), "SourceFileSet", language="C11")
    for name in sources:
        element(files, "SourceFile", name=name)
    purpose = "Leaves the function prefix out, as a shared library must"
    element(files, "PreprocessorDefinition", name=NO_PREFIX, value=1, optional=True, description=purpose)
    return root
