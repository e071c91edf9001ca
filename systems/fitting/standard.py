"""What a fit changes in a vehicle when the user names nothing. The spreads and the bounds are our own choice."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from components.single_track.saturating_tire import SaturatingTire
from components.tire import Tire
from cosim import Parameter
from cosim.modeling.parameters import Array
from systems.fitting.free import SENSORS, Free
from systems.maneuvers._drive import WHEEL_ANGLE, Drive
from systems.maneuvers._signals import G, averaged
from systems.reading.layers import dotted
from systems.resolving.description import SpecSheet
from systems.vehicles.geometry import declared
from systems.vehicles.vehicle import Vehicle

TICK = 0.05  # s
GRIP_RESERVE = 1.25  # An estimated grip is at least this times the acceleration that the log reaches.
POWER_RESERVE = 2.0  # An engine is seldom at its peak, and must catch up after each shift.
ROLL_RESERVE = 1.6  # Half the track over the height, against the log's lateral acceleration in g
# A car that was fitted to be just at its limit spins on the next lap. So the front friction is at least the first of
# these times the lateral acceleration in g that the log reaches, and the rear at least the second times the front.
# Load transfer and traction take their share of the friction only in a car with a tire on each wheel.
MARGINS = {"wheel": (1.05, 1.1), "axle": (0.98, 1.02)}
# The figures of a sheet that the standard set moves away from, and that the fitted file must therefore not promise
MOVED = {f"vehicle.{key}" for key in ("grip", "understeer_gradient", "roll_gradient", "yaw_inertia", "steering_ratio")}
# The starts that are tried: how much firmer the rear tires are and how much less the steering, as logarithms
STARTS = [(0, 0), (0, 0.25), (0, -0.25), (0.15, 0), (0.15, 0.25), (0.35, 0), (0.35, 0.25), (0.35, 0.6)]
# For each kind of tire parameter, the names that the models have for it. Those in a tuple change together.
SLOPES = [("cornering_stiffness",), ("LKY",), ("A0", "A1")]
PEAKS = [("peak_force_y", "sliding_force_y"), ("LMUY",), ("SN",), ("peak_friction",)]
SHAPES = [("peak_slip_y", "sliding_slip_y")]
OFFSETS = {"yaw_rate": 0.003, "ay": 0.15, "sideslip": 0.01, "vy": 0.2, "roll": 0.01, "roll_rate": 0.01}
HANDLING = tuple(OFFSETS)  # The channels that the standard set can do something about


def _motion(drive: Drive) -> tuple[Array, Array, Array]:
    """The logged speed, and the smoothed acceleration along and across."""
    time = np.arange(drive.start, drive.stop + 2 * TICK, TICK)
    speed = drive.speed().at(time)
    across = 0 * time
    if "yaw_rate" in drive.measured:
        across = speed * drive.true("yaw_rate").at(time)
    elif "ay" in drive.measured:
        across = drive.true("ay").at(time)
    return speed, averaged(time, np.gradient(speed, TICK), 1.0), averaged(time, across, 1.0)


def provisions(sheet: SpecSheet, drives: Sequence[Drive]) -> dict[str, float]:
    """Better guesses for figures that a spec sheet left out, where its estimates could not have driven the logs."""
    if not sheet.is_whole:
        return {}
    figures = {**sheet.estimated, **sheet.given}
    speed, along, across = (np.concatenate(each) for each in zip(*map(_motion, drives), strict=True))
    force = figures["mass"] * (along + 0.015 * G) + 0.6 * (figures.get("drag_area") or 0.7) * speed**2
    least = {"grip": GRIP_RESERVE * np.hypot(along, across).max() / G, "power": POWER_RESERVE * (force * speed).max()}
    found = {key: value for key, value in least.items() if value > (sheet.estimated.get(key) or math.inf)}
    highest = np.mean(figures["track"]) / 2 / max(ROLL_RESERVE * abs(across).max() / G, 1e-3)
    if highest < sheet.estimated.get("cg_height", 0):
        found["cg_height"] = highest
    return {f"vehicle.{key}": float(f"{value:.3g}") for key, value in found.items()}


def differences(before: Vehicle, after: Vehicle) -> dict[str, Any]:
    """The keys of slots that make one vehicle the other. The driver follows by itself."""
    tables = {slot: slot for slot in ("chassis", "steering", "driveline")}
    for axle, wheels in after.axles.items():
        tables |= {f"suspension.{axle}": f"suspension.{axle}"}
        tables |= {f"{slot}.{axle}": f"{slot}.{wheels[0]}" for slot in ("tire", "brake")}

    def parameters(vehicle: Vehicle) -> dict[str, Any]:
        parts = {table: vehicle.parts[name] for table, name in tables.items() if name in vehicle.parts}
        found = {f"{t}.{k}": p[k] for t, p in parts.items() for k, m in p.members.items() if isinstance(m, Parameter)}
        return {key: np.asarray(value).tolist() for key, value in dotted(found)}

    old = parameters(before)
    return {key: value for key, value in parameters(after).items() if value != old.get(key) and value is not None}


def _factor(key: str, part: Any, name: str, spread: float, reach: float = 3.0, **more: Any) -> Free:
    bounds = {"low": -math.log(reach), "high": math.log(reach)}
    return Free(key, np.array(part[name]), part.members[name].unit, None, spread, **{**bounds, **more})


def _tires(vehicle: Vehicle, loads: Mapping[str, float], used: float) -> Iterator[Free]:
    front: tuple[str, float] | None = None  # The key of its peak, and its friction
    for axle, wheels in vehicle.axles.items():
        tire: Any = vehicle.parts.get(f"tire.{wheels[0]}")
        is_whole = isinstance(tire, Tire) and loads.get(wheels[0], 0) > 0
        for kinds, spread in ((SLOPES, 0.25), (PEAKS, 0.1), (SHAPES, 0.15)):
            names = next((each for each in kinds if tire and each[0] in tire.members), None)
            if names is None or (kinds is PEAKS and not is_whole and not isinstance(tire, SaturatingTire)):
                continue
            key = f"tire.{axle}.{names[0]}"
            more: dict[str, Any] = {"tied": {f"tire.{axle}.{name}": np.array(tire[name]) for name in names[1:]}}
            if kinds is PEAKS:
                friction = tire.duties({"load": loads[wheels[0]]})["friction_y"] if is_whole else tire[names[0]]
                margins = MARGINS["wheel" if is_whole else "axle"]
                least = margins[1] * front[1] / friction if front else max(margins[0] * used / friction, 0.3)
                more |= {"low": math.log(least), "high": math.log(1.5 * max(least, 1)), "over": front and front[0]}
                front = front or (key, friction)
            if kinds is SLOPES and np.ndim(tire[names[0]]):  # At the nominal load, and how it grows with the load
                yield _factor(key, tire, names[0], spread, index=0)
                yield _factor(key, tire, names[0], 0.12, 1.4, index=1, over=key)
                continue
            yield _factor(key, tire, names[0], spread, 1.5 if kinds is SHAPES else 3.0, **more)


def _term(drive: Drive, channel: str, term: str, size: float, reach: float = 6.0) -> Free:
    start, key = np.array(getattr(drive.sensors[channel], term)), f"{SENSORS}{channel}.{term}"
    if term == "gain":
        return Free(key, start, "1", None, size, -reach * size, reach * size)
    unit = {"offset": drive.units[channel], "delay": "s", "position": "m"}[term]
    return Free(key, start, unit, 3 * size, 1 / 3, -reach / 3, reach / 3, 0 if term == "position" else None)


def _sensors(drive: Drive, matched: Collection[str], ratio: float) -> Iterator[Free]:
    """The first channel in `HANDLING` sets the clock, and the yaw rate the scale."""
    if drive.steering == WHEEL_ANGLE:
        yield _term(drive, WHEEL_ANGLE, "gain", 0.1)
    yield _term(drive, drive.steering, "offset", 0.005 * (1 if drive.steering == WHEEL_ANGLE else ratio))
    yield _term(drive, drive.steering, "delay", 0.08)
    if "vx" in drive.followed and len(drive.followed["vx"].time) < 0.9 * len(drive.followed[drive.steering].time):
        yield _term(drive, "vx", "delay", 0.08)  # At its own rate it comes from another device, such as a GPS.
    for name in [name for name in HANDLING if name in matched][1:]:
        yield _term(drive, name, "delay", 0.08)
    for name in (name for name in OFFSETS if name in matched):
        yield _term(drive, name, "offset", OFFSETS[name])
    if "yaw_rate" in matched:
        yield from (_term(drive, name, "position", 0.2, 15.0) for name in ("ay", "sideslip", "vy") if name in matched)
        yield from [_term(drive, "ay", "gain", 0.05)] * ("ay" in matched)


def standard_set(
    vehicle: Vehicle, drives: Sequence[Drive], matched: Collection[str], loads: Mapping[str, float]
) -> list[Free]:
    """The unknowns of a vehicle's handling that these channels can show. `loads` has each wheel's mean load."""
    used = max(abs(_motion(drive)[2]).max() for drive in drives) / G
    free, parts = list(_tires(vehicle, loads, used)), vehicle.parts
    chassis, front = parts["chassis"], next(iter(vehicle.axles))
    free += [_factor(f"chassis.{n}", chassis, n, 0.1, 1.6) for n in ("inertia", "yaw_inertia") if n in chassis.members]
    if (suspension := parts.get(f"suspension.{front}")) and "side_force_steer" in suspension.members:
        size = 0.05 / max(loads.get(vehicle.wheels[0], 0), 100)
        start = np.array(suspension["side_force_steer"] or 0.0)
        free.append(Free(f"suspension.{front}.side_force_steer", start, "rad/N", size, 1.0, -start / size, 4.0))
    if front in (mounts := declared(chassis, "mounts", {})):
        # A driver on one side moves the center of mass, and the car then turns better one way.
        starts = {f"chassis.mounts.{name}": np.array(place) for name, place in mounts.items()}
        key, size = f"chassis.mounts.{front}", 0.1 * vehicle.maneuver.vehicle_size[1]
        free.append(Free(key, starts.pop(key), "m", size, 0.15, -0.5, 0.5, index=1, tied=starts))
    for axle in vehicle.axles:
        if (suspension := parts.get(f"suspension.{axle}")) and "anti_roll_rate" in suspension.members:
            free += [_factor(f"suspension.{axle}.anti_roll_rate", suspension, "anti_roll_rate", 0.6, 6.0)]
    steering = parts.get("steering")
    if drives[0].steering == "steer" and steering and "pinion_radius" in steering.members:
        free.append(_factor("steering.pinion_radius", steering, "pinion_radius", 0.2, 2.0))
    free = [each for each in free if each.size is not None or np.any(each.start)]
    return [*free, *_sensors(drives[0], matched, declared(parts["driver"], "steering_ratio", 16.0))]


def safer_starts(free: Sequence[Free], vehicle: Vehicle) -> list[Array]:
    """Points with less steering and a firmer rear, for a start at which the model does not spin."""
    rear = tuple(f"tire.{axle}." for axle in list(vehicle.axles)[1:])
    firmer = np.array(
        [each.key.startswith(rear) and "slip" not in each.key and not each.index for each in free], dtype=float
    )
    steering = np.array(
        [each.key.endswith(f"{WHEEL_ANGLE}.gain") - each.key.endswith("pinion_radius") for each in free]
    )
    return [more * firmer + less * steering for more, less in STARTS]
