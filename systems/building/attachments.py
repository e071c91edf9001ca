"""Join the parts that a vehicle's file lists to its chassis and its road, so that the file need not."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from components import Contact, Mount
from systems.vehicles.vehicle import Vehicle

CLEARANCE = 0.6  # Under the body, in tire radii.
LOADED = 0.95  # The height of a wheel's center, in tire radii.


def body_box(vehicle: Vehicle) -> dict[str, Any]:
    """The body's `body_size` and `body_center`: midway between the outer axles, from its floor to its roof."""
    chassis, tire = vehicle.parts["chassis"], vehicle.parts.get(f"tire.{vehicle.wheels[0]}")
    if not {"size", "mounts"} <= chassis.members.keys():
        return {}
    axles = [chassis["mounts"][axle] for axle in vehicle.axles if axle in chassis["mounts"]] or [[0, 0, 0]]
    radius = tire["radius"] if tire and "radius" in tire.members else 0.0
    length, width, height = chassis["size"]
    road, clearance = axles[0][2] - LOADED * radius, min(CLEARANCE * radius, height / 2)
    return {
        "body_size": [length, width, height - clearance],
        "body_center": [(axles[0][0] + axles[-1][0]) / 2, 0.0, road + (height + clearance) / 2],
    }


def attach(vehicle: Vehicle, names: Sequence[str]) -> None:
    """Join each part's open `mount` and `contact` to those of its name on the chassis and the road.

    Where the chassis has no such mount, it gets one at its center of mass.
    """
    for name in names:
        connectors = vehicle.parts[name].connectors if name in vehicle.parts else {}
        mount, contact = connectors.get("mount"), connectors.get("contact")
        if isinstance(mount, Mount) and mount.is_flipped and f"{name}.mount.position" not in vehicle.links:
            _join(vehicle, f"{name}.mount", "chassis", "mounts", [0.0, 0.0, 0.0])
        if isinstance(contact, Contact) and not contact.is_flipped and f"{name}.contact.height" not in vehicle.links:
            _join(vehicle, f"{name}.contact", "road", "contacts", contact.points)


def _join(vehicle: Vehicle, connector: str, slot: str, key: str, entry: Any) -> None:
    name, host = connector.rpartition(".")[0], vehicle.parts.get(slot)
    if host is not None and key in host.members:
        if name not in host[key]:
            vehicle.replace(slot, host.replace(**{key: {**host[key], name: entry}}))
        vehicle.connect(f"{slot}.{name}", connector)
