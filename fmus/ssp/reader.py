"""From an SSP to a system. Nested systems are flattened, and their names become prefixes."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cosim import Component, Input, Output, Setting, System
from cosim.errors import CosimWarning, InputError, located, no_such
from cosim.modeling.ports import Variable
from cosim.modeling.system import Link
from fmus.archive import MAX_UNPACKED, Archive, Element
from fmus.importer.binding import OPTIONS
from fmus.importer.description import INTERFACES, TOOL, Description
from fmus.importer.part import Fmu
from fmus.ssp import ROOT_FILE
from fmus.ssp.documents import (
    Linear,
    Place,
    Value,
    between,
    bound_values,
    number,
    read_document,
    transformation,
    type_of,
    unit_of,
)
from fmus.units import Reading

MAX_ELEMENTS = 2000
MAX_DEPTH = 20
UNKNOWN = Reading("")


class End(NamedTuple):
    """A connector of the element with this path. That of the outermost system is empty."""

    owner: str
    name: str

    def __str__(self) -> str:
        return f"{self.owner}.{self.name}" if self.owner else self.name


class Feed(NamedTuple):
    source: End
    converts: bool
    then: Linear


@dataclass
class Member:
    """A component, before it is made."""

    description: Description
    interface: str | None
    values: dict[str, Value] = field(default_factory=dict)


class Border(Component):
    """A connector of the outermost system whose value is that of no port, since it is converted on the way."""

    like = Setting(None, "its unit, shape and type")

    def setup(self) -> None:
        like = {"unit": self.like.unit, "shape": self.like.shape, "dtype": self.like.dtype}
        self.declare("inner", Input(**like, default=0))
        self.declare("value", Output(**like))

    def equations(self) -> None:
        self["value"] = self["inner"]


def _listed(system: Element, path: str) -> list[Element]:
    """Our own exports keep the system's connectors, and the connections to them, in an annotation."""
    return list(system.xpath(f"{path} | Annotations/Annotation[@type=$tool]/Ports/{path}", tool=TOOL))


