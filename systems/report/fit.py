"""The report of a fit: measured over simulated, before and after."""

from __future__ import annotations

import html
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from cosim import System
from cosim.files.logs import Samples
from cosim.modeling.parameters import Array
from systems.drawing import TIME, Plot, shown
from systems.maneuvers._signals import averaged
from systems.report.figures import as_words
from systems.report.page import COLORS, Table, section, table, write_page
from systems.vehicles.vehicle import Vehicle

BINS, LEAST_SAMPLES = 12, 10
MAX_CHANNELS = 12  # that are plotted for one log
LINES = {"measured": {"color": "#9aa5b1", "width": 1}, "before": {"color": COLORS[1], "width": 1}}
LINES["after"] = {"color": COLORS[0], "width": 1.5}


@dataclass
class Judged:
    """A log beside what its sensors read of the system before and after the fit. A run that failed has no readings."""

    name: str
    is_check: bool
    units: Mapping[str, str]
    measured: Mapping[str, Samples]
    before: Mapping[str, Array]
    after: Mapping[str, Array]
    faults: Sequence[str]

    def rms_errors(self) -> dict[str, dict[str, float | None]]:
        runs = {"before": self.before, "after": self.after}
        return {
            name: {when: _rms(run[name] - samples.values) if name in run else None for when, run in runs.items()}
            for name, samples in self.measured.items()
        }


def _rms(errors: Array) -> float:
    return float(np.sqrt(np.mean(errors**2)))


def _shown(unit: str, is_vehicle: bool) -> tuple[str, float]:
    return shown(unit) if is_vehicle and unit != "m/s" else (unit * (unit != "1"), 1.0)


def value_table(found: Any) -> Table:
    """Each value of a `Fit` with its standard error, in SI as in the file."""

    def cell(value: Any, digits: int) -> str:
        return ", ".join(f"{each:.{digits}g}" for each in np.ravel(value))

    rows = [
        [key, cell(found.start_values[key], 4), cell(value, 5), cell(found.standard_errors[key], 2)]
        for key, value in found.values.items()
    ]
    rows = [[*row, found.units[row[0]] * (found.units[row[0]] != "1")] for row in rows]
    return ["key", "start", "fitted", "standard error", "unit"], rows


def error_table(found: Any, is_vehicle: bool) -> Table:
    """The RMS errors of a `Fit`."""
    rows = []
    for log, channels in found.rms_errors.items():
        for name, errors in channels.items():
            unit, factor = _shown(found.units[name], is_vehicle)
            rows.append([Path(log).name, name, *(as_words(error, factor) for error in errors.values()), unit])
    return ["log", "RMS error of", "before", "after", "unit"], rows


def _histories(log: Judged, is_vehicle: bool) -> list[Plot]:
    drawn = []
    for name, (time, values) in list(log.measured.items())[:MAX_CHANNELS]:
        unit, factor = _shown(log.units[name], is_vehicle)
        # A model that spun before the fit must not set the scale.
        ends = factor * np.percentile(np.r_[values, log.after.get(name, [])], [0, 100])
        layout = {"yaxis": {"range": list(ends + np.array([-0.15, 0.15]) * (np.ptp(ends) or 1))}}
        plot = Plot(f"{Path(log.name).name}{' (checked)' * log.is_check}: {name}", f"{TIME} ", unit, True, layout)
        for label, line in (("measured", values), ("before", log.before.get(name)), ("after", log.after.get(name))):
            if line is not None:
                plot.add(label, time, factor * line, line=LINES[label])
        drawn.append(plot)
    return drawn


def _errors_over(name: str, over: str, logs: Sequence[Judged]) -> Plot:
    """The RMS error after the fit in bins of the speed, or of the size of the lateral acceleration."""
    unit, factor = _shown(next(log.units[name] for log in logs if name in log.units), True)
    label = "speed [m/s]" if over == "vx" else "lateral acceleration [m/s²]"
    plot = Plot(f"RMS error of {name}", label, unit, layout={"yaxis": {"rangemode": "tozero"}, "showlegend": True})
    for log in (log for log in logs if name in log.after and "vx" in log.measured):
        time, values = log.measured[name]
        if over in log.measured:
            along = log.measured[over].at(time)
        elif "yaw_rate" in log.measured:
            along = log.measured["vx"].at(time) * log.measured["yaw_rate"].at(time)
        else:
            continue
        along, errors = abs(averaged(time, along, 0.5)), log.after[name] - values
        bins = np.digitize(along, np.linspace(along.min(), along.max(), BINS + 1)[1:-1])
        filled = [rows for each in range(BINS) if (rows := bins == each).sum() >= LEAST_SAMPLES]
        x, y = [along[rows].mean() for rows in filled], [factor * _rms(errors[rows]) for rows in filled]
        plot.add(Path(log.name).name, x, y, mode="lines+markers")
    return plot


def write_fit_report(path: str | os.PathLike[str], system: System, found: Any, logs: Sequence[Judged]) -> None:
    """Write the page for a `Fit`."""
    is_vehicle = isinstance(system, Vehicle)
    drawn = [plot for log in logs for plot in _histories(log, is_vehicle)]
    handling = [name for name in ("yaw_rate", "ay", "sideslip") if is_vehicle and any(name in g.after for g in logs)]
    binned = [_errors_over(name, over, logs) for over in ("ay", "vx") for name in handling]
    notes = "".join(f"<p>{html.escape(note)}</p>" for note in found.notes)
    checked = sum(log.is_check for log in logs)
    write_page(
        path,
        f"{system.name}: fit",
        f"Values fitted: {len(found.values)}. Logs fitted: {len(logs) - checked}. Logs only checked: {checked}.",
        [],
        [*drawn, *(plot for plot in binned if plot.traces)],
        above=[*[section("Notes", notes)] * bool(notes), section("Errors", table(*error_table(found, is_vehicle)))],
        below=[section("Values", table(*value_table(found)))],
    )
