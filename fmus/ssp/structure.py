"""What an SSP says: its components, their values and their connections. Nested systems are flattened."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple
from urllib.parse import unquote

from cosim.errors import InputError, located
from fmus.archive import MAX_UNPACKED, Archive, Element
from fmus.importer.description import INTERFACES, TOOL, Description, Variable
from fmus.ssp import ROOT_FILE
from fmus.ssp.documents import (
    Converter,
    Linear,
    Place,
    Unit,
    Value,
    bound_values,
    read_document,
    transformation,
    type_of,
    unit_of,
)

MAX_ELEMENTS = 2000
MAX_DEPTH = 20
FMU, NESTED = "application/x-fmu-sharedlibrary", ("application/x-ssp-definition", "application/x-ssp-package")
PARAMETERS = ("parameter", "structuralParameter")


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


class Member(NamedTuple):
    """A component, before it is made."""

    description: Description
    interface: str | None


class Bound(NamedTuple):
    """A value, and the path of the element whose binding gives it. The user's own has none."""

    value: Value
    binder: str | None

    def outranks(self, other: Bound) -> bool:
        """Whether it comes from higher up in the hierarchy."""
        if self.binder is None or other.binder is None:
            return self.binder is None
        return other.binder.startswith(f"{self.binder}.") if self.binder else bool(other.binder)


def _listed(system: Element, path: str) -> list[Element]:
    """Our own exports keep the system's connectors, and the connections to them, in an annotation."""
    return list(system.xpath(f"{path} | Annotations/Annotation[@type=$tool]/Ports/{path}", tool=TOOL))


