"""The graph of ports: which value must be known before which."""

from __future__ import annotations

import networkx as nx

from cosim.blackbox import BlackBox
from cosim.component import Component
from cosim.errors import InputError
from cosim.ports import Input
from cosim.system import System
from cosim.trace import Traced


class Graph:
    """A system with its equations traced and its ports in order.

    An edge runs from an output to each input that it feeds, and from an input to each output that follows it
    at once. A part may lie on a path twice without making a loop.
    """

    def __init__(self, system: System) -> None:
        self.system = system
        self.traced = {name: Traced(name, p) for name, p in system.parts.items() if isinstance(p, Component)}
        self.ports = nx.DiGraph()
        self.ports.add_nodes_from(system.ports)
        self.ports.add_edges_from((link.source, target) for target, link in system.links.items())
        for name, part in system.parts.items():
            direct = part.feedthrough() if isinstance(part, BlackBox) else self.traced[name].feedthrough()
            for output, inputs in direct.items():
                self.ports.add_edges_from((f"{name}.{port}", f"{name}.{output}") for port in inputs)
        try:
            self.order: list[str] = [p for level in nx.topological_generations(self.ports) for p in sorted(level)]
        except nx.NetworkXUnfeasible:
            cycle = [edge[0] for edge in nx.find_cycle(self.ports)]
            raise InputError(
                "these ports form an algebraic loop:\n  "
                + "\n  -> ".join([*cycle, cycle[0]])
                + "\nBreak it with a state, such as a lag, on one of its connections."
            ) from None
        self.rank = {path: index for index, path in enumerate(self.order)}
        self.own_inputs = {path for paths in system.inputs.values() for path in paths}


def require_connected(system: System) -> None:
    """Refuse a system that leaves a required input with neither a connection nor a given start value."""
    open_ports: dict[str, None] = {}
    for path, port in system.ports.items():
        if isinstance(port, Input) and port.required and path not in system.links:
            name, key = system._owner(path)
            part = system.parts[name]
            if key not in part.given:
                connector = key.rpartition(".")[0]
                open_ports[f"{name}.{connector}" if connector in part.connectors else path] = None
    if open_ports:
        raise InputError(f"nothing is connected to {', '.join(open_ports)}, which must have a value.")
