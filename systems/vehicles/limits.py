"""How far a driver's controls can go before a number with no unit is taken for degrees or percent."""

from __future__ import annotations

from collections.abc import Mapping

from cosim.modeling.component import Part

PEDAL = 2.0  # A sensor may read a little more than 1.
PAST_LOCK = 1.2  # A table may press the wheel against its stop.


def control_limits(parts: Mapping[str, Part]) -> dict[str, float]:
    """The largest plausible size of each control of a vehicle with these parts."""
    limits = {"throttle": PEDAL, "brake": PEDAL}
    if "steering" in parts and "lock" in parts["steering"].members:
        limits["steer"] = PAST_LOCK * parts["steering"]["lock"]
    return limits
