"""From a target's layers to its description."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from cosim.errors import InputError
from cosim.modeling.settings import Settings
from systems import maneuvers
from systems.reading.layers import Layer, tables
from systems.reading.targets import Target, files_named
from systems.resolving import listed
from systems.resolving.description import Description, Package, VehicleRecipes
from systems.resolving.recipes import add_values, fmu_in, gather, origin_of, recipe_for
from systems.resolving.scheduling import hoist
from systems.resolving.slot_tables import fill_slots, read_axles
from systems.vehicles.conditions import Environment, Start
from systems.vehicles.slots import SLOTS

KEYS = ("description", "components", "connections", "ports", "simulation")
VEHICLE_KEYS = (*SLOTS, "axles", "start", "environment", "maneuver")


def is_vehicle(target: Target) -> bool:
    """Whether a target fills a vehicle's slots."""
    if target.is_package or "chassis" in listed.names(target.layers):
        return False
    return any("chassis" in layer.values for layer in target.layers)


def resolve(target: Target, describe: listed.Describer) -> Description:
    """The description of a target. `describe` gives those of the systems in it."""
    if target.is_package:
        return _describe(target, package=_package(target))
    has_slots = is_vehicle(target)
    target = replace(target, layers=hoist(target.layers, has_slots))
    layers, names = target.layers, listed.names(target.layers)
    for layer in layers:
        if "maneuver" in layer.values and not has_slots and "maneuver" not in names:
            raise InputError(f"{layer.place} only a vehicle has a maneuver, and this system has no [chassis].")
        layer.require_known([*KEYS, *names, *(VEHICLE_KEYS if has_slots else ())])
    if not has_slots and not names:
        raise InputError(f"{layers[0].place} the system is empty. Give it [components], or extend a vehicle.")
    description = _describe(target, vehicle=_vehicle(layers) if has_slots else None)
    description.parts = {name: listed.part(name, target, describe) for name in names}
    description.connections = list(listed.connections(layers))
    description.ports = list(listed.ports(layers))
    return description


def _describe(target: Target, vehicle: VehicleRecipes | None = None, package: Package | None = None) -> Description:
    files = files_named(target.path, Path())
    files += [file for layer in target.layers for file in files_named(layer.values, layer.folder)]
    simulation = recipe_for(Settings, tables(target.layers, "simulation"))
    return Description(
        target.path.stem, target.layers[-1].origin, list(dict.fromkeys(files)), simulation, vehicle, package
    )


def _vehicle(layers: Sequence[Layer]) -> VehicleRecipes:
    axles = read_axles(layers)
    return VehicleRecipes(
        axles,
        recipe_for(Environment, tables(layers, "environment")),
        recipe_for(Start, tables(layers, "start")),
        gather(tables(layers, "maneuver"), maneuvers.find, key="name"),
        *fill_slots(layers, axles),
    )


def _package(target: Target) -> Package:
    """An FMU's keys are its own names. Those of an SSP are `component.parameter`, `component.isolate` and the like."""
    for layer in target.layers:
        if "name" in layer.table("maneuver").values:
            raise InputError(f"{layer.place} only a vehicle has a maneuver, and this is a packaged system.")
    origin, layers = origin_of(target.layers[-1]), tables(target.layers, without=["simulation"])
    if target.path.suffix.lower() == ".fmu":
        return fmu_in(target.path, origin, layers)
    package = Package(target.path, origin)
    for layer in layers:
        add_values(package, layer)
    return package
