"""The slots of a vehicle, and the parts that fill each."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

# Each slot has one part, one for each axle, or one for each wheel.
SLOTS = {
    "chassis": "vehicle",
    "suspension": "axle",
    "tire": "wheel",
    "brake": "wheel",
    "abs": "wheel",
    "steering": "vehicle",
    "driveline": "vehicle",
    "aero": "vehicle",
    "road": "vehicle",
    "driver": "vehicle",
}
Axles = Mapping[str, Sequence[str]]


def positions(slot: str, axles: Axles) -> dict[str, tuple[str, ...]]:
    """The names of a slot's parts, each with the sub-tables that speak of it, the widest first."""
    if SLOTS[slot] == "axle":
        return {f"{slot}.{axle}": (axle,) for axle in axles}
    if SLOTS[slot] == "wheel":
        return {f"{slot}.{wheel}": (axle, wheel) for axle, wheels in axles.items() for wheel in wheels}
    return {slot: ()}
