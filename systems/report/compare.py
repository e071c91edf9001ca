"""The report of several runs, laid over each other."""

from __future__ import annotations

import copy
import html
import os
from collections.abc import Mapping, Sequence

import numpy as np

from components import Controls, Motion
from cosim import InputError, Result, System
from cosim.errors import located
from cosim.files.guard import check_output
from cosim.modeling.ports import Variable, scalar_names
from cosim.modeling.quantities import conversion
from cosim.modeling.system import files_of
from systems import inventory
from systems.drawing import TIME, Plot
from systems.maneuvers import Maneuver
from systems.report import plots
from systems.report.diagram import model_name
from systems.report.figures import as_words, figure, metric_units, own_first
from systems.report.page import COLORS, section, table, write_page
from systems.report.replay import replay_of
from systems.report.subject import Subject

MAX_RUNS = len(COLORS)
MAX_ROWS = 40
Runs = Mapping[str, Result | tuple[System, Result]]
Table = tuple[list[str], list[list[str]]]


def figure_table(subjects: Sequence[Subject]) -> Table:
    """The key figures side by side, each with its change from the first run."""
    units = {name: unit for subject in subjects for name, unit in metric_units(subject.system).items()}
    rows = []
    for name in own_first({name: None for subject in subjects for name in subject.result.metrics}):
        values = [subject.result.metrics.get(name) for subject in subjects]
        label, _, unit = figure(name, 0.0, units)
        cells = [figure(name, value, units)[1] for value in values]
        for index, value in enumerate(values):
            ratio = (
                value / values[0]
                if isinstance(value, float) and isinstance(values[0], float) and abs(values[0]) > 1e-6
                else 1.0
            )
            if 0 < ratio < 10 and abs(ratio - 1) >= 5e-4:
                cells[index] += f" ({100 * (ratio - 1):+.1f} %)"
        rows.append([f"{label} [{unit}]" if unit else label, *cells])
    return ["figure", *(subject.name for subject in subjects)], rows


def _scalars(result: Result) -> dict[str, tuple[np.ndarray, str]]:
    """Each entry of each channel with its unit, under the name that it has in a file."""
    return {
        entry: (column, result.units[name])
        for name in list(result)[1:]
        if result[name].dtype != object
        for entry, column in zip(
            scalar_names(name, result[name].shape[1:]), result[name].reshape(len(result.time), -1).T, strict=True
        )
    }


def differences(first: Result, other: Result) -> dict[str, float]:
    """The largest gap in each channel that both have, in the time that both cover, over the channel's peak."""
    ours, theirs = _scalars(first), _scalars(other)
    same = np.array_equal(first.time, other.time)
    rows = (other.time[0] <= first.time) & (first.time <= other.time[-1])
    gaps = {}
    for name in (name for name in ours if name in theirs and rows.any()):
        one, two = ours[name][0][rows], theirs[name][0]
        two = two if same else np.interp(first.time[rows], other.time, two)
        finite = np.isfinite(one) & np.isfinite(two)
        peak = np.abs([one[finite], two[finite]]).max(initial=1e-6)
        gaps[name] = float(np.abs(one[finite] - two[finite]).max(initial=0) / peak)
    return gaps


def difference_table(subjects: Sequence[Subject], count: int) -> Table:
    """The channels that differ most from the first run."""
    gaps = [differences(subjects[0].result, subject.result) for subject in subjects[1:]]
    names = sorted(dict.fromkeys(n for each in gaps for n in each), key=lambda n: -max(g.get(n, 0) for g in gaps))
    rows = [[name, *(as_words(each.get(name), 100) for each in gaps)] for name in names[:count]]
    return ["largest difference [% of peak]", *(subject.name for subject in subjects[1:])], rows


def _settings(system: System) -> dict[str, str]:
    """Each part's model and parameters as text."""
    found = {f"simulation.{name}": inventory.brief(system.settings[name]) for name in system.settings.members}
    for name, part in system.parts.items():
        found[f"{name}.model"] = model_name(part)
        for each in inventory.part(name, part)["parameters"]:
            found[f"{name}.{each['name']}"] = f"{inventory.brief(each['value'])[:80]} {each['unit']}".strip()
    return found


def change_table(subjects: Sequence[Subject]) -> Table:
    """The models and parameters that differ between the runs whose systems are known, the models first."""
    known = {subject.name: _settings(subject.system) for subject in subjects if subject.system}
    keys = sorted(dict.fromkeys(k for each in known.values() for k in each), key=lambda key: not key.endswith(".model"))
    rows = [
        [key, *(each.get(key, "") for each in known.values())]
        for key in keys
        if len({each.get(key, "" if key.endswith(".model") else None) for each in known.values()} - {None}) > 1
    ]
    more = [[f"and {len(rows) - MAX_ROWS} more"]] * (len(rows) > MAX_ROWS)
    return ["key", *known], rows[:MAX_ROWS] + more


