"""From a target to a system."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from cosim import InputError, System
from cosim.errors import located
from cosim.settings import Settings
from systems import assembly, listed, packaged, scheduling
from systems.conditions import Start
from systems.layers import Layer, locate, overrides_layer, read_layers, tables
from systems.parts import configure

KEYS = ("description", "components", "connections", "ports", "simulation")
VEHICLES = {"interval": 0.01, "trim": True}  # The defaults of a system that holds vehicles.
_loading: ContextVar[tuple[Path, ...]] = ContextVar("loading", default=())


def load(
    target: str | os.PathLike[str], values: Mapping[str, Any] | None = None, *, maneuver: str | None = None
) -> System:
    """The system for a catalogue name or a file. `values` are the keys of `--set`, such as `"chassis.mass"`."""
    values = {**(values or {}), **({"maneuver.name": maneuver} if maneuver else {})}
    return load_file(locate(target), [overrides_layer(values, os.fspath(target))])


def load_nested(entry: Layer, overrides: Sequence[Layer]) -> System:
    """The system that a part's `system` key names."""
    with located(entry.place):
        path = locate(entry.text("system"), entry.folder)
    return load_file(path, overrides or [entry.table(without=entry.values)])


def load_file(path: Path, overrides: Sequence[Layer]) -> System:
    """The system in a file, with further layers over it."""
    if path.resolve() in _loading.get():
        raise InputError(f"{path}: the system contains itself.")
    if path.suffix.lower() in (".fmu", ".ssp", ".ssd"):
        return packaged.load(path, overrides)
    token = _loading.set((*_loading.get(), path.resolve()))
    try:
        return _build(path.stem, [*read_layers(path), *overrides])
    finally:
        _loading.reset(token)


def _build(name: str, layers: Sequence[Layer]) -> System:
    parts = listed.names(layers)
    is_vehicle = "chassis" not in parts and any("chassis" in layer.values for layer in layers)
    layers = scheduling.hoist(layers, is_vehicle)
    for layer in layers:
        if "maneuver" in layer.values and not is_vehicle and "maneuver" not in parts:
            raise InputError(f"{layer.place} only a vehicle has a maneuver, and this system has no [chassis].")
        layer.require_known([*KEYS, *parts, *(assembly.TABLES if is_vehicle else ())])
    if is_vehicle:
        return assembly.assemble(name, layers)
    if not parts:
        raise InputError(f"{layers[0].place} the system is empty. Give it [components], or extend a vehicle.")
    system = System(name)
    listed.add_parts(system, layers, {})
    listed.connect(system, layers)
    has_vehicles = any(isinstance(part, Start) for part in system.parts.values())
    system.settings = configure(Settings, tables(layers, "simulation"), VEHICLES if has_vehicles else {})
    return system