class Structure:
    """The components of a description and of all that it nests, and what feeds each connector."""

    def __init__(self, place: Place) -> None:
        self.members: dict[str, Member] = {}
        self.connectors: dict[End, Element] = {}
        self.feeds: dict[End, Feed] = {}
        self.values: dict[End, Value] = {}
        self.unmatched: list[str] = []
        self._files: dict[str, Archive] = {}
        self._descriptions: dict[str, Description] = {}
        self._elements: set[str] = set()
        self.root = self._document(place, "", 0)

    def _archive(self, place: Place) -> Archive:
        if str(place) not in self._files:
            self._files[str(place)] = Archive(place.read(), str(place))
            if sum(archive.size for archive in self._files.values()) > MAX_UNPACKED:
                raise InputError(
                    f"{place}: together the files unpack to more than the limit of {MAX_UNPACKED >> 30} GiB."
                )
        return self._files[str(place)]

    def _document(self, place: Place, path: str, depth: int) -> Element:
        if place.path.lower().endswith(".ssp"):
            place = Place(self._archive(place), ROOT_FILE)
        root = read_document(place, "SystemStructureDescription")
        if (system := root.find("System")) is None:
            raise InputError(f"{place}: it describes no system.")
        try:
            self._system(system, place, path, depth)
        except InputError as error:
            error.args = (f"{place}, {error}" if str(error).startswith("line ") else str(error),)
            raise
        return root

    def _system(self, system: Element, place: Place, path: str, depth: int) -> None:
        if depth > MAX_DEPTH:
            raise InputError(f"{place}: systems are nested more than {MAX_DEPTH} deep, or one contains itself.")
        self.connectors |= {End(path, c.get("name", "")): c for c in _listed(system, "Connectors/Connector")}
        for node in system.iterfind("Elements/*"):
            name = str(End(path, node.get("name", "")))
            if not node.get("name") or name in self._elements:
                raise InputError(
                    f'line {node.sourceline}: each element needs a name of its own, which "{name}" is not.'
                )
            self._elements.add(name)
            if len(self._elements) > MAX_ELEMENTS:
                raise InputError(f"{place}: it has more than the limit of {MAX_ELEMENTS} elements.")
            if node.tag == "System":
                self._system(node, place, name, depth + 1)
            elif node.tag == "Component":
                self._component(node, place, name, depth)
            else:
                raise InputError(f"line {node.sourceline}: {node.tag} is not supported.")
        self._bind(system, place, path)
        for connection in _listed(system, "Connections/Connection"):
            self._connect(connection, path)

    def _component(self, node: Element, place: Place, name: str, depth: int) -> None:
        kind, implementation = node.get("type", "application/x-fmu-sharedlibrary"), node.get("implementation", "any")
        if not node.get("source"):
            raise InputError(f"line {node.sourceline}: {name} has no source.")
        source = place.follow(node.get("source"))
        connectors = {End(name, c.get("name", "")): c for c in node.iterfind("Connectors/Connector")}
        if kind in ("application/x-ssp-definition", "application/x-ssp-package"):
            self._document(source, name, depth + 1)
        elif kind != "application/x-fmu-sharedlibrary" or implementation not in ("any", *INTERFACES.values()):
            raise InputError(f"line {node.sourceline}: {name} is {kind} ({implementation}), which is not supported.")
        else:
            if str(source) not in self._descriptions:
                self._descriptions[str(source)] = Description(self._archive(source))
            units = {end.name: unit_of(type_of(connector)) for end, connector in connectors.items()}
            interface = next((key for key, tag in INTERFACES.items() if tag == implementation), None)
            self.members[name] = Member(self._descriptions[str(source)].with_units(units), interface)
            self.connectors |= connectors
        self._bind(node, place, name)

    def split(self, path: str) -> list[End]:
        """Each way to read a dotted path as an element and a name in it."""
        cuts = [index for index, letter in enumerate(path) if letter == "."]
        return [End("", path), *(End(path[:i], path[i + 1 :]) for i in cuts if path[:i] in self._elements)]

    def variable(self, end: End) -> Any:
        return self.members[end.owner].description.find(end.name) if end.owner in self.members else None

    def _bind(self, node: Element, place: Place, path: str) -> None:
        """Outer bindings come last, and so they win."""
        for name, value in bound_values(node, place).items():
            for end in self.split(str(End(path, name))):
                if (variable := self.variable(end)) and variable.settable:
                    self.members[end.owner].values[end.name] = value
                    break
                if end in self.connectors and end.owner not in self.members:
                    self.values[end] = value
                    break
            else:
                self.unmatched.append(str(End(path, name)))

    def _connect(self, connection: Element, path: str) -> None:
        """The start of a connection need not be its source."""
        ends, gives = [], []
        for side in ("start", "end"):
            inner = connection.get(f"{side}Element")
            end = End(str(End(path, inner)) if inner else path, connection.get(f"{side}Connector", ""))
            variable = self.variable(end)
            if not variable and (end.owner in self.members or end not in self.connectors):
                raise InputError(f"line {connection.sourceline}: there is no connector {end}.")
            kind = variable.causality if variable else self.connectors[end].get("kind")
            ends.append(end)
            gives.append((kind in ("input", "parameter", "structuralParameter")) != bool(inner))
        if gives[0] == gives[1]:
            raise InputError(f"line {connection.sourceline}: of {ends[0]} and {ends[1]}, one must feed the other.")
        source, target = ends if gives[0] else ends[::-1]
        if target in self.feeds:
            raise InputError(f"line {connection.sourceline}: {self.feeds[target].source} feeds {target} already.")
        converts = connection.get("suppressUnitConversion") not in ("true", "1")
        self.feeds[target] = Feed(source, converts, transformation(connection))

    def unit(self, end: End) -> Reading:
        """The connector's unit, or else its variable's."""
        declared = unit_of(type_of(self.connectors[end])) if end in self.connectors else UNKNOWN
        return declared if declared.unit or not self.variable(end) else self.variable(end).unit

    def trace(self, target: End) -> tuple[End, Linear]:
        """The first connector upstream, and how its value becomes the target's."""
        chain = [target]
        while chain[-1] in self.feeds and (len(chain) == 1 or chain[-1].owner not in self.members):
            if (source := self.feeds[chain[-1]].source) in chain:
                raise InputError(f"the connections of {target} run in a circle.")
            chain.append(source)
        linear, unit = Linear(), self.unit(chain[-1])
        for end in chain[-2::-1]:
            feed = self.feeds[end]
            with located(f"cannot connect {chain[-1]} to {target}:"):
                linear = linear.then(between(unit if feed.converts else UNKNOWN, self.unit(end))).then(feed.then)
            unit = self.unit(end) if self.unit(end).unit or not feed.converts else unit
        return chain[-1], linear


def read_ssp(path: Path, overrides: Mapping[str, Any]) -> tuple[System, dict[str, Any]]:
    """The system, and its default `start`, `stop` and `step`. `overrides` are parameters by `component.name`."""
    structure = Structure(Place(None, str(path)))
    if structure.unmatched:
        names = ", ".join(structure.unmatched[:5]) + ", ..." * (len(structure.unmatched) > 5)
        warnings.warn(f"{path}: these values have nothing to set: {names}.", CosimWarning, stacklevel=2)
    with located(f"{path}:"):
        if not structure.members:
            raise InputError("the system is empty.")
        system = System(path.stem)
        for name, fmu in _make_parts(structure, overrides).items():
            system.add(name, fmu)
        _wire(structure, system)
        experiment = structure.root.find("DefaultExperiment")
        times = {key: None if experiment is None else number(experiment, f"{key}Time") for key in ("start", "stop")}
        steps = [
            number(node, key)
            for tag, key in (("FixedStepAlgorithm", "baseStepSize"), ("FixedStepMaster", "stepSize"))
            for node in structure.root.iterfind(f".//Annotation//{tag}")
        ]
    return system, {**times, "step": next(iter(steps), None)}


