"""Quantities and unit conversion. Pint is loaded only when two units differ."""

from __future__ import annotations

import functools
import numbers
import re
from typing import Any

from cosim.errors import InputError

_QUANTITY = re.compile(
    r"\s*([-+]?(?:(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|inf\b))(?:/([1-9]\d*))?\s*(.*?)\s*", re.DOTALL
)
# Pint evaluates arithmetic, so only names, small exponents and brackets may reach it.
_UNIT = re.compile(r"(?:[^\W\d]|[%°·⁻²³*/() ]|\^\(?-?\d(?:\.\d)?(?![\d^])|(?<![\w)^])1(?=/))+")
_KINDS = {
    "1": "a plain number",
    "rad": "an angle",
    "m": "a length",
    "kg": "a mass",
    "s": "a time",
    "Hz": "a frequency",
    "K": "a temperature",
    "m/s": "a speed",
    "rad/s": "an angular speed",
    "m/s^2": "an acceleration",
    "N": "a force",
    "N m": "a torque or an energy",
    "N/m": "a stiffness",
    "Pa": "a pressure",
    "W": "a power",
}
# Units that exist, but that people write only by a slip of the shift key.
_SLIPS = {"Mm": "mm", "Ms": "ms", "Mrad": "mrad", "Mbar": "mbar", "mPa": "MPa"}


@functools.cache
def registry() -> Any:
    import pint

    units: Any = pint.UnitRegistry()
    for definition in ("@alias metric_horsepower = PS = CV", "@alias horsepower = bhp = HP"):
        units.define(definition)
    units.define("delta_kelvin = kelvin = delta_K")
    return units


def parse(unit: str) -> Any:
    """The Pint unit for `unit`, which may also be in Modelica's spelling (`N.m`, `m/s2`)."""
    text = unit.strip().replace("**", "^")
    if text in ("", "1", "-"):
        return registry().dimensionless
    text = re.sub(r"(?<=[A-Za-z])(-?\d)(?![\w])", r"^\1", text)
    text = re.sub(r"\.(?=[A-Za-z])", " ", text)
    text = re.sub(r"\b(k?N)(ms|m|s)\b", lambda match: " ".join([match[1], *match[2]]), text)
    if len(text) <= 60 and _UNIT.fullmatch(text) and not re.search(r"\^[^a-zA-Z]*\^", text):
        try:
            return registry().parse_units(text)
        except Exception:  # Pint's parser raises many unrelated types.
            pass
    raise InputError(f'"{unit[:60]}" is not a known unit')


def _dimension(unit: str) -> Any:
    """The root units, which keep the radian: an angle is not a plain number, nor rad/s a frequency."""
    return registry().Quantity(1.0, parse(unit)).to_root_units().units


def _kind(unit: str) -> str:
    dimension = _dimension(unit)
    return next((kind for known, kind in _KINDS.items() if _dimension(known) == dimension), f"[{unit}]")


@functools.lru_cache(maxsize=1024)
def conversion(source: str, target: str) -> tuple[float, float]:
    """The factor and offset that take a value in `source` to `target`."""
    if source == target:
        return 1.0, 0.0
    if _dimension(source) != _dimension(target):
        # A g is a gram, unless only the acceleration of gravity fits, as in "0.4 g" or "3 deg/g".
        gravity = re.sub(r"\b[gG]\b", "gravity", source)
        if gravity != source and _dimension(gravity) == _dimension(target):
            return conversion(gravity, target)
        raise InputError(f"{_kind(source)} is not {_kind(target)}")
    quantity, origin, goal = registry().Quantity, parse(source), parse(target)
    step = quantity(1.0, origin) - quantity(0.0, origin)
    goal_step = quantity(1.0, goal) - quantity(0.0, goal)
    # Beside a difference of temperatures, 10 degC are 10 K.
    offset = 0.0 if "delta_" in source + target else quantity(0.0, origin).to(goal).magnitude
    return float(step.to(goal_step.units).magnitude), float(offset)


def refuse_slips(written: str, unit: str) -> None:
    """Refuse megameters and their like in what a person wrote for a value in `unit`."""
    for word in re.findall("[A-Za-z]+", written if written != unit else ""):
        if word in _SLIPS and (word != "mPa" or word == written):  # "mPa s" is a viscosity.
            meant = written.replace(word, _SLIPS[word])
            raise InputError(f'"{word}" is a {registry().get_name(word)}. Did you mean "{meant}"?')


def quantity(value: object, unit: str) -> float:
    """`value` in `unit`. A bare number is taken as it is; text such as "80 km/h" is converted."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        try:
            return float(value)
        except OverflowError:
            raise InputError("the number is too large") from None
    if (found := split(value) if isinstance(value, str) else None) is None:
        example = "1.5" if unit == "1" else f'1.5 or "1.5 {unit}"'
        raise InputError(f"expected a number such as {example}")
    refuse_slips(found[1], unit)
    factor, offset = conversion(found[1] or unit, unit)
    return found[0] * factor + offset


def split(text: str) -> tuple[float, str] | None:
    """The number that a text begins with and the unit after it, which may be empty. None for other text."""
    match = _QUANTITY.fullmatch(text) if len(text) < 200 else None
    if match is None or match[3].startswith((",", "/0")):
        return None
    return float(match[1]) / int(match[2] or 1), match[3]


def in_si(text: str) -> float | None:
    """The quantity that a text gives, in SI. None if it gives none."""
    if (found := split(text)) is None:
        return None
    try:
        return float(registry().Quantity(found[0], parse(found[1])).to_base_units().magnitude) if found[1] else found[0]
    except InputError:
        return None
