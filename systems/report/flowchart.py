"""A system's wiring as a diagram."""

from __future__ import annotations

import re
from typing import NamedTuple

from cosim import System
from cosim.modeling.system import directory_of, owner


class Wire(NamedTuple):
    """Connections between two parts, under the name of their connector or port."""

    source: str
    target: str
    label: str
    both_ways: bool


def wires(system: System) -> list[Wire]:
    """One wire for each connector or lone port that is connected."""
    found: dict[tuple[str, str], Wire] = {}
    connectors = directory_of(system).connectors

    def end_of(path: str) -> str:
        parent = path.rpartition(".")[0]
        return parent if parent in connectors else path

    for target, link in system.links.items():
        start, end = end_of(link.source), end_of(target)
        if (end, start) in found:
            found[end, start] = found[end, start]._replace(both_ways=True)
            continue
        giver, port = owner(system, link.source)
        connector = connectors.get(start) if end != target else None
        label = type(connector).__name__.lower() if connector else port
        found.setdefault((start, end), Wire(giver, owner(system, target)[0], label, False))
    return list(found.values())


def mermaid(system: System) -> str:
    """A Mermaid flowchart."""

    def quoted(text: str) -> str:
        return '"' + re.sub(r"[^\w .-]", lambda match: f"#{ord(match[0])};", text) + '"'

    nodes = {name: f"n{index}" for index, name in enumerate(system.parts)}
    lines = [f"  {node}[{quoted(name)}]" for name, node in nodes.items()]
    for wire in wires(system):
        arrow = "<-->" if wire.both_ways else "-->"
        lines.append(f"  {nodes[wire.source]} {arrow}|{quoted(wire.label)}| {nodes[wire.target]}")
    return "\n".join(["flowchart LR", *lines])


def dot(system: System) -> str:
    """A Graphviz graph."""

    def quoted(text: str) -> str:
        return '"' + text.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n") + '"'

    lines = [f"  {quoted(name)};" for name in system.parts]
    for wire in wires(system):
        arrows = ", dir=both" if wire.both_ways else ""
        lines.append(f"  {quoted(wire.source)} -> {quoted(wire.target)} [label={quoted(wire.label)}{arrows}];")
    return "\n".join(["digraph {", "  rankdir=LR;", "  node [shape=box];", *lines, "}"])


FORMATS = {"mermaid": mermaid, "dot": dot}
