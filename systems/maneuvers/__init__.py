"""Maneuvers, one file each: what the driver is asked to do, and the figures that come of it."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from cosim import InputError
from cosim.modeling import registry
from systems.drawing import Plot, Solid
from systems.maneuvers._scripted import Scripted
from systems.reading.classes import import_class
from systems.vehicles.maneuver import Maneuver

__all__ = ["Maneuver", "Plot", "Scripted", "Solid"]


def names() -> list[str]:
    """The built-in maneuvers."""
    return registry.names(__name__)


def find(name: Any, folder: Path = Path()) -> type[Maneuver]:
    """The class for a maneuver's `name`: a built-in one, `module:Class`, or the class itself."""
    if isinstance(name, str):
        name = import_class(name, folder) if ":" in name else registry.find(__name__, name, Maneuver, "maneuver")
    if not (isinstance(name, type) and issubclass(name, Maneuver)):
        raise InputError(f"{name!r} is not a maneuver.")
    return name
