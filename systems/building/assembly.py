"""Put a vehicle together. It is wired from equation models, and black boxes then take their places."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from components import Contact
from components.driver.external import External
from components.road import Road
from cosim.errors import located
from cosim.modeling.component import Part
from cosim.modeling.system import directory_of
from systems import maneuvers
from systems.building import attachments, imported, wiring
from systems.resolving.description import Description, VehicleRecipes
from systems.resolving.instances import make
from systems.vehicles.conditions import UnfeltWind
from systems.vehicles.maneuver import stop_time
from systems.vehicles.slots import SLOTS, positions
from systems.vehicles.vehicle import Vehicle

SETTINGS = {"integrator": "adams-bashforth", "interval": 0.01, "trim": True}


def with_slots_filled(name: str, recipes: VehicleRecipes) -> tuple[Vehicle, dict[str, Any]]:
    """A vehicle with its slots, its start and its maneuver, and the values that it offers to further parts."""
    vehicle, offered = Vehicle(name, recipes.axles), _offered(recipes)
    for slot in SLOTS:
        for part, scopes in positions(slot, vehicle.axles).items():
            if part in recipes.slots:
                vehicle.add(part, make(recipes.slots[part], {**offered, **_position(vehicle, scopes)}))
    if "driver" not in vehicle.parts:
        vehicle.add("driver", External())
    _add_maneuver(vehicle, recipes)
    return vehicle, {**offered, **attachments.body_box(vehicle)}


def finish(vehicle: Vehicle, description: Description) -> None:
    """Once the listed parts are there too: make the usual connections, and put in the black boxes."""
    recipes, listed = description.vehicle, list(description.parts)
    assert recipes
    with located(f"{description.label}:"):
        attachments.attach(vehicle, listed)
        wiring.connect_slots(vehicle, listed)
        wiring.expose_channels(vehicle, listed)
    wind = make(recipes.environment).wind
    if wind.any() and not any("wind" in part.members for part in vehicle.parts.values()):
        vehicle.add("environment", UnfeltWind(wind=wind))
    imported.fill_slots(vehicle, recipes.black_boxes, _offered(recipes))
    vehicle.settings = make(description.simulation, SETTINGS)
    if vehicle.maneuver.duration() is not None and "stop" not in vehicle.settings.given:
        with located(f"{description.label}:"):
            vehicle.settings = vehicle.settings.replace(stop=stop_time(vehicle.maneuver, vehicle.settings))


def _offered(recipes: VehicleRecipes) -> dict[str, Any]:
    environment = make(recipes.environment)
    surroundings = {key: environment[key] for key in environment.members}
    return {**surroundings, "axles": dict(recipes.axles), "start_x": make(recipes.start).x}


def _position(vehicle: Vehicle, scopes: Sequence[str]) -> dict[str, Any]:
    """What a part may want to know of its place: a wheel's side, or the tires that are there already."""
    if len(scopes) == 2:
        return {"side": -1.0 if vehicle.axles[scopes[0]].index(scopes[1]) else 1.0}
    contacts = {wheel: directory_of(vehicle).connectors.get(f"tire.{wheel}.contact") for wheel in vehicle.wheels}
    return {
        "contacts": {wheel: c.points for wheel, c in contacts.items() if isinstance(c, Contact)},
        "taken_as_level": getattr(vehicle.parts.get("chassis"), "needs_level_road", False),
    }


def _add_maneuver(vehicle: Vehicle, recipes: VehicleRecipes) -> None:
    """The start and the maneuver. Each takes the other's speed unless it is given one."""
    road = vehicle.parts.get("road")
    line = road.center_line() if isinstance(road, Road) else None
    origin: Mapping[str, float] = {}
    if line is not None:
        origin = {"x": line[0, 0], "y": line[0, 1], "yaw": math.atan2(*(line[1] - line[0])[::-1])}
    start = make(recipes.start, origin)

    driverless = isinstance(vehicle.parts["driver"], External)
    kind = recipes.maneuver.kind or (maneuvers.Maneuver if driverless else maneuvers.find("straight"))
    chassis: Part = vehicle.parts["chassis"]
    offered = {"origin": [start.x, start.y, start.yaw], "center_line": line}
    if "size" in chassis.members:
        offered["vehicle_size"] = chassis["size"]
    if "speed" in start.given:
        offered["speed"] = start.speed
    elif kind.speed.default and (cruising := getattr(vehicle.parts["driver"], "cruising_speed", None)):
        offered["speed"] = min(cruising, kind.speed.default)
    maneuver = make(replace(recipes.maneuver, kind=kind), offered)
    vehicle.start_follows_maneuver = "speed" not in start.given and not recipes.maneuver.values
    vehicle.add("start", start if "speed" in start.given else start.replace(speed=maneuver.start_speed()))
    vehicle.add("maneuver", maneuver)
