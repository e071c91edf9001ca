"""The report of one run."""

from __future__ import annotations

import html
import os

from cosim import Result, System
from systems import describe
from systems.maneuvers import Maneuver
from systems.report import plots
from systems.report.diagram import MAX_BOXES, diagram, model_name
from systems.report.figures import as_words, figures_of
from systems.report.page import section, table, write_page
from systems.report.replay import replay_of
from systems.report.subject import Subject

MAX_ROWS = 300  # of one table


def _audit(result: Result) -> list[str]:
    bonds = sorted(result.audit.items(), key=lambda item: -abs(item[1]["created"]))[:MAX_ROWS]
    rows = [[n, as_words(b["created"]), as_words(b["passed"]), as_words(b["share"], 100)] for n, b in bonds]
    note = "<p><small>The energy that stepping apart made at each power bond. A loss is negative.</small></p>"
    header = ["bond", "created [J]", "passed [J]", "share [%]"]
    return [section("Coupling audit", note + table(header, rows))] if rows else []


def _parts(system: System) -> str:
    """Each part's model and parameters, folded away."""
    folds = []
    for name, part in list(system.parts.items())[:MAX_BOXES]:
        described = describe.part(name, part)
        rows = [
            [each["name"], describe.brief(each["value"])[:200], each["unit"], each["description"]]
            for each in described["parameters"][:MAX_ROWS]
            if each["value"] is not None
        ]
        about = html.escape(f"{model_name(part)}: {described['description']}")
        summary = f"<summary><b>{html.escape(name)}</b> <small>{about}</small></summary>"
        folds.append(f"<details>{summary}{table(['parameter', 'value', 'unit', ''], rows)}</details>")
    return section("Parts and parameters", "".join(folds))


def title_of(subject: Subject) -> str:
    vehicle = subject.vehicle
    named = vehicle is not None and type(vehicle.maneuver) is not Maneuver
    return f"{subject.name}: {model_name(vehicle.maneuver)}" if vehicle and named else subject.name


def write_report(path: str | os.PathLike[str], system: System, result: Result, *, locus: bool = False) -> None:
    """Write the report of a run as one HTML file that needs no network. `locus` adds a vehicle's root locus."""
    subject = Subject(system.name, result, system)
    vehicle, subtitle = subject.vehicle, f"{result.time[-1] - result.time[0]:g} s in {result.steps} steps."
    drawn = [plots.from_above([subject])] if subject.bodies else []
    if vehicle is not None:
        drawn = [*vehicle.maneuver.plots(vehicle, result), *drawn]
        subtitle = f"{describe.summary(type(vehicle.maneuver))} {subtitle}"
    if subject.bodies and "steer" in result:
        drawn += plots.histories(result)
    else:
        drawn += plots.channel_plots(result, list(result)[1:])
        if len(result) - 1 > plots.MAX_PLOTS:
            subtitle += f" The first {plots.MAX_PLOTS} of {len(result) - 1} channels are shown; --record picks others."
    if result.overruns is not None:
        subtitle += f" In real time, {result.overruns} steps ended late."
    write_page(
        path,
        title_of(subject),
        subtitle,
        [figure for figure in figures_of(system, result) if figure[0] != "passed"],
        drawn,
        passed=result.metrics.get("passed"),
        replay=replay_of([subject]),
        below=[*_audit(result), section("Wiring", diagram(system)), _parts(system)],
    )
