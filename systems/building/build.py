"""From a description to its system."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from cosim import System
from cosim.errors import located
from cosim.modeling.component import Part
from systems.building import assembly, imported, packaged
from systems.resolving.description import Description, Package, Recipe
from systems.resolving.instances import make
from systems.resolving.plausible import check_description
from systems.vehicles.conditions import Start

WITH_VEHICLES = {"interval": 0.01, "trim": True}  # The defaults of a system that holds vehicles.


def build(description: Description) -> System:
    """The system that a description describes."""
    check_description(description)
    if description.package:
        return packaged.unpack(description.package, description.simulation)
    if description.vehicle:
        vehicle, offered = assembly.with_slots_filled(description.name, description.vehicle)
        _add_listed(vehicle, description, offered)
        assembly.finish(vehicle, description)
        return vehicle
    system = System(description.name)
    _add_listed(system, description, {})
    has_vehicles = any(isinstance(part, Start) for part in system.parts.values())
    system.settings = make(description.simulation, WITH_VEHICLES if has_vehicles else {})
    return system


def _add_listed(system: System, description: Description, offered: Mapping[str, Any]) -> None:
    """Add the listed parts, make the listed connections, and expose the listed ports."""
    for name, recipe in description.parts.items():
        part = _part(recipe, offered)
        with located(f"{description.label}: [components]"):
            system.add(name, part)
    for first, second, place in description.connections:
        with located(place):
            system.connect(first, second)
    for name, paths, place in description.ports:
        with located(place):
            system.expose(name, *paths)


def _part(recipe: Recipe | Package | Description, offered: Mapping[str, Any]) -> Part | System:
    if isinstance(recipe, Description):
        return build(recipe)
    if isinstance(recipe, Package):
        return imported.make_fmu(recipe)
    part: Part = make(recipe, offered)
    return part
