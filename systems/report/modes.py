"""A linear model for people and for scripts: its operating point, its modes and its root locus."""

from __future__ import annotations

import math
import os
from typing import Any

from cosim import LinearModel, RootLocus, System
from systems.report.locus import locus_plots, response_plots
from systems.report.page import section, table, write_page
from systems.vehicles.stability import estimates
from systems.vehicles.vehicle import Vehicle

HEADER = ("eigenvalue [1/s]", "frequency [Hz]", "damping", "states that take part")
# A vehicle's operating point: a name, a channel, a factor and a unit.
TRIM = (
    ("speed", "vx", 3.6, "km/h"),
    ("steer", "steer", 180 / math.pi, "°"),
    ("throttle", "throttle", 100, "%"),
    ("lateral acceleration", "ay", 1, "m/s²"),
    ("sideslip", "sideslip", 180 / math.pi, "°"),
    ("roll", "roll", 180 / math.pi, "°"),
)
MAX_RESPONSES = 6


def _root(root: complex) -> str:
    real, imaginary = round(root.real, 6) + 0.0, round(root.imag, 4)
    return f"{real:.4g} ± {imaginary:.4g}i" if imaginary else f"{real:.4g}"


def rows(model: LinearModel) -> list[tuple[str, ...]]:
    """A row under `HEADER` for each mode."""
    return [
        (
            _root(mode.eigenvalue),
            f"{round(mode.frequency, 6):.4g}",
            f"{round(mode.damping, 3) + 0.0:.3f}" + (" unstable" if mode.unstable else ""),
            ", ".join(f"{name} {100 * share:.0f} %" for name, share in list(mode.participation.items())[:3]),
        )
        for mode in model.modes
    ]


def figures(
    system: System, model: LinearModel, locus: RootLocus | None, key: str, unit: str
) -> list[tuple[str, str, str]]:
    """A vehicle's operating point, the critical value of `key` and any estimates: a name, a value and a unit each."""
    point = model.operating_point if isinstance(system, Vehicle) else {}
    found = [(name, f"{round(point[c] * factor, 3) + 0.0:.4g}", u) for name, c, factor, u in TRIM if c in point]
    if locus is not None and locus.critical_mode is not None:
        found.append((f"critical {key}", f"{locus.critical:.5g}", unit))
        found.append(("critical frequency", f"{locus.critical_mode.frequency:.2f}", "Hz"))
    elif locus is not None:
        found.append((f"critical {key}", f"none from {locus.values[0]:g} to {locus.values[-1]:g}", unit))
    return found + [
        (f"simplified {name.replace('_', ' ')}", _root(s), "1/s") for name, s in estimates(system, model).items()
    ]


def plain(system: System, model: LinearModel, locus: RootLocus | None) -> dict[str, Any]:
    """All of it as data for JSON, with a complex number as a pair."""

    def pairs(roots: Any) -> list[list[float]]:
        return [[root.real, root.imag] for root in roots]

    described = ("frequency", "damping", "participation")
    data = {
        "eigenvalues": pairs(model.eigenvalues),
        "modes": [
            {"eigenvalue": pairs([mode.eigenvalue])[0], **{name: getattr(mode, name) for name in described}}
            for mode in model.modes
        ],
        **{name: getattr(model, name) for name in ("operating_point", "states", "inputs", "outputs", *"ABCD")},
    }
    if simplified := estimates(system, model):
        data["simplified_modes"] = dict(zip(simplified, pairs(simplified.values()), strict=True))
    if locus is not None:
        roots = [pairs(each) for each in locus.eigenvalues]
        data["root_locus"] = {"values": locus.values, "eigenvalues": roots, "critical": locus.critical}
    return data


def write_modes(
    path: str | os.PathLike[str], system: System, model: LinearModel, locus: RootLocus | None, key: str, unit: str
) -> None:
    """Write the page of a linear model, with the response to its first input that has any."""
    plots = [] if locus is None else locus_plots(locus, f"{key} [{unit}]" if unit else key)
    outputs = ["yaw_rate", "ay", "roll"] if isinstance(system, Vehicle) else model.outputs[:MAX_RESPONSES]
    inputs = [name for name in model.inputs if name not in ("throttle", "brake") or not isinstance(system, Vehicle)]
    plots += next(filter(None, (response_plots(model, name, outputs) for name in inputs)), [])
    subtitle = "Small motions about the operating point" + (", with no driver." if isinstance(system, Vehicle) else ".")
    listing = section("Modes", table(HEADER, rows(model)))
    write_page(path, system.name, subtitle, figures(system, model, locus, key, unit), plots, below=[listing])
