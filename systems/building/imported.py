"""FMUs and other black boxes in system files."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from cosim import InputError, System
from cosim.errors import located
from cosim.modeling.component import Part
from fmus import Fmu
from fmus.importer.description import Description
from fmus.importer.part import binding_of
from systems.building.stand_ins import stand_in
from systems.resolving.description import Package, Recipe
from systems.resolving.instances import make
from systems.vehicles import slots
from systems.vehicles.conditions import Environment
from systems.vehicles.vehicle import Vehicle

# What a vehicle tells its parts, and so our own FMUs too.
OFFERED = ("side", *Environment.declared)
Boxes = Mapping[str, Recipe | Package]


def make_fmu(package: Package) -> Part:
    """The FMU that a file lists."""
    with located(package.origin.place):
        description = Description.of_file(package.file)
        package = _with_own_log(package, description)
        return Fmu(description, package.values, **package.options)


def _with_own_log(package: Package, description: Description) -> Package:
    """If the FMU has a variable called `log`, that key is its start value."""
    if "log" not in package.options or not description.find("log"):
        return package
    options = dict(package.options)
    values, origins = {"log": options.pop("log"), **package.values}, {"log": package.origin, **package.origins}
    return replace(package, values=values, origins=origins, options=options)


def fill_slots(vehicle: Vehicle, boxes: Boxes, offered: Mapping[str, Any]) -> None:
    """Put black boxes, by part name, in the place of the models that the vehicle was wired with."""
    descriptions: dict[Path, Description] = {}
    for name, box in boxes.items():
        slot = name.partition(".")[0]
        if name not in vehicle.parts:
            continue  # One FMU has taken the whole slot.
        if isinstance(box, Recipe):
            part = make(box, offered)
            with located(box.place):
                vehicle.replace(name, part)
            continue
        if box.file not in descriptions:
            with located(box.origin.place):
                descriptions[box.file] = Description.of_file(box.file)
        description = descriptions[box.file]
        box = _with_own_log(box, description)
        parameters = box.values
        if _spans_slot(description, box.options["ports"], name):
            name, parameters = slot, _slot_parameters(vehicle, slot, boxes, description)
        with located(box.origin.place):
            vehicle.replace(name, _fit(description, parameters, box.options, vehicle.extract(name)))


def _spans_slot(description: Description, ports: Mapping[str, Any], name: str) -> bool:
    """Whether the FMU is of all tires, say, and not of one: its ports then begin with a wheel's or an axle's name."""
    position = name.partition(".")[2]
    own = [key for key, variable in description.variables.items() if variable.causality in ("input", "output")]
    return bool(position) and any(key.partition(".")[0] == position for key in [*ports, *description.aliases, *own])


def _slot_parameters(vehicle: Vehicle, slot: str, boxes: Boxes, description: Description) -> dict[str, Any]:
    """`radius` in `[tire.front]` is `front.radius` to the FMU of all tires, or else `fl.radius` and `fr.radius`."""
    parameters = {}
    for name in slots.positions(slot, vehicle.axles):
        box = boxes.get(name)
        if not isinstance(box, Package) or box.origin.scope != slot:
            raise InputError(f"{description.label} fills the whole of [{slot}], so {name} cannot have its own model.")
        position = name.partition(".")[2]
        for key, value in box.values.items():
            narrowest, scope = f"{position}.{key}", box.origins[key].scope.partition(".")[2]
            parameters[narrowest if description.find(narrowest) else f"{scope}.{key}".lstrip(".")] = value
    return parameters


def _fit(description: Description, parameters: dict[str, Any], options: dict[str, Any], old: Part | System) -> Fmu:
    """The FMU with the ports of the model that it replaces, found among its variables, arrays and terminals."""
    models = {f"{key}.": part for key, part in old.parts.items()} if isinstance(old, System) else {"": old}
    mapped = Fmu(description, ports=options["ports"])
    taken = {
        m
        for key in options["ports"]
        for port, v in binding_of(mapped).ports.items()
        if f"{port}.".startswith(f"{key}.")
        for m in v.members
    }
    ports = {}
    for name in (prefix + port for prefix, model in models.items() for port in [*model.inputs, *model.outputs]):
        found = description.find(name)
        if (
            found
            and found.causality in ("input", "output")
            and name not in binding_of(mapped).ports
            and taken.isdisjoint(found.members)
        ):
            ports[name] = name
    if not description.is_ours:
        return Fmu(description, parameters, **{**options, "ports": ports | options["ports"]})

    offered = {
        prefix + key: model[key]
        for prefix, model in models.items()
        for key in OFFERED
        if key in model.members and (found := description.find(prefix + key)) and found.settable
    }
    fmu = Fmu(description, offered | parameters, **{**options, "ports": ports | options["ports"]})
    fmu.stand_in = stand_in(fmu, old)
    return fmu
