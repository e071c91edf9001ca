"""The graph of ports: which value must be known before which."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import networkx as nx

from cosim.compiler.trace import Traced
from cosim.errors import InputError
from cosim.modeling.blackbox import BlackBox
from cosim.modeling.component import Component
from cosim.modeling.ports import Input
from cosim.modeling.system import System, owner

MAX_UNKNOWNS = 300


@dataclass(frozen=True)
class Loop:
    """An algebraic loop. With the `torn` inputs guessed, its `ports` can be computed in their order."""

    ports: list[str]
    torn: list[str]

    def unsolved(self, port: str, residual: float) -> str:
        """What to say if no solution is found."""
        return (
            f"no solution was found for this algebraic loop:\n{_chain([*self.ports, self.torn[0]])}\n"
            f"The nearest leaves a residual of {abs(residual):.3g} at {port}. If there is a solution, give that input "
            "a start value near it. Otherwise break the loop with a state, such as a lag."
        )


def _chain(ports: Sequence[str]) -> str:
    return "  " + "\n  -> ".join(ports if len(ports) < 40 else [*ports[:30], "...", ports[-1]])


class Graph:
    """A system with its equations traced and its ports joined.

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
        self._break_discrete_loops()
        self.order, self.loops = self.untangle(self.ports)
        self.own_inputs = {path for paths in system.inputs.values() for path in paths}

    def _break_discrete_loops(self) -> None:
        """A loop with no real number in it cannot be solved. It ends at the black boxes that may lag."""
        system = self.system
        lagging = {name for name, part in system.parts.items() if isinstance(part, BlackBox) and part._may_lag()}  # noqa: SLF001 - a hook.
        discrete = [path for path, port in system.ports.items() if lagging and port.dtype is not float]
        for knot in list(nx.strongly_connected_components(self.ports.subgraph(discrete))):
            edges = self.ports.subgraph(knot).edges
            self.ports.remove_edges_from(
                [e for e in edges if e[0] in system.links and owner(system, e[0])[0] in lagging]
            )

    def order_of(self, ports: Collection[str]) -> tuple[list[str], list[Loop]]:
        """`untangle` for some of the ports."""
        if self.loops:
            return self.untangle(nx.DiGraph(self.ports.subgraph(ports)))
        return [path for path in self.order if path in ports], []

    def untangle(self, ports: nx.DiGraph) -> tuple[list[str], list[Loop]]:
        """The ports in an order to compute them in, with those of each loop together, and the loops."""
        try:
            return _in_order(ports), []
        except nx.NetworkXUnfeasible:
            condensed = nx.condensation(ports)
        knots = dict(condensed.nodes(data="members"))
        order: list[str] = []
        loops = []
        for knot in nx.lexicographical_topological_sort(condensed, key=lambda knot: min(knots[knot])):
            if len(knots[knot]) > 1:
                loops.append(self._tear(nx.DiGraph(ports.subgraph(knots[knot]))))
            order += loops[-1].ports if len(knots[knot]) > 1 else knots[knot]
        if (size := sum(self.system.ports[path].size for loop in loops for path in loop.torn)) > MAX_UNKNOWNS:
            raise InputError(f"the algebraic loops have {size} unknowns, and at most {MAX_UNKNOWNS} can be solved for.")
        return order, loops

    def _tear(self, ports: nx.DiGraph) -> Loop:
        """Cut connections until no cycle is left: first those to inputs that were given a start value."""
        system, torn = self.system, []

        def merit(path: str) -> tuple[bool, float, str]:
            part, key = owner(system, path)
            paths = ports.out_degree(path) * ports.in_degree(system.links[path].source)
            return key not in system.parts[part].given, system.ports[path].size / paths, path

        while knots := [knot for knot in nx.strongly_connected_components(ports) if len(knot) > 1]:
            knot = min(knots, key=min)
            if not (real := [path for path in knot if path in system.links and system.ports[path].dtype is float]):
                cycle = [edge[0] for edge in nx.find_cycle(ports.subgraph(knot), min(knot))]
                raise InputError(
                    f"these ports form an algebraic loop with no real number in it:\n{_chain([*cycle, cycle[0]])}\n"
                    "Break it with a sampled state on one of its connections."
                )
            torn.append(min(real, key=merit))
            ports.remove_edge(system.links[torn[-1]].source, torn[-1])
        order = _in_order(ports)
        return Loop(order, sorted(torn, key=order.index))


def _in_order(ports: nx.DiGraph) -> list[str]:
    return [path for level in nx.topological_generations(ports) for path in sorted(level)]


def require_connected(system: System, given: Collection[str] = ()) -> None:
    """Refuse a system that leaves a required input with neither a connection nor a given start value."""
    open_ports: dict[str, None] = {}
    for path, port in system.ports.items():
        if isinstance(port, Input) and port.required and path not in system.links and path not in given:
            name, key = owner(system, path)
            part = system.parts[name]
            if key not in part.given:
                connector = key.rpartition(".")[0]
                open_ports[f"{name}.{connector}" if connector in part.connectors else path] = None
    if open_ports:
        raise InputError(f"nothing is connected to {', '.join(open_ports)}, which must have a value.")
