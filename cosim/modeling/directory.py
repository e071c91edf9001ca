"""The names by which a system's ports and connectors are found."""

from __future__ import annotations

import functools
from dataclasses import dataclass, field

from cosim.errors import no_such
from cosim.modeling.ports import Connector

# The paths behind each of a system's own ports, by its direction (`Input` or `Output`) and its name.
OwnPorts = dict[tuple[type, str], list[str]]


@functools.lru_cache(maxsize=1 << 14)
def _cuts(name: str) -> list[tuple[str, str]]:
    """A dotted name cut at its end and before each dot, from the right."""
    ends = [len(name), *(end for end in range(len(name) - 1, 0, -1) if name[end] == ".")]
    return [(name[:end], name[end:]) for end in ends if end]


@dataclass
class Directory:
    """What a `System` knows of its ports beside their declarations."""

    owners: dict[str, str] = field(default_factory=dict)
    """The part that each port belongs to."""
    names: dict[str, dict[str, list[str]]] = field(default_factory=dict)
    """Every name that `connect` takes, and under it the ports by the rest of their path."""
    connectors: dict[str, Connector] = field(default_factory=dict)
    exposed: OwnPorts = field(default_factory=dict)
    inherited: OwnPorts = field(default_factory=dict)
    """The system's own ports while it exposes none."""
    _shares_names: bool = False

    def copy(self) -> Directory:
        """Most copies never get another name, so `names` is copied only when one comes."""
        self._shares_names = True
        tables = dict(self.connectors), dict(self.exposed), dict(self.inherited)
        return Directory(dict(self.owners), self.names, *tables, _shares_names=True)

    def enter(self, name: str, paths: list[str]) -> None:
        """Let a name stand for some ports. They are then found under each of its prefixes too."""
        if self._shares_names:
            self.names, self._shares_names = {known: dict(ports) for known, ports in self.names.items()}, False
        names = self.names
        for prefix, rest in _cuts(name):
            if prefix in names:
                names[prefix][rest] = paths
            else:
                names[prefix] = {rest: paths}

    def find(self, name: str) -> dict[str, list[str]]:
        """The ports at or under a name, by the rest of their path."""
        if name not in self.names:
            raise no_such("port or connector", name, self.names)
        ports = self.names[name]
        return {"": ports[""]} if "" in ports else ports

    def own(self, direction: type) -> dict[str, list[str]]:
        """The system's own inputs or outputs."""
        named = self.exposed or self.inherited
        return {name: paths for (kind, name), paths in named.items() if kind is direction}
