"""A system's wiring as an SVG picture."""

from __future__ import annotations

import html
import itertools
from typing import Any

import networkx as nx

from cosim import System
from cosim.modeling.component import Part
from systems.report.flowchart import wires
from systems.vehicles.slots import SLOTS

MAX_BOXES = 80
WIDTH, HEIGHT, COLUMN, ROW, MARGIN = 132, 44, 244, 70, 12
LETTERS = 18  # that fit a box
STYLE = """<style>
.box rect { fill: #eef5fb; stroke: #0072b2; } .box text, .wire text { text-anchor: middle; fill: #1d2733; }
.box .model { font-size: 11.5px; fill: #5a6775; } .wire path { fill: none; stroke: #8d99a6; stroke-width: 1.3; }
.wire text { font-size: 11px; fill: #46525f; stroke: #fff; stroke-width: 4; paint-order: stroke; }
.wire:hover path { stroke: #d55e00; stroke-width: 2.2; }
</style><marker id="tip" viewBox="0 0 8 8" refX="8" refY="4" markerUnits="userSpaceOnUse" markerWidth="9"
markerHeight="9" orient="auto-start-reverse"><path d="M0 0.5L8 4L0 7.5z" fill="#8d99a6"/></marker>"""


def model_name(part: Part) -> str:
    """A built-in model's or maneuver's name as users give it, and otherwise the name of the class."""
    package, _, module = type(part).__module__.rpartition(".")
    built_in = package.startswith(("components.", "systems.maneuvers")) and not module.startswith("_")
    name = package.rpartition(".")[2] if module in SLOTS else module
    return name.replace("_", "-") if built_in else type(part).__name__


def _graph(system: System) -> Any:
    """A box for each part, or for all the parts under one name if they have one model, as the four tires."""
    families: dict[str, list[str]] = {}
    for name in system.parts:
        families.setdefault(name.rpartition(".")[0], []).append(name)
    graph, boxes = nx.Graph(), {}
    for family, names in families.items():
        alike = family and len(names) > 1 and len({type(system.parts[name]) for name in names}) == 1
        for name in names:
            boxes[name] = f"{family} ×{len(names)}" if alike else name
            graph.add_node(boxes[name], model=model_name(system.parts[name]))
    for wire in wires(system):
        source, target = boxes[wire.source], boxes[wire.target]
        if source != target:
            if not graph.has_edge(source, target):
                graph.add_edge(source, target, labels={}, tips=set())
            graph[source][target]["labels"][wire.label.rpartition(".")[2]] = None
            graph[source][target]["tips"] |= {source, target} if wire.both_ways else {target}
    return graph


def _rows(columns: list[list[str]]) -> dict[str, float]:
    height = max(map(len, columns))
    return {name: (height - len(column)) / 2 + row for column in columns for row, name in enumerate(column)}


def _tangle(graph: Any, columns: list[list[str]]) -> float:
    """How hard an arrangement is to read: its crossings, its wires that pass a box, and a little for each slant."""
    rows, tangle = _rows(columns), 0.0
    for column, following in itertools.pairwise([*columns, []]):
        spans = [(rows[a], rows[b]) for a in column for b in graph[a] if b in following]
        tangle += sum((a - c) * (b - d) < 0 for (a, b), (c, d) in itertools.combinations(spans, 2))
        tangle += sum(rows[b] - rows[a] > 1 for a in column for b in graph[a] if b in column)
        tangle += sum(abs(a - b) for a, b in spans) / 20
    return tangle


