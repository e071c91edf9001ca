"""The power bonds between units, and the verdict of their audit."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from cosim.compiler.fuse import Group
from cosim.compiler.graph import Graph
from cosim.errors import InputError, located, no_such
from cosim.modeling import quantities
from cosim.modeling.component import Component
from cosim.modeling.maths import dot
from cosim.modeling.parameters import Array, Setting
from cosim.modeling.ports import Bundle, Connector, Input, Output, Signal
from cosim.modeling.system import System, owner

# A bond is suspect if it created this share of what passed through it,
SUSPECT = 0.05
# unless that is next to nothing beside what passed through all the bonds, or in joules.
MINOR, TRACE = 1e-3, 1e-6


@dataclass(frozen=True)
class Carrier:
    """Where a bond's signal is found: as `factor` times an input of a unit, plus `offset`."""

    target: str | None
    factor: float = 1.0
    offset: float | Array = 0.0


@dataclass(frozen=True)
class Bond:
    """Power between two units, the plain side first. `carriers` holds each of the connector's signals."""

    name: str
    connector: Connector
    carriers: dict[str, Carrier]
    sides: tuple[int, int]


class Pair(Connector):
    """A bond that the user names."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        super().__init__()
        self.signals = {"push": Signal(shape=shape, back=True), "speed": Signal(shape=shape)}

    @staticmethod
    def effort(signals: Any) -> Any:
        return signals.push

    @staticmethod
    def flow(signals: Any) -> Any:
        return signals.speed


class Meter(Component):
    """The power in a connector, from all its signals."""

    kind = Setting(None, "the class of the connector")
    shapes = Setting((), "the name and the shape of each signal")
    power = Output("W")

    def setup(self) -> None:
        for name, shape in self.shapes:
            self.declare(f"signal.{name}", Input("", shape=shape))

    def equations(self) -> None:
        signals = Bundle(self, "signal.")
        self.power = dot(self.kind.effort(signals), self.kind.flow(signals))


def _signals(connector: Connector) -> dict[str, Input | Output]:
    return {path[1:]: port for path, port in connector.walk("") if not isinstance(port, Connector)}


def meter_of(connector: Connector) -> Group:
    """The equations of a connector's meter. Its inputs are in the order of a bond's carriers."""
    kind: Any = type(connector)
    return _meter(kind, tuple((name, port.shape) for name, port in _signals(connector).items()))


@functools.lru_cache(maxsize=64)
def _meter(kind: type[Connector], shapes: tuple[tuple[str, tuple[int, ...]], ...]) -> Group:
    system = System().add(kind.__name__, Meter(kind=kind, shapes=shapes))
    return Group(Graph(system), list(system.parts), system.ports)


def find_bonds(system: System, unit_of: Mapping[str, int]) -> list[Bond]:
    """The bonds of the connectors that carry power between two units, and those that the settings name."""
    if len(set(unit_of.values())) == 1 and not system.settings.bonds:
        return []
    takers: dict[str, list[str]] = {}
    for target, link in system.links.items():
        takers.setdefault(link.source, []).append(target)
    connectors = [
        (name, f"{name}.{key}", connector)
        for name, part in system.parts.items()
        for key, connector in part.connectors.items()
        if connector.carries_power
    ]
    candidates = [
        *(_of_connector(system, unit_of, takers, *item) for item in sorted(connectors, key=lambda c: c[2].is_flipped)),
        *_named(system, unit_of, takers),
    ]
    bonds: dict[frozenset[str | None], Bond] = {}
    for bond in candidates:
        if bond and bond.sides[0] != bond.sides[1]:
            bonds.setdefault(frozenset(carrier.target for carrier in bond.carriers.values()) - {None}, bond)
    return sorted(bonds.values(), key=lambda bond: bond.name)


def _undone(system: System, target: str, scale: float = 1.0) -> Carrier:
    """The value of the output that feeds `target`."""
    link = system.links[target]
    if not link.factor:
        return Carrier(None)
    return Carrier(target, scale / link.factor, -scale * link.offset / link.factor)


def _of_connector(
    system: System,
    unit_of: Mapping[str, int],
    takers: Mapping[str, list[str]],
    part: str,
    path: str,
    connector: Connector,
) -> Bond | None:
    """The bond at a connector, if one other unit feeds its inputs and takes its outputs."""
    signals = {key: f"{path}.{key}" for key in _signals(connector)}
    partners = {owner(system, system.links[port].source)[0] for port in signals.values() if port in system.links}
    if len(others := {unit_of[partner] for partner in partners}) != 1:
        return None
    carriers = {}
    for key, port in signals.items():
        variable = system.ports[port]
        across = [target for target in takers.get(port, ()) if owner(system, target)[0] in partners]
        if across:
            carriers[key] = _undone(system, across[0])
        elif port in system.links:
            carriers[key] = Carrier(port)
        else:
            start = system.parts[part].start_values.get(owner(system, port)[1])
            carriers[key] = Carrier(None, offset=variable.parse(0) if start is None else start)
    if all(carrier.target in (None, signals[key]) for key, carrier in carriers.items()):
        return None
    ours, theirs = unit_of[part], others.pop()
    return Bond(path, connector, carriers, (theirs, ours) if connector.is_flipped else (ours, theirs))


def _named(system: System, unit_of: Mapping[str, int], takers: Mapping[str, list[str]]) -> Iterator[Bond]:
    outputs = {path: port for path, port in system.ports.items() if isinstance(port, Output)}
    for effort, flow in system.settings.bonds:
        with located("bonds:"):
            if unknown := [path for path in (effort, flow) if path not in outputs]:
                raise no_such("output", unknown[0], outputs)
            if outputs[effort].shape != outputs[flow].shape:
                raise InputError(f"{effort} and {flow} differ in shape.")
            carriers, sides = {}, {path: unit_of[owner(system, path)[0]] for path in (effort, flow)}
            if sides[effort] == sides[flow]:
                continue
            for key, source, other in (("push", effort, flow), ("speed", flow, effort)):
                across = [t for t in takers.get(source, ()) if unit_of[owner(system, t)[0]] == sides[other]]
                if not across:
                    raise InputError(f"{source} is not connected to the part that gives {other}.")
                carriers[key] = _undone(system, across[0], _in_si(outputs[source].unit))
        yield Bond(effort, Pair(outputs[effort].shape), carriers, (sides[flow], sides[effort]))


def _in_si(unit: str) -> float:
    if unit in ("", "1", "N", "m/s"):
        return 1.0
    return float(quantities.registry().Quantity(1.0, quantities.parse(unit)).to_base_units().magnitude)


def verdict(audit: Mapping[str, Mapping[str, float]]) -> str | None:
    """The warning that an audit calls for, if any."""
    least = max(MINOR * sum(entry["passed"] for entry in audit.values()), TRACE)
    suspects = {n: e for n, e in audit.items() if not (e["share"] <= SUSPECT or abs(e["created"]) <= least)}
    if not suspects:
        return None
    name = max(suspects, key=lambda name: abs(suspects[name]["created"]))
    created, share = suspects[name]["created"], suspects[name]["share"]
    more = f" (and {len(suspects) - 1} more are suspect)" if len(suspects) > 1 else ""
    return (
        f"the coupling at {name} {'lost' if created < 0 else 'created'} {abs(created):.3g} J, which is "
        f"{100 * share:.0f} % of what passed through it{more}. Take a smaller step or another master."
    )