def _make_parts(structure: Structure, overrides: Mapping[str, Any]) -> dict[str, Fmu]:
    ports: dict[str, dict[str, str]] = {name: {} for name in structure.members}
    for end in [*structure.feeds, *(feed.source for feed in structure.feeds.values())]:
        if not (variable := structure.variable(end)):
            continue
        source, linear = structure.trace(end)
        if source in structure.values:
            given = structure.values[source]
            value = given.then.of(between(given.unit, structure.unit(source)).of(given.value))
            structure.members[end.owner].values[end.name] = Value(linear.of(value), UNKNOWN)
        if variable.causality in ("input", "output") and variable.dtype is not str:
            ports[end.owner][end.name] = end.name
        elif source.owner in structure.members and end in structure.feeds:
            raise InputError(f"cannot connect {source} to {end}: only inputs and outputs that are numbers can be.")

    given_to: dict[str, dict[str, Any]] = {name: {} for name in structure.members}
    for key, value in overrides.items():
        ends = [end for end in structure.split(key) if end.owner in structure.members]
        if not ends:
            raise no_such("component", key.partition(".")[0], structure.members)
        given_to[ends[-1].owner][ends[-1].name] = value
    parts = {}
    for name, member in structure.members.items():
        parameters = {key: _in_port_unit(structure, End(name, key), value) for key, value in member.values.items()}
        options: dict[str, Any] = {"ports": ports[name], "interface": member.interface}
        for key, value in given_to[name].items():
            (options if key in OPTIONS[1:] and not member.description.find(key) else parameters)[key] = value
        parts[name] = Fmu(member.description, parameters, **options)
    return parts


def _to_port(structure: Structure, end: End) -> Linear:
    """From a connector's value to its port's."""
    variable = structure.variable(end)
    return between(structure.unit(end), Reading(variable.unit.unit)) if variable else Linear()


def _in_port_unit(structure: Structure, end: End, given: Value) -> Any:
    variable = structure.variable(end)
    with located(f"{end}:"):
        linear = between(given.unit, structure.unit(end)).then(given.then).then(_to_port(structure, end))
    value = linear.of(given.value)
    if variable.shape and np.size(value) == variable.size:
        return np.array(value, dtype=object).reshape(variable.shape).tolist()
    return value


def _wire(structure: Structure, system: System) -> None:
    own_inputs: dict[str, list[str]] = {}
    own_outputs: dict[str, str] = {}

    def border(end: End, like: Variable) -> str:
        if (name := f"<{end}>") not in system.parts:
            unit = structure.unit(end)
            shown = unit.unit if unit[1:] == (1, 0) else ""
            system.add(name, Border(like=Variable(shown, shape=like.shape, dtype=like.dtype)))
        return name

    for target in structure.feeds:
        source, linear = structure.trace(target)
        takes, gives = (end.owner in structure.members and str(end) in system.ports for end in (target, source))
        if takes and source.owner in structure.members and not gives:
            raise InputError(f"cannot connect {source} to {target}: only inputs and outputs that are numbers can be.")
        out_of = _to_port(structure, source)
        linear = (
            Linear(1 / out_of.factor, -out_of.offset / out_of.factor).then(linear).then(_to_port(structure, target))
        )
        if takes and gives:
            one, other = system.ports[str(source)], system.ports[str(target)]
            if (one.shape, one.dtype) != (other.shape, other.dtype):
                raise InputError(f"cannot connect {source} to {target}: they differ in type or shape.")
            system.links[str(target)] = Link(str(source), *linear)
        elif gives and not target.owner:
            own_outputs[target.name] = str(source)
            if linear != (1, 0):
                name = border(target, system.ports[str(source)])
                system.links[f"{name}.inner"], own_outputs[target.name] = Link(str(source), *linear), f"{name}.value"
        elif takes and not source.owner and source not in structure.values:
            path = str(target)
            if linear != (1, 0):
                name = border(source, system.ports[path])
                system.links[path], path = Link(f"{name}.value", *linear), f"{name}.inner"
            own_inputs[source.name] = list(dict.fromkeys([*own_inputs.get(source.name, []), path]))
    if own_inputs or own_outputs:
        outputs = own_outputs or {name: path for name, path in system.outputs.items() if not name.startswith("<")}
        for name, paths in [
            *(own_inputs or system.inputs).items(),
            *((name, [path]) for name, path in outputs.items()),
        ]:
            system.expose(name, *paths)
