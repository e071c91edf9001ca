"""Units as FMI and SSP write them: a name in Modelica's spelling, and its definition in SI base units."""

from __future__ import annotations

import functools
import math
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from cosim.errors import InputError
from cosim.modeling import quantities

BASES = {
    "kg": "kilogram",
    "m": "meter",
    "s": "second",
    "A": "ampere",
    "K": "kelvin",
    "mol": "mole",
    "cd": "candela",
    "rad": "radian",
}
# The units of temperature whose differences have a unit of their own.
DIFFERENCES = ("K", "degC", "degF")
# Products of coherent SI units. They need no Pint, which is slow to load.
_COHERENT = re.compile(r"(?:1|{0})(?:[ /]{0})*".format(r"(?:kg|m|s|A|K|mol|rad|N|Pa|J|W|V|Hz)(?:\^-?\d)?"))


class Reading(NamedTuple):
    """A foreign unit: a value in it, times `factor` plus `offset`, is in our `unit`. That is empty if unknown."""

    unit: str
    factor: float = 1.0
    offset: float = 0.0


def difference(unit: Reading) -> Reading:
    """The unit for a difference of two values. That of temperatures says so, so that no conversion adds 273.15."""
    known = definition(unit.unit) or {}
    for name in DIFFERENCES:
        if known == definition(name):
            return Reading(f"delta_{name}", unit.factor)
    return unit._replace(offset=0.0)


def spelled(unit: str) -> str:
    """`kg m^2` as `kg.m2`."""
    return re.sub(r"\^(-?\d)(?!\.)", r"\1", ".".join(unit.replace("*", " ").split())) if "**" not in unit else unit


@functools.cache
def definition(unit: str) -> dict[str, Any] | None:
    """The attributes of a `BaseUnit` element, or None if the unit has no such form."""
    try:
        parsed = quantities.parse(unit)
    except InputError:
        return None
    zero, one = (quantities.registry().Quantity(value, parsed).to_base_units() for value in (0.0, 1.0))
    powers = dict(one.unit_items())
    if not powers.keys() <= set(BASES.values()) or any(power != round(power) for power in powers.values()):
        return None
    scale = {"factor": float(f"{one.magnitude - zero.magnitude:.15g}"), "offset": zero.magnitude}
    return {
        **{symbol: round(powers[name]) for symbol, name in BASES.items() if name in powers},
        **{key: value for key, value in scale.items() if value != (key == "factor")},
    }


def read(name: str | None, base: Mapping[str, Any] | None) -> Reading:
    """A unit by its name and its `BaseUnit`. The definition wins where the two disagree."""
    if not name:
        return Reading("")
    ours = re.sub(r"(?<=[A-Za-z])(-?\d)\b", r"^\1", re.sub(r"\.(?=[A-Za-z])", " ", name))
    given = {key: float(value) for key, value in (base or {}).items() if key in (*BASES, "factor", "offset")}
    factor, offset = given.get("factor", 1.0), given.get("offset", 0.0)
    if _COHERENT.fullmatch(ours) and (factor, offset) == (1, 0):
        return Reading(ours)
    known = definition(ours)
    powers = {symbol: round(given[symbol]) for symbol in BASES if given.get(symbol)}
    if not (powers or (factor, offset) != (1, 0)) or not (factor and math.isfinite(factor + offset)):
        return Reading("" if known is None else ours)
    # Exporters round their factors, and many leave the radian out.
    if known is not None and all(
        math.isclose(known.get(key, key == "factor"), given.get(key, key == "factor"), rel_tol=1e-4)
        for key in (*BASES.keys() - {"rad"}, "factor", "offset")
    ):
        return Reading(ours)
    return Reading(" ".join(s if power == 1 else f"{s}^{power}" for s, power in powers.items()) or "1", factor, offset)
