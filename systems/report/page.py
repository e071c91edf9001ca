"""A page of figures and plots, with Plotly inlined. All text from users is escaped here."""

from __future__ import annotations

import html
import importlib.util
import json
import os
import string
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from cosim.writers import check_writable
from systems.drawing import Plot

__all__ = ["Plot", "write_page"]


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
        data=json.dumps(data, separators=(",", ":"), default=_short).replace("<", "\\u003c"),
        plotly=_plotly(),
    )
    check_writable(path).write_text(page, encoding="utf-8")