def _own_plots(subjects: Sequence[Subject]) -> list[Plot]:
    """The maneuvers' plots, with each run's lines and marks in its color."""
    merged: dict[str, Plot] = {}
    for subject, color in zip(subjects, COLORS, strict=False):
        for own in subject.vehicle.maneuver.plots(subject.vehicle, subject.result) if subject.vehicle else ():
            is_first = own.title not in merged
            plot = merged.setdefault(own.title, Plot(own.title, own.x_label, own.y_label, own.wide, own.layout))
            lines = [trace for trace in own.traces if "line" not in trace and "marker" not in trace]
            for index, trace in enumerate(lines):
                line = {"color": color, "dash": ("solid", "dash", "dot", "dashdot")[index % 4]}
                name = trace["name"] if len(lines) > 1 else html.escape(subject.name, quote=False)
                plot.traces.append({**trace, "name": name, "line": line, "showlegend": is_first and len(lines) > 1})
            for trace in own.traces:
                if "marker" in trace:
                    plot.traces.append({**trace, "marker": {**trace["marker"], "color": color}, "showlegend": is_first})
                elif "line" in trace:
                    plot.traces.append({**trace, "showlegend": is_first})
    return list(merged.values())


def _channel_plots(subjects: Sequence[Subject]) -> list[Plot]:
    """A vehicle's usual channels in their order, and otherwise those that differ most."""
    runs = [_scalars(subject.result) for subject in subjects]
    shown: dict[str, tuple[str, float]] = {}
    if subjects[0].bodies and "sideslip" in runs[0]:
        for _, unit, factor, patterns in plots.HISTORIES:
            shown |= dict.fromkeys(plots.matching(subjects[0].result, patterns), (unit, factor))
    else:
        for name, *_ in difference_table(subjects, plots.MAX_PLOTS)[1]:
            shown[name] = (next((run[name][1] for run in runs if name in run and run[name][1] != "1"), ""), 1.0)
    drawn = []
    for name, (unit, factor) in shown.items():
        if sum(name in run for run in runs) > 1 and any(plots.shows(run[name][0]) for run in runs if name in run):
            drawn.append(Plot(name, TIME, unit, layout={"showlegend": False}))
            for subject, run, color in zip(subjects, runs, COLORS, strict=False):
                if name in run:
                    drawn[-1].add(subject.name, subject.result.time, factor * run[name][0], line={"color": color})
    return drawn[: plots.MAX_PLOTS]


def _in_units(result: Result, units: Mapping[str, str]) -> Result:
    """The result in these units. A channel whose own unit is unknown is taken to be in them."""
    if all(unit in ("", units.get(name, unit)) for name, unit in result.units.items()):
        return result
    channels, columns = {}, [result.time]
    for name, (values, unit) in _scalars(result).items():
        with located(f"{name}:"):
            factor, offset = conversion(unit, units.get(name, unit)) if unit else (1, 0)
        channels[name] = Variable(units.get(name, unit))
        columns.append(values * factor + offset)
    converted = Result(channels, np.column_stack(columns))
    converted.metrics = result.metrics
    return converted


def subjects_of(runs: Runs) -> list[Subject]:
    """The runs in common units. A file holds no figures, but those of any drive follow from a vehicle's channels."""
    if not 2 <= len(runs) <= MAX_RUNS:
        raise InputError(f"a comparison takes from 2 to {MAX_RUNS} runs, not {len(runs)}.")
    pairs = {name: (None, run) if isinstance(run, Result) else run for name, run in runs.items()}
    units = {name: unit for _, result in reversed(pairs.values()) for name, unit in result.units.items() if unit}
    if any("yaw_rate" in result and "vx" in result for _, result in pairs.values()):
        units |= {name: getattr(signal, "unit", "") for name, signal in {**Motion.signals, **Controls.signals}.items()}
    subjects = []
    for name, (system, result) in pairs.items():
        with located(f"{name}:"):
            result = copy.copy(_in_units(result, units))
        if not result.metrics and all(channel in result for channel in Motion.signals):
            result.metrics = Maneuver().metrics(result)
        subjects.append(Subject(name, result, system))
        if not differences(subjects[0].result, result):
            raise InputError(f"{subjects[0].name} and {name} have no channel in common at any time.")
    return subjects


def write_comparison(path: str | os.PathLike[str], runs: Runs) -> None:
    """Write one HTML file that overlays runs by name. With its system, a run also shows its maneuver and changes."""
    check_output(path, [file for run in runs.values() if isinstance(run, tuple) for file in files_of(run[0])])
    subjects = subjects_of(runs)
    keys = (f'<b style="color: {c}">━ {html.escape(s.name)}</b>' for s, c in zip(subjects, COLORS, strict=False))
    tables = {"Key figures": figure_table(subjects), "What was changed": change_table(subjects)}
    above = [plots.from_above(subjects)] if all(subject.bodies for subject in subjects) else []
    write_page(
        path,
        "Comparison",
        f"{len(subjects)} runs. Changes are from the first.",
        [],
        [*_own_plots(subjects), *above, *_channel_plots(subjects)],
        replay=replay_of(subjects),
        above=[f'<p class="keys">{" ".join(keys)}</p>', *(section(t, table(*v)) for t, v in tables.items() if v[1])],
        below=[section("Channels that differ most", table(*difference_table(subjects, MAX_ROWS)))],
    )
