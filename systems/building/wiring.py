"""The usual connections between a vehicle's slots, and its usual channels."""

from __future__ import annotations

from collections.abc import Sequence

from components.chassis import Chassis
from cosim.modeling.system import connect_if_open, directory_of
from systems.vehicles.slots import SLOTS, positions
from systems.vehicles.vehicle import Vehicle, expose_controls


def _corners(vehicle: Vehicle) -> dict[str, str]:
    """Each wheel's `Corner`: on its axle's suspension or, where there is none, on the chassis."""
    return {
        wheel: f"suspension.{axle}.{side}" if f"suspension.{axle}" in vehicle.parts else f"chassis.{wheel}"
        for axle, wheels in vehicle.axles.items()
        for wheel, side in zip(wheels, ("left", "right"), strict=False)
    }


def connect_slots(vehicle: Vehicle, bodies: Sequence[str]) -> None:
    """Make each usual connection whose ends exist. An axle hangs on the last body with a mount of its name."""
    pairs = [
        ("chassis.aero", "aero.mount"),
        ("maneuver.plan", "driver.plan"),
        ("driver.controls", "maneuver.driver"),
        ("maneuver.controls", "driveline.controls"),
        ("maneuver.controls", "start.controls"),
        ("maneuver.controls.steer", "steering.steer"),
    ]
    for axle in vehicle.axles:
        body = next((b for b in reversed(bodies) if f"{b}.{axle}" in directory_of(vehicle).connectors), "chassis")
        pairs += [(f"{body}.{axle}", f"suspension.{axle}.mount")]
        pairs += [
            (f"steering.{axle}", f"suspension.{axle}.rack"),
            (f"steering.{axle}", f"chassis.{axle}_rack"),
        ]
    for wheel, corner in _corners(vehicle).items():
        pairs += [
            (f"{corner}.hub", f"tire.{wheel}.hub"),
            (f"{corner}.drive", f"driveline.{wheel}"),
            (f"{corner}.brake", f"brake.{wheel}.shaft"),
            (f"tire.{wheel}.contact", f"road.{wheel}"),
            ("maneuver.controls.brake", f"abs.{wheel}.pedal"),
            (f"tire.{wheel}.slip_ratio", f"abs.{wheel}.slip_ratio"),
            (f"abs.{wheel}.brake_pedal", f"brake.{wheel}.pedal"),
            ("maneuver.controls.brake", f"brake.{wheel}.pedal"),
        ]
    for name, part in vehicle.parts.items():
        if "motion" in part.connectors and part.connectors["motion"].is_flipped:
            pairs.append(("chassis.motion", f"{name}.motion"))
    for pair in pairs:
        connect_if_open(vehicle, *pair)


def expose_channels(vehicle: Vehicle, others: Sequence[str]) -> None:
    """The motion of each body, the controls, and every output of a part that is in no connector."""
    channels = _motion(vehicle, "chassis", "")
    channels |= {name: f"maneuver.controls.{name}" for name in ("steer", "throttle", "brake", "gear")}
    for name in [*(name for slot in SLOTS for name in positions(slot, vehicle.axles)), "maneuver", *others]:
        part = vehicle.parts.get(name)
        for key in part.outputs if part else ():
            if part and key.rpartition(".")[0] not in part.connectors:
                position = name.partition(".")[2]
                channel = f"{name}.{key}" if name in others else f"{key}_{position}" if position else key
                channels[channel] = f"{name}.{key}"
    for name in others:
        if isinstance(vehicle.parts.get(name), Chassis):
            channels |= _motion(vehicle, name, f"{name}.")
    channels |= {f"travel_{wheel}": f"{corner}.travel" for wheel, corner in _corners(vehicle).items()}
    for name, path in channels.items():
        if path in vehicle.ports:
            vehicle.expose(name, path)
    expose_controls(vehicle)


def _motion(vehicle: Vehicle, body: str, prefix: str) -> dict[str, str]:
    ports = directory_of(vehicle).find(f"{body}.motion")
    return {prefix + suffix.removeprefix("."): paths[0] for suffix, paths in ports.items()}
