"""Put a vehicle together from the layers of its file."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

from components import Contact
from components.driver.external import External
from components.road import Road
from cosim import InputError
from cosim.component import Part
from cosim.errors import located
from cosim.settings import Settings
from systems import attachments, imported, listed, maneuvers, slots
from systems.conditions import Environment, Start
from systems.layers import Layer, overrides_layer, tables
from systems.parts import Recipe, configure, gather
from systems.vehicle import Vehicle

TABLES = (*slots.SLOTS, "axles", "start", "environment", "maneuver")


def assemble(name: str, layers: Sequence[Layer]) -> Vehicle:
    """The vehicle of these layers, the last of which holds the overrides."""
    *files, overrides = layers
    refusal = None
    try:
        vehicle = _assemble(name, layers)
    except InputError as error:
        # The overrides may speak of a road or a part that only the maneuver brings.
        if not (brought := overrides.values.keys() & {"road", "components"}):
            raise
        refusal = error
        vehicle = _assemble(name, [*files, overrides.table(without=brought)])
    if needs := vehicle.maneuver.needs(vehicle):
        return _assemble(name, [*files, overrides_layer(needs, f"{overrides.origin}, maneuver"), overrides])
    if refusal:
        raise refusal
    return vehicle


def _assemble(name: str, layers: Sequence[Layer]) -> Vehicle:
    """The vehicle is wired from equation models, and black boxes then take their places."""
    vehicle = Vehicle(name, slots.read_axles(layers))
    environment = configure(Environment, tables(layers, "environment"))
    offered = {**{key: environment[key] for key in environment.members}, "axles": dict(vehicle.axles)}
    black_boxes = {}
    for slot in slots.SLOTS:
        for part_name, scopes in slots.positions(slot, vehicle.axles).items():
            own, box = slots.split_black_box(slot, slots.layers_of(slot, scopes, layers, vehicle.axles))
            if box and not own:
                raise InputError(f"{box[0].place} a black box takes a model's place, so extend a vehicle that has one.")
            if part := slots.make(slot, own, {**offered, **_position(vehicle, scopes)}):
                vehicle.add(part_name, part)
            if box:
                black_boxes[part_name] = box
    if "driver" not in vehicle.parts:
        vehicle.add("driver", External())
    _add_maneuver(vehicle, layers)

    others = listed.add_parts(vehicle, layers, {**offered, **attachments.body_box(vehicle)})
    listed.connect(vehicle, layers)
    with located(f"{layers[-1].origin}:"):
        attachments.attach(vehicle, others)
        vehicle._wire(others)
        vehicle._expose_channels(others)
    imported.fill_slots(vehicle, black_boxes, offered)
    defaults = {"integrator": "adams-bashforth", "interval": 0.01, "trim": True}
    vehicle.settings = configure(Settings, tables(layers, "simulation"), defaults)
    if vehicle.maneuver.duration() is not None and "stop" not in vehicle.settings.given:
        with located(f"{layers[-1].origin}:"):
            vehicle.settings = vehicle.settings.replace(stop=vehicle.maneuver._stop(vehicle))
    return vehicle


def _position(vehicle: Vehicle, scopes: Sequence[str]) -> dict[str, Any]:
    """What a part may want to know of its place: a wheel's side, or the tires that are there already."""
    if len(scopes) == 2:
        return {"side": -1.0 if vehicle.axles[scopes[0]].index(scopes[1]) else 1.0}
    contacts = {wheel: vehicle._connectors.get(f"tire.{wheel}.contact") for wheel in vehicle.wheels}
    return {"contacts": {wheel: c.points for wheel, c in contacts.items() if isinstance(c, Contact)}}


def _add_maneuver(vehicle: Vehicle, layers: Sequence[Layer]) -> None:
    """The start and the maneuver. Each takes the other's speed unless it is given one."""
    road = vehicle.parts.get("road")
    line = road.center_line() if isinstance(road, Road) else None
    origin: Mapping[str, float] = {}
    if line is not None:
        origin = {"x": line[0, 0], "y": line[0, 1], "yaw": math.atan2(*(line[1] - line[0])[::-1])}
    start = configure(Start, tables(layers, "start"), origin)

    recipe: Recipe = gather(tables(layers, "maneuver"), maneuvers.find, key="name")
    driverless = isinstance(vehicle.parts["driver"], External)
    if recipe.kind is None:
        recipe.kind = maneuvers.Maneuver if driverless else maneuvers.find("straight")
    chassis: Part = vehicle.parts["chassis"]
    offered = {"origin": [start.x, start.y, start.yaw], "center_line": line}
    if "size" in chassis.members:
        offered["vehicle_size"] = chassis["size"]
    if "speed" in start.given:
        offered["speed"] = start.speed
    elif cruising := getattr(vehicle.parts["driver"], "cruising_speed", None):
        offered["speed"] = min(cruising, recipe.kind.speed.default)
    maneuver = recipe.make(offered)
    vehicle._start_follows_maneuver = "speed" not in start.given and not recipe.values
    vehicle.add("start", start if "speed" in start.given else start.replace(speed=maneuver.start_speed()))
    vehicle.add("maneuver", maneuver)
