"""What a spec sheet leaves out, by the rules that `docs/spec-sheet.md` states with their sources."""

from __future__ import annotations

import math
from collections.abc import Mapping
from types import SimpleNamespace
from typing import Any

import numpy as np

CAR = 1300.0  # kg; the rules scale from a car of this mass
EARTH = 9.81  # m/s^2
AIR = 1.225  # kg/m^3
ROLLING_RESISTANCE, ROLLING_RISE = 0.011, 1e-6  # and s^2/m^2
TO_THE_ROAD = 0.87  # The share of the power that is left after gears and tire slip.
ROLL_CENTERS = np.array([0.12, 0.18])  # of the center of mass's height
UNSPRUNG = 0.12  # of the load on an axle
SOFTEST, HARDEST = 0.7, 5.0  # Hz
MOST_ROLL = math.radians(6) / EARTH
BARS = 1.6  # The roll stiffness over that of the springs alone.


def estimated(given: Mapping[str, Any]) -> dict[str, Any]:
    """The figures that the sheet lacks, but for the top speed and the understeer, which follow from the parts."""
    sheet = SimpleNamespace(**given)
    size = sheet.mass / CAR

    def estimate(key: str, value: Any) -> None:
        vars(sheet).setdefault(key, value)

    estimate("track", np.full(2, 1.5 * (sheet.wheelbase / 2.65) ** 0.2 * size**0.08))
    estimate("cg_height", min(0.56 * size**0.28, 0.55 * min(sheet.track)))
    estimate("tire_radius", min(0.3 * size**0.2, 0.14 * sheet.wheelbase))
    estimate("drive", "front" if 500 <= sheet.mass <= 3500 and given.get("front_share", 1) > 0.5 else "rear")
    estimate(
        "front_share", {"front": 0.6, "all": 0.55, "rear": 0.5 if 500 <= sheet.mass <= 3500 else 0.42}[sheet.drive]
    )
    estimate(
        "yaw_inertia",
        sheet.mass * max(sheet.front_share * (1 - sheet.front_share) * sheet.wheelbase**2, 0.2 * max(sheet.track) ** 2),
    )
    estimate("steering_ratio", float(np.interp(math.log(sheet.mass), np.log([300, 700, 39e3]), [5, 16, 20])))
    estimate("grip", min(size**-0.08, 1.0))
    estimate("downforce_area", 0.0)

    width, height = body_size(sheet)[1:]
    drag_area, power = 0.35 * 0.85 * width * height, 75 * CAR * min(size, size**0.3)
    if "top_speed" in given and "power" in given:
        spare = 0.97 * TO_THE_ROAD * sheet.power / sheet.top_speed - _resistance(sheet, sheet.top_speed, 0)
        drag_area = float(np.clip(spare / (AIR / 2 * sheet.top_speed**2), 0.4 * drag_area, drag_area))
    estimate("drag_area", drag_area)
    if "top_speed" in given:
        power = max(power, 1.03 * _resistance(sheet, sheet.top_speed, sheet.drag_area) * sheet.top_speed / TO_THE_ROAD)
    estimate("power", power)

    estimate("ride_frequency", _ride_frequency(sheet) * np.array([1, 1.12]))
    estimate("roll_gradient", min(roll_on_springs(sheet, sheet.ride_frequency) / BARS, MOST_ROLL))
    return {key: value for key, value in vars(sheet).items() if key not in given}


def body_size(sheet: SimpleNamespace) -> list[float]:
    """The length, the width and the height."""
    length = max(1.62 * sheet.wheelbase, sheet.wheelbase + 3 * sheet.tire_radius)
    return [length, max(sheet.track) + 0.85 * sheet.tire_radius, max(2.6 * sheet.cg_height, 3 * sheet.tire_radius)]


def _resistance(sheet: SimpleNamespace, speed: Any, drag_area: float) -> Any:
    load = sheet.mass * EARTH + AIR / 2 * sheet.downforce_area * speed**2
    return AIR / 2 * drag_area * speed**2 + (ROLLING_RESISTANCE + ROLLING_RISE * speed**2) * load


def free_speed(sheet: SimpleNamespace) -> float:
    """The given top speed, or else the one at which resistance takes all the power."""
    speeds = np.linspace(0, 150, 601)
    needed = np.maximum.accumulate(_resistance(sheet, speeds, sheet.drag_area) * speeds)
    return float(getattr(sheet, "top_speed", np.interp(TO_THE_ROAD * sheet.power, needed, speeds)))


def downforce_share(sheet: SimpleNamespace) -> float:
    """The downforce at the top speed, over the weight."""
    return float(AIR / 2 * abs(sheet.downforce_area) * free_speed(sheet) ** 2 / (sheet.mass * EARTH))


def roll_on_springs(sheet: SimpleNamespace, frequencies: Any) -> float:
    """The roll gradient with no bars."""
    shares = np.array([sheet.front_share, 1 - sheet.front_share])
    arm = sheet.cg_height * (1 - shares @ ROLL_CENTERS)
    stiffness = shares @ (math.tau * np.asarray(frequencies) * sheet.track / 2) ** 2
    return float(arm / max(stiffness - EARTH * arm, stiffness / 5))


def _ride_frequency(sheet: SimpleNamespace) -> float:
    """Low cars ride harder. Downforce may take half of the travel, and a given roll gradient needs some bars."""
    usual = max(1.3 * math.sqrt(0.55 / sheet.cg_height), 1.15)
    frequency = max(usual, math.sqrt(downforce_share(sheet) * EARTH / (0.15 * sheet.tire_radius)) / math.tau)
    while frequency > SOFTEST and roll_on_springs(sheet, [frequency] * 2) < 1.4 * getattr(sheet, "roll_gradient", 0):
        frequency *= 0.97
    while (
        roll_on_springs(sheet, [frequency] * 2) > 2.5 * getattr(sheet, "roll_gradient", math.inf)
        and frequency < HARDEST
    ):
        frequency *= 1.03
    return frequency
