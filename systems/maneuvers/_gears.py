"""The gears for a drive that is known beforehand. An automatic gearbox learns of each demand too late, and hunts."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from cosim.files.logs import Samples
from cosim.modeling.parameters import Array
from systems.maneuvers._signals import G, averaged
from systems.vehicles.geometry import declared

if TYPE_CHECKING:
    from systems.vehicles.vehicle import Vehicle

TICK = 0.2  # s
USABLE = 0.65  # The share of the engine's torque that the plan counts on, after losses and with a reserve
ROLLING, DRAG = 0.2, 3e-4  # m/s^2 and 1/m: a guess at what resists a vehicle
UNDERSTEER = 6e-4  # s^2/m^2
LUGGING = 0.6  # of the upshift speed at closed throttle
# What the plan weighs: each m/s^2 that a gear falls short for a second, a second at the highest engine speed,
# a second of lugging or over-revving, any shift, and a shift in the hardest turn, which could break the grip.
SHORTFALL, REVS, OUT_OF_RANGE, SHIFT, SHIFT_IN_TURN = 1.0, 0.1, 30.0, 0.7, 10.0


def power_to_mass(vehicle: Vehicle) -> float | None:
    """About the peak power over the mass, if the vehicle's parameters tell."""
    chassis, driveline = vehicle.parts.get("chassis"), vehicle.parts.get("driveline")
    bodies = [part for part in vehicle.parts.values() if part is chassis or declared(part, "mounts")]
    masses = [declared(body, "mass", 0.0) for body in bodies]
    torque = declared(driveline, "full_load")
    power = (torque.x.values * torque.y.values).max() if torque else declared(chassis, "max_power")
    return float(power / sum(masses)) if power and sum(masses) else None


def _turning(vehicle: Vehicle, steering: Array, speed: Array) -> Array:
    """How hard the turn is, from 0 to 1 for the drive's hardest. In a gentle drive it stays lower."""
    driver = vehicle.parts["driver"]
    per_curvature = declared(driver, "steering_ratio", 16.0) * declared(driver, "wheelbase", 2.7)
    lateral = abs(steering) / per_curvature * speed**2 / (1 + UNDERSTEER * speed**2)
    return np.asarray(lateral / max(np.percentile(lateral, 98), G / 2)).clip(0, 1)


def planned_gears(vehicle: Vehicle, speed: Samples, steering: Samples) -> Samples | None:
    """The forward gear over time. None for a vehicle with no gearbox, or one whose load is not known."""
    driveline, reach = vehicle.parts.get("driveline"), power_to_mass(vehicle)
    keys = ("ratios", "final_ratio", "upshift_speeds", "full_load")
    ratios, final, revs, curve = (declared(driveline, key) for key in keys)
    if ratios is None or final is None or revs is None or curve is None or reach is None:
        return None
    driven = declared(driveline, "driven")[0]
    gearing = ratios * final / declared(vehicle.parts.get(f"tire.{vehicle.axles[driven][0]}"), "radius", 0.3)
    time = np.arange(speed.time[0], speed.time[-1] + 2 * TICK, TICK)
    forward = np.maximum(speed.at(time), 0)
    needed = averaged(time, np.gradient(forward, TICK), 1.0) + ROLLING + DRAG * forward**2

    engine, speeds, torques = np.outer(forward, gearing), curve.x.values, curve.y.values
    available = USABLE * np.interp(engine, speeds, torques) * gearing * reach / (speeds * torques).max()
    is_out = np.zeros(engine.shape)
    is_out[:, 1:] += engine[:, 1:] < LUGGING * revs[0]
    is_out[:, :-1] += engine[:, :-1] > revs[1]
    costs = SHORTFALL * np.maximum(needed[:, None] - available, 0) + REVS * (engine / revs[1]) + OUT_OF_RANGE * is_out
    turning = averaged(time, _turning(vehicle, steering.at(time), forward), 1.5)
    return Samples(time, 1.0 + _cheapest_path(TICK * costs, SHIFT + SHIFT_IN_TURN * turning**2))


def _cheapest_path(costs: Array, shifts: Array) -> Array:
    """The column for each row of `costs` with the least sum, where each move by a column costs that row's `shifts`."""
    columns = np.arange(costs.shape[1])
    moves = abs(columns[:, None] - columns) ** 1.2
    totals, origins = costs[0], np.zeros(costs.shape, dtype=int)
    for row in range(1, len(costs)):
        ways = totals + shifts[row] * moves
        origins[row] = ways.argmin(axis=1)
        totals = ways[columns, origins[row]] + costs[row]
    path = [totals.argmin()]
    for row in range(len(costs) - 1, 0, -1):
        path.append(origins[row, path[-1]])
    return np.array(path[::-1], dtype=float)
