"""The gears for a drive that is known beforehand. An automatic gearbox learns of each demand too late, and hunts."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from cosim.files.logs import Samples
from systems.maneuvers._signals import averaged
from systems.vehicles.geometry import declared

if TYPE_CHECKING:
    from systems.vehicles.vehicle import Vehicle

TICK = 0.1  # s
FORESIGHT = 4.0  # s, before and after
RESERVE = 2.5  # The engine is revved for this many times the power that the drive takes.
ROLLING, DRAG = 0.3, 3e-4  # m/s^2 and 1/m: a generous guess at what resists a vehicle
HYSTERESIS = 0.85
TURNING = 5.0  # m/s^2; in a harder turn, a shift down could lock the driven wheels.
LUGGING = 0.65  # of the lowest upshift speed; below it, there is a shift down in any turn.


def power_to_mass(vehicle: Vehicle) -> float | None:
    """About the peak power over the mass, if the vehicle's parameters tell."""
    chassis, driveline = vehicle.parts.get("chassis"), vehicle.parts.get("driveline")
    bodies = [part for part in vehicle.parts.values() if part is chassis or declared(part, "mounts")]
    masses = [declared(body, "mass", 0.0) for body in bodies]
    torque = declared(driveline, "full_load")
    power = (torque.x.values * torque.y.values).max() if torque else declared(chassis, "max_power")
    return float(power / sum(masses)) if power and sum(masses) else None


def planned_gears(vehicle: Vehicle, speed: Samples, steering: Samples) -> Samples | None:
    """The forward gear over time. None for a vehicle with no gearbox, or one whose load is not known."""
    from scipy.ndimage import maximum_filter1d

    driveline = vehicle.parts.get("driveline")
    ratios, final, revs = (declared(driveline, key) for key in ("ratios", "final_ratio", "upshift_speeds"))
    reach = power_to_mass(vehicle)
    if ratios is None or final is None or revs is None or reach is None:
        return None
    driven = declared(driveline, "driven")[0]
    radius = declared(vehicle.parts.get(f"tire.{vehicle.axles[driven][0]}"), "radius", 0.3)
    time = np.arange(speed.time[0], speed.time[-1] + 2 * TICK, TICK)
    forward = np.maximum(speed.at(time), 0)
    acceleration = averaged(time, np.gradient(forward, TICK), 1.0)
    power = forward * (acceleration + ROLLING + DRAG * forward**2)
    power = maximum_filter1d(power, round(2 * FORESIGHT / TICK))
    share = np.sqrt(np.clip(RESERVE * power / reach, 0, 1))
    limit = revs[0] + share * (0.95 * revs[1] - revs[0])
    driver = vehicle.parts["driver"]
    per_curvature = declared(driver, "steering_ratio", 16.0) * declared(driver, "wheelbase", 2.7)
    per_curvature *= 1 + declared(driver, "understeer", 6e-4) * forward**2
    turning = maximum_filter1d(abs(steering.at(time)) / per_curvature * forward**2, round(1 / TICK)) > TURNING
    down = np.where(turning, LUGGING * revs[0], HYSTERESIS * limit)
    engine = np.outer(forward / radius * final, ratios[:-1])
    lowest, highest = 1 + (engine > limit[:, None]).sum(axis=1), 1 + (engine > down[:, None]).sum(axis=1)
    gears = [lowest[0]]
    for low, high in zip(lowest[1:].tolist(), highest[1:].tolist(), strict=True):
        gears.append(min(max(gears[-1], low), high))
    return Samples(time, np.array(gears, dtype=float))
