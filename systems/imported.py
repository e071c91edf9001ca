"""FMUs and other black boxes in system files."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from cosim import InputError, System
from cosim.component import Part
from cosim.errors import located
from systems import slots
from systems.conditions import Environment
from systems.layers import Layer, dotted
from systems.stand_ins import stand_in

if TYPE_CHECKING:
    from fmus import Fmu
    from fmus.importer.description import Description
    from systems.vehicle import Vehicle

# The keys beside `fmu` that are not parameters. A parameter with such a name goes under `parameters`.
KEYS = ("ports", "interface", "isolate", "timeout")
# What a vehicle tells its parts, and so our own FMUs too.
OFFERED = ("side", *Environment.declared)


def _since_file(layers: Sequence[Layer]) -> Sequence[Layer]:
    """The tables from the last one that names an FMU."""
    return layers[max(index for index, layer in enumerate(layers) if "fmu" in layer.values) :]


def _describe(layer: Layer) -> Description:
    from fmus.importer.description import Description

    file = layer.folder / layer.text("fmu")
    with located(layer.place):
        return Description.of_file(file)


def settings_of(layers: Sequence[Layer]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The parameters and the options in an FMU's tables."""
    parameters: dict[str, Any] = {}
    options: dict[str, Any] = {"ports": {}}
    for layer in layers:
        if layer.scope.endswith(".parameters"):
            parameters |= dotted(layer.values)
            continue
        parameters |= dotted(layer.table(without=["fmu", "parameters", *KEYS]).values)
        parameters |= dotted(layer.table("parameters").values)
        for key in layer.values.keys() & set(KEYS):
            is_map = key == "ports"
            options[key] = options[key] | dict(dotted(layer.table(key).values)) if is_map else layer.values[key]
    return parameters, options


def make_fmu(layers: Sequence[Layer]) -> Part:
    """The FMU that these tables name."""
    from fmus import Fmu

    named = _since_file(layers)[0]
    description, (parameters, options) = _describe(named), settings_of(layers)
    with located(named.place):
        return Fmu(description, parameters, **options)


def fill_slots(vehicle: Vehicle, boxes: Mapping[str, Sequence[Layer]], offered: Mapping[str, Any]) -> None:
    """Put black boxes, by part name, in the place of the models that the vehicle was wired with."""
    descriptions: dict[str, Description] = {}
    for name, layers in boxes.items():
        slot = name.partition(".")[0]
        if name not in vehicle.parts:
            continue  # One FMU has taken the whole slot.
        if not any("fmu" in layer.values for layer in layers):
            part = slots.make(slot, layers, offered)
            assert part is not None
        else:
            named = _since_file(layers)[0]
            if named.place not in descriptions:
                descriptions[named.place] = _describe(named)
            description, (parameters, options) = descriptions[named.place], settings_of(layers)
            if _spans_slot(description, options["ports"], name):
                name, parameters = slot, _slot_parameters(vehicle, slot, boxes, description)
            with located(named.place):
                part = _fit(description, parameters, options, vehicle.extract(name))
        with located(layers[0].place):
            vehicle.replace(name, part)


def _spans_slot(description: Description, ports: Mapping[str, Any], name: str) -> bool:
    """Whether the FMU is of all tires, say, and not of one: its ports then begin with a wheel's or an axle's name."""
    position = name.partition(".")[2]
    own = [key for key, variable in description.variables.items() if variable.causality in ("input", "output")]
    return bool(position) and any(key.partition(".")[0] == position for key in [*ports, *description.aliases, *own])


def _slot_parameters(
    vehicle: Vehicle, slot: str, boxes: Mapping[str, Sequence[Layer]], description: Description
) -> dict[str, Any]:
    """`radius` in `[tire.front]` is `front.radius` to the FMU of all tires, or else `fl.radius` and `fr.radius`."""
    parameters = {}
    for name in slots.positions(slot, vehicle.axles):
        if (
            name not in boxes
            or not any("fmu" in layer.values for layer in boxes[name])
            or (_since_file(boxes[name])[0].scope != slot)
        ):
            raise InputError(f"{description.label} fills the whole of [{slot}], so {name} cannot have its own model.")
        position = name.partition(".")[2]
        for layer in boxes[name]:
            scope = layer.scope.partition(".")[2]
            for key, value in settings_of([layer])[0].items():
                narrowest = f"{position}.{key}"
                parameters[narrowest if description.find(narrowest) else f"{scope}.{key}".lstrip(".")] = value
    return parameters


def _fit(description: Description, parameters: dict[str, Any], options: dict[str, Any], old: Part | System) -> Fmu:
    """The FMU with the ports of the model that it replaces, found among its variables, arrays and terminals."""
    from fmus import Fmu

    models = {f"{key}.": part for key, part in old.parts.items()} if isinstance(old, System) else {"": old}
    mapped = Fmu(description, ports=options["ports"])
    taken = {
        m
        for key in options["ports"]
        for port, v in mapped._bound.items()
        if f"{port}.".startswith(f"{key}.")
        for m in v.members
    }
    ports = {}
    for name in (prefix + port for prefix, model in models.items() for port in [*model.inputs, *model.outputs]):
        found = description.find(name)
        if (
            found
            and found.causality in ("input", "output")
            and name not in mapped._bound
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