class Structure:
    """The components of a description and of all that it nests, and what feeds each connector."""

    def __init__(self, place: Place) -> None:
        self.members: dict[str, Member] = {}
        self.connectors: dict[End, Element] = {}
        self.feeds: dict[End, Feed] = {}
        self.values: dict[End, Bound] = {}
        self.unmatched: list[str] = []
        self.converter = Converter()
        self._files: dict[str, Archive] = {}
        self._documents: dict[str, Element] = {}
        self._descriptions: dict[str, Description] = {}
        self._elements: set[str] = set()
        self.root = self._document(place, "", "", 0)

    def _archive(self, place: Place) -> Archive:
        if str(place) not in self._files:
            self._files[str(place)] = Archive(place.read(), str(place))
            if sum(archive.size for archive in self._files.values()) > MAX_UNPACKED:
                raise InputError(
                    f"{place}: together the files unpack to more than the limit of {MAX_UNPACKED >> 30} GiB."
                )
        return self._files[str(place)]

    def _inside(self, place: Place) -> Place:
        """The base of references into a component's source."""
        return place if place.path.lower().endswith(".ssd") else Place(self._archive(place), ROOT_FILE)

    def _document(self, place: Place, fragment: str, path: str, depth: int) -> Element:
        """The fragment names one description of a package, or one system of a description by its id."""
        if place.path.lower().endswith(".ssp"):
            place, fragment = Place(self._archive(place), fragment or ROOT_FILE), ""
        if str(place) not in self._documents:
            self._documents[str(place)] = read_document(place, "SystemStructureDescription")
        root = self._documents[str(place)]
        systems = root.xpath(".//System[@id=$id]", id=fragment) if fragment else root.findall("System")
        if not systems:
            raise InputError(f"{place}: it describes no system" + (f' with the id "{fragment}".' if fragment else "."))
        try:
            self._system(systems[0], place, path, depth)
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
        self._bind(bound_values(system, place, None), path)
        for connection in _listed(system, "Connections/Connection"):
            self._connect(connection, path)

    def _component(self, node: Element, place: Place, name: str, depth: int) -> None:
        kind, implementation = node.get("type", FMU), node.get("implementation", "any")
        if not (reference := node.get("source")):
            raise InputError(f"line {node.sourceline}: {name} has no source.")
        if kind in NESTED or reference.startswith("#"):
            file, _, fragment = reference.partition("#")
            source = place.follow(file) if file else place
            self._document(source, unquote(fragment), name, depth + 1)
        elif kind != FMU or implementation not in ("any", *INTERFACES.values()):
            raise InputError(f"line {node.sourceline}: {name} is {kind} ({implementation}), which is not supported.")
        else:
            source = place.follow(reference)
            if str(source) not in self._descriptions:
                self._descriptions[str(source)] = Description(self._archive(source))
            connectors = {End(name, c.get("name", "")): c for c in node.iterfind("Connectors/Connector")}
            units = {end.name: unit_of(type_of(connector)).reading for end, connector in connectors.items()}
            interface = next((key for key, tag in INTERFACES.items() if tag == implementation), None)
            self.members[name] = Member(self._descriptions[str(source)].with_units(units), interface)
            self.connectors |= connectors
        self._bind(bound_values(node, place, lambda: self._inside(source)), name)

    def split(self, path: str) -> list[End]:
        """Each way to read a dotted path as an element and a name in it."""
        cuts = [index for index, letter in enumerate(path) if letter == "."]
        return [End("", path), *(End(path[:i], path[i + 1 :]) for i in cuts if path[:i] in self._elements)]

    def variable(self, end: End) -> Variable | None:
        return self.members[end.owner].description.find(end.name) if end.owner in self.members else None

    def kind(self, end: End) -> str:
        """Such as `input`. An FMU knows its variables better than the connector does, but has no kind `constant`."""
        declared = self.connectors[end].get("kind", "unspecified") if end in self.connectors else ""
        variable = self.variable(end)
        return variable.causality if variable and declared != "constant" else declared

    def takes_value(self, end: End) -> bool:
        if end.owner in self.members:
            return bool((variable := self.variable(end)) and variable.settable)
        return end in self.connectors

    def _bind(self, values: dict[str, Value], path: str) -> None:
        """Outer bindings come last, and so they win. A name that can be read in several ways sets them all."""
        for name, value in values.items():
            whole = str(End(path, name))
            ends = [end for end in self.split(whole) if len(end.owner) >= len(path) and self.takes_value(end)]
            self.values |= dict.fromkeys(ends, Bound(value, path))
            if not ends:
                self.unmatched.append(whole)

    def _connect(self, connection: Element, path: str) -> None:
        """The start of a connection need not be its source."""
        line = f"line {connection.sourceline}"
        if connection.get("startIndices") or connection.get("endIndices"):
            raise InputError(f"{line}: a connection of single entries of an array is not supported.")
        ends: list[End] = []
        gives: list[bool | None] = []
        for side in ("start", "end"):
            inner = connection.get(f"{side}Element")
            end = End(str(End(path, inner)) if inner else path, connection.get(f"{side}Connector", ""))
            if not self.variable(end) and (end.owner in self.members or end not in self.connectors):
                raise InputError(f"{line}: there is no connector {end}.")
            kind = self.kind(end)
            ends.append(end)
            gives.append(None if kind in ("unspecified", "inout") else (kind in ("input", *PARAMETERS)) != bool(inner))
        if gives[0] is not None and gives[0] == gives[1]:
            raise InputError(f"{line}: of {ends[0]} and {ends[1]}, one must feed the other.")
        source, target = ends[::-1] if gives[0] is False or gives[1] else ends
        if target in self.feeds:
            raise InputError(f"{line}: {self.feeds[target].source} feeds {target} already.")
        converts = connection.get("suppressUnitConversion") not in ("true", "1")
        self.feeds[target] = Feed(source, converts, transformation(connection))

    def unit(self, end: End) -> Unit:
        """The connector's unit, or else its variable's."""
        declared = unit_of(type_of(self.connectors[end])) if end in self.connectors else Unit()
        variable = self.variable(end)
        if not variable:
            return declared
        if not declared.known:
            return Unit(variable.unit_name, variable.unit)
        return declared._replace(reading=self.members[end.owner].description.unit_for(variable, declared.reading))

    def to_port(self, end: End) -> Linear:
        """From a connector's value to that of the port or the parameter behind it."""
        if not (variable := self.variable(end)):
            return Linear()
        own = Unit(variable.unit_name, variable.unit)
        with located(f"{end}:"):
            return self.converter.between(self.unit(end), own).then(own.scale)

    def chain(self, target: End) -> list[End]:
        """The connectors that a value passes on its way to this one, which is the last."""
        chain = [target]
        while chain[0] in self.feeds:
            if (source := self.feeds[chain[0]].source) in chain:
                raise InputError(f"the connections of {target} run in a circle.")
            chain.insert(0, source)
        return chain

    def along(self, chain: Sequence[End]) -> Linear:
        """From the value of the first connector to that of the last."""
        linear, unit = Linear(), self.unit(chain[0])
        for end in chain[1:]:
            feed, own = self.feeds[end], self.unit(end)
            with located(f"cannot connect {chain[0]} to {chain[-1]}:"):
                linear = linear.then(self.converter.between(unit if feed.converts else Unit(), own)).then(feed.then)
            unit = own if own.known or not feed.converts else unit
        return linear

    def unit_at(self, chain: Sequence[End]) -> Unit:
        """The unit of the first connector. One that has none takes it from those that it feeds."""
        joined = [chain[0], *itertools.takewhile(lambda end: self.feeds[end].converts, chain[1:])]
        return next((unit for unit in map(self.unit, joined) if unit.known), Unit())

    def start_value(self, target: End) -> Any:
        """What the bindings give a connector, in its unit, or None.

        A value flows down the connections. One that is bound on the way replaces it only if it comes from higher up.
        """
        chain = self.chain(target)
        if len(chain) > 1 and (constant := self.variable(chain[0])) and self.kind(chain[0]) == "constant":
            given = list(constant.start) if constant.shape else constant.start[0]
            return self.to_port(chain[0]).inverse().then(self.along(chain)).of(given)
        best: Bound | None = None
        for index, end in enumerate(chain):
            # A component's variable passes on what the FMU makes of it, and not its start value.
            counts = end in self.values and (end == target or end.owner not in self.members)
            if counts and (best is None or self.values[end].outranks(best)):
                best, rest = self.values[end], chain[index:]
        if best is None:
            return None
        with located(f"{rest[0]}:"):
            linear = self.converter.between(best.value.unit, self.unit_at(rest)).then(best.value.then)
        return linear.then(self.along(rest)).of(best.value.value)
