"""The report of a sweep: how each figure responds to each key."""

from __future__ import annotations

import html
import itertools
import os

import numpy as np

from systems.maneuvers import Maneuver
from systems.report.page import Plot, write_page
from systems.sweeps.table import NOTES, Sweep

MAX_PLOTS, MAX_LINES, MAX_POINTS = 60, 8, 3000


def _response(sweep: Sweep, figure: str, key: str) -> Plot:
    """Lines if the other keys take few values together, as in a small grid, and else a point for each run."""
    x, y, others = sweep[key], sweep[figure], [other for other in sweep.varied if other != key]
    unit = sweep.units.get(figure, "1")
    plot = Plot(f"{figure.replace('_', ' ')} over {key}", key, "" if unit == "1" else unit)
    if x.dtype.kind == "U":
        names, x = np.unique(x, return_inverse=True)
        ticks = {"tickvals": list(range(len(names))), "ticktext": [html.escape(name) for name in names.tolist()]}
        plot.layout = {"xaxis": ticks}
    labels = np.array([", ".join(_short(sweep[other][run]) for other in others) for run in range(len(x))])
    groups = list(dict.fromkeys(labels.tolist()))
    if len(groups) > MAX_LINES or len(groups) == len(x):
        shown = np.unique([*np.linspace(0, len(x) - 1, MAX_POINTS).astype(int), np.nanargmin(y), np.nanargmax(y)])
        return plot.add(figure, x[shown], y[shown], mode="markers", marker={"size": 5, "opacity": 0.6})
    for label in groups:
        runs = np.flatnonzero(labels == label)
        runs = runs[np.argsort(x[runs])]
        mode = "markers" if plot.layout else "lines+markers" if len(runs) < 50 else "lines"
        plot.add(label or figure, x[runs], y[runs], mode=mode)
    if others:
        plot.title += f", by {' and '.join(others)}"
    return plot


def _short(value: object) -> str:
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def write_sweep_report(path: str | os.PathLike[str], title: str, sweep: Sweep) -> None:
    """Write the response plots of a sweep as one HTML file that needs no network."""
    numeric = [name for name in sweep if name not in ("run", *sweep.varied, *NOTES) and sweep[name].dtype.kind == "f"]
    figures = [name for name in numeric if np.isfinite(sweep[name]).any()]
    figures.sort(key=Maneuver.metric_units.__contains__)  # The maneuver's own come first.
    plots = [
        _response(sweep, figure, key)
        for figure, key in itertools.islice(itertools.product(figures, sweep.varied), MAX_PLOTS)
    ]
    cards = [("runs", str(sweep.runs), ""), ("failed", str(sweep.failed), "")]
    cards.append(("with warnings", str(np.count_nonzero(sweep["warning"])), ""))
    write_page(path, title, f"A sweep over {', '.join(sweep.varied)}. Values are SI.", cards, plots)
