"""A vehicle's summary for people to read, as rows and as a page."""

from __future__ import annotations

import os
from typing import Any

import numpy as np

from systems.report.figures import as_words, shown
from systems.report.page import Table, section, table, write_page
from systems.resolving.sizing.sheet import Sheet
from systems.summary import Summary

UNITS = {key: declared.unit for key, declared in Sheet.declared.items()}
UNITS |= {"turning_circle": "m", "limit_lateral_acceleration": "m/s^2"}
SHOWN = {"W": ("kW", 1e-3), "m^2": ("m²", 1.0), "kg m^2": ("kg m²", 1.0)}
HEADLINE = ("mass", "front_share", "power", "top_speed", "understeer_gradient", "roll_gradient", "turning_circle")


def _figure(key: str, value: Any) -> tuple[str, str, str]:
    unit, factor = ("%", 100.0) if key == "front_share" else SHOWN.get(UNITS[key]) or shown(UNITS[key])
    texts = [as_words(each, factor) for each in np.atleast_1d(value).tolist()]
    return key.replace("_", " "), " / ".join(dict.fromkeys(texts)), unit


def tables(summary: Summary) -> dict[str, Table]:
    """Each table's header and rows, by its title. Two values are those of the front and the rear axle."""
    figures = []
    for key, value in summary.figures.items():
        if value is not None:
            given = f"given as {_figure(key, summary.sheet.given[key])[1]}" if key in summary.sheet.given else ""
            figures.append([*_figure(key, value), "estimated" if key in summary.estimated else given])
    wheels = [
        [wheel, f"{load:.0f}", f"{1e3 * summary.sag[wheel]:z.1f}" if wheel in summary.sag else ""]
        for wheel, load in summary.wheel_loads.items()
    ]
    modes = [[mode.name, f"{mode.frequency:.2f}", f"{mode.damping:.2f}"] for mode in summary.modes]
    found = {
        "Figures": (["figure", "value", "unit", ""], figures),
        "At rest": (["wheel", "load [N]", "sag [mm]"], wheels),
        "Ride modes": (["mode", "frequency [Hz]", "damping ratio"], modes),
    }
    return {title: each for title, each in found.items() if each[1]}


def plain(summary: Summary) -> dict[str, Any]:
    """The summary for JSON, in SI."""
    return {
        **summary.figures,
        "estimated": summary.estimated,
        "wheel_loads": summary.wheel_loads,
        "sag": summary.sag,
        "modes": [mode._asdict() for mode in summary.modes],
    }


def write_summary(path: str | os.PathLike[str], summary: Summary) -> None:
    """Write the summary as one HTML file that needs no network."""
    cards = [_figure(key, summary.figures[key]) for key in HEADLINE if summary.figures[key] is not None]
    sections = [section(title, table(*each)) for title, each in tables(summary).items()]
    subtitle = "As measured on the model. Two values are those of the front and the rear axle."
    write_page(path, summary.name, subtitle, cards, summary.plots, below=sections)
