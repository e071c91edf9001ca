"""Numbers as people read them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from cosim import Result, System
from systems.drawing import DEGREES as DEGREES
from systems.drawing import shown as shown
from systems.maneuvers import Maneuver
from systems.vehicles.vehicle import Vehicle


def as_words(value: Any, factor: float = 1.0) -> str:
    """A figure to four digits."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return f"{round(value * factor, 6) + 0:.4g}" if abs(value * factor) < 1e4 else f"{value * factor:.0f}"
    return "none" if value is None else str(value)


def figure(name: str, value: Any, units: Mapping[str, str]) -> tuple[str, str, str]:
    unit, factor = shown(units.get(name, "1"))
    return name.replace("_", " ").replace(" hz", " Hz"), as_words(value, factor), "" if value is None else unit


def metric_units(system: System | None) -> Mapping[str, str]:
    if not isinstance(system, Vehicle):
        return Maneuver.metric_units
    errors = {f"rms_error_{name}": system.ports[path].unit for name, path in system.outputs.items()}
    return errors | system.maneuver.metric_units


def own_first(metrics: Mapping[str, Any]) -> list[str]:
    """The names of the maneuver's own figures, then of those that every run has."""
    return sorted(metrics, key=lambda name: name in Maneuver.metric_units)


def figures_of(system: System, result: Result) -> list[tuple[str, str, str]]:
    """The key figures for people to read: a name, a value and a unit each."""
    return [figure(name, result.metrics[name], metric_units(system)) for name in own_first(result.metrics)]
