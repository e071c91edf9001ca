"""A system's wiring as a diagram."""

from __future__ import annotations

import re
from typing import NamedTuple

from cosim import System


class Wire(NamedTuple):
    """Connections between two parts, under the name of their connector or port."""

    source: str
    target: str
    label: str
    both_ways: bool


def wires(system: System) -> list[Wire]:
    """One wire for each connector or lone port that is connected."""
    found: dict[tuple[str, str], Wire] = {}
    for target, link in system.links.items():
        ends = [
            path if (up := path.rpartition(".")[0]) not in system._connectors else up for path in (link.source, target)
        ]
        if (ends[1], ends[0]) in found:
            found[ends[1], ends[0]] = found[ends[1], ends[0]]._replace(both_ways=True)
        else:
            connector = system._connectors.get(ends[0]) if ends[1] != target else None
            label = type(connector).__name__.lower() if connector else system._owner(link.source)[1]
            found.setdefault(
                (ends[0], ends[1]),
                Wire(system._owner(link.source)[0], system._owner(target)[0], label, False),
            )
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
