"""The report of one run."""

from __future__ import annotations

import math
import os
from typing import Any

import numpy as np

from cosim import Result, System
from cosim.ports import scalar_names
from systems.describe import summary
from systems.report.page import Plot, write_page
from systems.vehicle import Vehicle

MAX_PLOTS = 48
# How SI units are shown to people.
SHOWN = {"rad": ("°", 180 / math.pi), "rad/s": ("°/s", 180 / math.pi), "m/s^2": ("m/s²", 1.0), "1": ("", 1.0)}
# Each plot's title, its channels and, if the usual unit does not suit it, a unit and a factor.
HISTORIES: list[tuple[str, list[str], tuple[str, float] | None]] = [
    ("Steering wheel", ["steer"], None),
    ("Yaw rate", ["yaw_rate"], None),
    ("Acceleration", ["ay", "ax"], None),
    ("Speed", ["vx"], ("km/h", 3.6)),
    ("Attitude", ["roll", "pitch", "sideslip"], None),
    ("Pedals", ["throttle", "brake"], ("%", 100)),
    ("Tire load", ["fz_{}"], None),
    ("Lateral force", ["fy_{}"], None),
    ("Longitudinal force", ["fx_{}"], None),
    ("Slip angle", ["slip_angle_{}"], None),
    ("Wheel travel", ["travel_{}"], ("mm", 1000)),
    ("Engine speed", ["engine_speed"], ("rpm", 30 / math.pi)),
]


def figures_of(system: System, result: Result) -> list[tuple[str, str, str]]:
    """The key figures for people to read: a name, a value and a unit each."""
    units = system.maneuver.metric_units if isinstance(system, Vehicle) else {}
    figures = []
    for name, value in result.metrics.items():
        unit, factor = SHOWN.get(units.get(name, "1"), (units.get(name, ""), 1.0))
        figures.append((name.replace("_", " "), _text(value, factor), unit))
    return figures


def _text(value: Any, factor: float) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return f"{round(value * factor, 9):.4g}" if abs(value * factor) < 1e4 else f"{value * factor:.0f}"
    return "none" if value is None else str(value)


def _path(vehicle: Vehicle, result: Result) -> Plot:
    x, y = result["x"], result["y"]
    plot = Plot("Path from above", "x [m]", "y [m]", wide=True)
    # A path that is nearly straight is stretched sideways, or nothing could be seen.
    if np.ptp(y) > 0.1 * np.ptp(x):
        plot.layout = {"yaxis": {"scaleanchor": "x"}}
    else:
        plot.layout = {"yaxis": {"range": [y.min() - 2.5, y.max() + 2.5]}}
    length, width, _ = vehicle.maneuver.vehicle_size
    outline = np.array([1 + 1j, 1 - 1j, -1 - 1j, -1 + 1j, 1 + 1j, np.nan])
    outline = outline.real * length / 2 + 1j * outline.imag * width / 2
    rows = np.unique(np.linspace(0, len(x) - 1, 16).astype(int))
    bodies = ((x + 1j * y)[rows, None] + np.exp(1j * result["yaw"][rows, None]) * outline).ravel()
    plot.add("center of mass", x, y)
    plot.add("body", bodies.real, bodies.imag, line={"color": "#8fb8d4", "width": 1}, hoverinfo="skip")
    if len(cones := vehicle.maneuver.cones()):
        plot.add("cones", *cones.T, mode="markers", marker={"color": "#f07800", "symbol": "triangle-up", "size": 9})
    return plot


def _vehicle_plots(vehicle: Vehicle, result: Result) -> list[Plot]:
    plots = [_path(vehicle, result)]
    for title, patterns, shown in HISTORIES:
        names = list(dict.fromkeys(p.format(wheel) for p in patterns for wheel in vehicle.wheels))
        if names := [name for name in names if name in result]:
            unit, factor = shown or SHOWN.get(result.units[names[0]], (result.units[names[0]], 1.0))
            plots.append(
                Plot(
                    title,
                    "time [s]",
                    unit,
                    layout={"yaxis": {"autorangeoptions": _at_least(result[names[0]] * factor)}},
                )
            )
            for name in names:
                plots[-1].add(name, result.time, result[name] * factor)
    return plots


def _at_least(values: np.ndarray) -> dict[str, Any]:
    """Keep an axis from zooming in on a channel that is all but constant."""
    margin = 0.02 * abs(values[0]) + 0.01
    return {"include": [values[0] - margin, values[0] + margin]}


def _channel_plots(result: Result) -> list[Plot]:
    plots = []
    for name in list(result)[1 : 1 + MAX_PLOTS]:
        plots.append(Plot(name, "time [s]", result.units[name]))
        columns = result[name].reshape(len(result.time), -1).T
        for entry, column in zip(scalar_names(name, result[name].shape[1:]), columns[:12], strict=False):
            plots[-1].add(entry, result.time, column)
    return plots


def write_report(path: str | os.PathLike[str], system: System, result: Result) -> None:
    """Write the report of a run as one HTML file that needs no network."""
    subtitle = f"{result.time[-1] - result.time[0]:g} s in {result.steps} steps."
    if isinstance(system, Vehicle) and all(name in result for name in system.outputs):
        subtitle = f"{summary(type(system.maneuver))} {subtitle}"
        plots = _vehicle_plots(system, result)
    else:
        plots = _channel_plots(result)
    write_page(path, system.name, subtitle, figures_of(system, result), plots)
