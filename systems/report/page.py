"""A page of figures and plots, with Plotly inlined. All text from users is escaped here."""

from __future__ import annotations

import html
import importlib.util
import json
import os
import string
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cosim.writers import check_writable

MAX_POINTS = 4000


@dataclass
class Plot:
    """Lines over one x axis. `add` takes Plotly's attributes of a scatter trace, and `layout` those of a layout."""

    title: str
    x_label: str
    y_label: str
    wide: bool = False
    layout: dict[str, Any] = field(default_factory=dict)
    traces: list[dict[str, Any]] = field(default_factory=list)

    def add(self, name: str, x: ArrayLike, y: ArrayLike, **style: Any) -> Plot:
        """Add a line. A long one is thinned, and keeps its peaks."""
        x, y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
        kept = thinned(y)
        self.traces.append(
            {"name": html.escape(name), "x": _short(x[kept]), "y": _short(y[kept]), "mode": "lines", **style}
        )
        return self


def thinned(values: np.ndarray) -> np.ndarray:
    """The indices to draw: the ends, and the least and the greatest value of each stretch."""
    if len(values) <= MAX_POINTS:
        return np.arange(len(values))
    width = -(-2 * len(values) // MAX_POINTS)
    stretches = np.pad(values, (0, -len(values) % width), mode="edge").reshape(-1, width)
    starts = np.arange(len(stretches)) * width
    return np.unique([0, len(values) - 1, *(starts + stretches.argmin(axis=1)), *(starts + stretches.argmax(axis=1))])


def _short(values: np.ndarray) -> list[float | None]:
    return [float(f"{value:.7g}") if np.isfinite(value) else None for value in values]


def _plotly() -> str:
    spec = importlib.util.find_spec("plotly")
    assert spec and spec.origin
    return (Path(spec.origin).parent / "package_data" / "plotly.min.js").read_text(encoding="utf-8")


def write_page(
    path: str | os.PathLike[str],
    title: str,
    subtitle: str,
    figures: Sequence[Sequence[str]],
    plots: Sequence[Plot],
) -> None:
    """Write a page. Each of `figures` is a name, a value and a unit."""
    cards = "".join(
        "<div><dt>{}</dt><dd>{} <small>{}</small></dd></div>".format(*map(html.escape, figure)) for figure in figures
    )
    frames = "".join(
        f'<figure class="{"wide" if plot.wide else ""}">'
        f"<figcaption>{html.escape(plot.title)}</figcaption><div></div></figure>"
        for plot in plots
    )
    data = [
        {
            "x": html.escape(plot.x_label),
            "y": html.escape(plot.y_label),
            "layout": plot.layout,
            "traces": plot.traces,
        }
        for plot in plots
    ]
    page = string.Template(Path(__file__).with_name("page.html").read_text(encoding="utf-8")).substitute(
        title=html.escape(title),
        subtitle=html.escape(subtitle),
        figures=cards,
        plots=frames,
        data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
        plotly=_plotly(),
    )
    check_writable(path).write_text(page, encoding="utf-8")