def _columns(graph: Any, names: list[str]) -> list[list[str]]:
    """Columns by the distance from one box, so that a wire joins neighboring columns or stays in one."""
    layerings = [[sorted(layer, key=names.index) for layer in nx.bfs_layers(graph, name)] for name in names]
    candidates = sorted(layerings, key=len, reverse=True)[: max(120 // len(names), 2)]
    for columns in candidates if graph.number_of_edges() <= MAX_BOXES else ():
        for column in [*columns, *columns[::-1]]:
            for name in list(column):
                others, tangles = [other for other in column if other != name], []
                for row in range(min(len(column), 8)):
                    column[:] = [*others[:row], name, *others[row:]]
                    tangles.append((_tangle(graph, columns), list(column)))
                column[:] = min(tangles)[1]
    return min(candidates, key=lambda columns: _tangle(graph, columns))


def _places(graph: Any) -> dict[str, tuple[float, float]]:
    """Each box's upper left corner. Signals flow mostly to the right, and groups with no wire between them stack."""
    places: dict[str, tuple[float, float]] = {}
    top = 0
    for group in nx.connected_components(graph):
        names = [name for name in graph if name in group]
        columns = _columns(graph, names)
        rows = _rows(columns)
        depth = {name: index for index, column in enumerate(columns) for name in column}
        flow = sum(2 * depth[tip] - depth[a] - depth[b] for a, b, tips in graph.edges(names, "tips") for tip in tips)
        for index, column in enumerate(columns if flow >= 0 else columns[::-1]):
            places |= {name: (MARGIN + index * COLUMN, MARGIN + (top + rows[name]) * ROW) for name in column}
        top += max(map(len, columns))
    return places


def _text(text: str, x: float, y: float, style: str = "") -> str:
    short = text if len(text) <= LETTERS else text[: LETTERS - 1] + "…"
    return f'<text x="{x:.0f}" y="{y:.0f}" {style}>{html.escape(short)}</text>'


def _wire(ends: list[str], places: dict[str, tuple[float, float]], labels: Any, tips: set[str]) -> str:
    label = ", ".join(labels)
    ends.sort(key=places.__getitem__)
    (x, y), (to_x, to_y) = (places[end] for end in ends)
    if x < to_x:
        lean = max(-14, min((to_y - y) / 8, 14))
        x, y, to_y = x + WIDTH, y + HEIGHT / 2 + lean, to_y + HEIGHT / 2 - lean
        route, middle = f"M{x} {y}C{x + 36} {y} {to_x - 36} {to_y} {to_x} {to_y}", (x + to_x) / 2
    elif to_y - y <= ROW:
        y, middle = y + HEIGHT, x + WIDTH / 2 + 10 + 3 * min(len(label), LETTERS)
        route = f"M{x + WIDTH / 2} {y}V{to_y}"
    else:
        x, y, to_y, middle = x + WIDTH, y + HEIGHT - 4, to_y + 4, x + WIDTH + 30
        route = f"M{x} {y}C{x + 40} {y} {x + 40} {to_y} {x} {to_y}"
    markers = "".join(
        f' marker-{at}="url(#tip)"' for at, end in zip(("start", "end"), ends, strict=True) if end in tips
    )
    title = f"<title>{html.escape(label)}</title>"
    return f'<g class="wire">{title}<path d="{route}"{markers}/>{_text(label, middle, (y + to_y) / 2 + 3)}</g>'


def diagram(system: System) -> str:
    """The markup of the picture. A system with too many parts gets a note instead."""
    graph = _graph(system)
    if not 0 < len(graph) <= MAX_BOXES:
        return f"<p>There are {len(system.parts)} parts. <code>cosim graph</code> writes their wiring.</p>"
    places = _places(graph)
    drawn = [_wire([one, other], places, **edge) for one, other, edge in graph.edges(data=True)]
    for name, (x, y) in places.items():
        drawn += [
            f'<g class="box"><title>{html.escape(name)}</title>',
            f'<rect x="{x}" y="{y}" width="{WIDTH}" height="{HEIGHT}" rx="6"/>',
            _text(name, x + WIDTH / 2, y + 19, 'font-size="13" font-weight="600"'),
            _text(graph.nodes[name]["model"], x + WIDTH / 2, y + 35, 'class="model"') + "</g>",
        ]
    width = max(x for x, _ in places.values()) + WIDTH + 60
    height = max(y for _, y in places.values()) + HEIGHT + MARGIN
    fit = f"width: {width}px; max-width: max(100%, {0.7 * width:.0f}px)"
    opening = f'<svg role="img" aria-label="Wiring" viewBox="0 0 {width} {height}" style="{fit}">'
    return "".join([opening, STYLE, *drawn, "</svg>"])
