"""The values that a fit may change: where each starts, and how far it may go."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from cosim import InputError, Parameter, System
from cosim.errors import located, suggest
from cosim.modeling.component import Part
from cosim.modeling.parameters import Array
from cosim.modeling.quantities import quantity
from fmus import Fmu
from fmus.importer.part import binding_of
from systems.maneuvers._sensors import TERMS, Sensor
from systems.resolving.description import Description
from systems.resolving.sizing.sheet import Sheet
from systems.summary import summarize
from systems.vehicles.slots import SLOTS, positions
from systems.vehicles.vehicle import Vehicle

SENSORS = "maneuver.sensors."
LOOSE = 5.0  # The spread of a value that the user frees: a factor of e to this, or this many times its size.
# The size of a value that starts at zero, by its unit.
SIZES = {"rad": 0.02, "s": 0.05, "rad/s": 0.02, "rad/N": 1e-5, "rad s^2/m": 0.003, "m": 0.2}


@dataclass(frozen=True)
class Free:
    """One unknown. The search sees `x`, which is 0 at the start.

    With no `size`, the value is its start times e to the x, and a list is scaled as a whole. Otherwise x counts sizes.
    """

    key: str
    start: Any
    unit: str = "1"
    size: float | None = None
    spread: float = LOOSE
    low: float = -math.inf
    high: float = math.inf
    index: int | None = None
    """The one entry of a list that is free."""
    tied: Mapping[str, Any] = field(default_factory=dict)
    """The starts of further keys, which change by the same factor or the same step."""
    over: str | None = None
    """The key whose factor this one's is multiplied by, so that the bounds hold for their ratio."""

    @property
    def name(self) -> str:
        return self.key if self.index is None else f"{self.key}[{self.index}]"

    @property
    def first(self) -> Any:
        return self.start if self.index is None else self.start[self.index]

    def at(self, x: float) -> Any:
        return self.first * math.exp(x) if self.size is None else self.first + x * self.size

    def slope(self, x: float) -> Any:
        return abs(self.at(x)) if self.size is None else self.size

    def x_of(self, value: float) -> float:
        """The x that gives this value, or for a list this first entry."""
        first = float(np.ravel(self.first)[0])
        if self.size is not None:
            return (value - first) / self.size
        return math.log(value / first) if value / first > 0 else -math.inf


def totals(free: Sequence[Free]) -> Array:
    """The matrix from the search's x to each unknown's own."""
    return np.array([[float(other is each or other.key == each.over) for other in free] for each in free])


def values_at(free: Sequence[Free], x: Array) -> dict[str, Any]:
    """The keys of a system file at a point of the search."""
    values: dict[str, Any] = {}
    for each, at in zip(free, totals(free) @ x, strict=True):
        for key, start in {each.key: each.start, **each.tied}.items():
            value = replace(each, start=start).at(at)
            if each.index is None:
                values[key] = value
            else:
                values.setdefault(key, np.array(start, dtype=float))[each.index] = value
    return {key: np.asarray(value).tolist() for key, value in values.items()}


def parts_for(system: System, key: str) -> tuple[list[str], str]:
    """The parts that a key speaks of, and the rest of the key."""
    key = re.sub(r"^components\.(.+)\.parameters\.", r"\1.", key)
    tables = {name: [name] for name in system.parts}
    if isinstance(system, Vehicle):
        for slot in SLOTS:
            for name, scopes in positions(slot, system.axles).items():
                for table in {slot, *(f"{slot}.{scope}" for scope in scopes)} - {name} if name in system.parts else ():
                    tables.setdefault(table, []).append(name)
    if table := max((table for table in tables if key.startswith(f"{table}.")), key=len, default=""):
        return tables[table], key.removeprefix(f"{table}.")
    return (list(system.parts), key) if len(system.parts) == 1 else ([], key)


def _of_part(part: Part, name: str) -> tuple[Any, str, Mapping[str, float]]:
    if isinstance(part, Fmu) and (variable := binding_of(part).description.find(name)) and variable.dtype is float:
        value = part[name] if name in part.given else np.reshape(variable.start, variable.shape)
        bounds = {sign: b for sign, b in zip((">=", "<="), variable.bounds, strict=True) if b is not None}
        return value, getattr(part.members.get(name), "unit", ""), bounds
    group, _, entry = name.partition(".")
    member = part.members.get(name) or part.members.get(group)
    if not isinstance(member, Parameter):
        numeric = [key for key, each in part.members.items() if isinstance(each, Parameter)]
        raise InputError(f'there is no numeric parameter "{name}". {suggest(name, numeric)}')
    value = part[name] if name in part.members else part[group]
    return value.get(entry) if isinstance(value, Mapping) else value, member.unit, member.bounds


def _look_up(
    key: str, system: System, description: Description, sensors: Mapping[str, Sensor], units: Mapping[str, str]
) -> tuple[Any, str, Mapping[str, float]]:
    """A key's present value, its unit and its bounds."""
    if key.startswith(SENSORS):
        channel, _, term = key.removeprefix(SENSORS).rpartition(".")
        if channel not in sensors or term not in TERMS:
            raise InputError(f"expected a channel of a vehicle's log and one of {', '.join(TERMS)}.")
        unit = {"gain": "1", "offset": units[channel], "delay": "s", "position": "m"}[term]
        return getattr(sensors[channel], term), unit, {">": 0} if term == "gain" and sensors[channel].gain > 0 else {}
    table, _, name = key.partition(".")
    if table == "vehicle" and description.vehicle and isinstance(member := Sheet.declared.get(name), Parameter):
        sheet = description.vehicle.sheet
        value = {**sheet.estimated, **sheet.given}.get(name)
        return summarize(description).figures.get(name) if value is None else value, member.unit, member.bounds
    names, name = parts_for(system, key)
    if table == "environment" and description.vehicle:
        names = [each for each, part in system.parts.items() if key.partition(".")[2] in part.members]
        name = key.partition(".")[2]
    if not names or table == "maneuver":
        raise InputError(f"it is not a parameter of a part. {suggest(table, system.parts)}")
    return _of_part(system.parts[names[0]], name)


def free_key(
    name: str,
    limits: Sequence[Any] | None,
    system: System,
    description: Description,
    sensors: Mapping[str, Sensor],
    units: Mapping[str, str],
) -> Free:
    """The unknown for a key, or for `key[2]`, between two `limits` if there are any."""
    entry = re.fullmatch(r"(.+)\[(\d+)\]", name)
    is_own = any(isinstance(part, Fmu) for part in map(system.parts.get, parts_for(system, name)[0]))
    key, index = (entry[1], int(entry[2])) if entry and not is_own else (name, None)
    with located(f"cannot fit {name}:"):
        value, unit, bounds = _look_up(key, system, description, sensors, units)
        ends = None if limits is None else [quantity(limit, unit) for limit in limits]
        if ends is not None and (len(ends) != 2 or not ends[0] < ends[1]):
            raise InputError("its range must rise, as in KEY=LOW:HIGH.")
        if value is None and ends is None:
            raise InputError("it has no value to start from. Set one, or give a range.")
        start = np.array(np.mean(ends or 0) if value is None else value, dtype=float)
        if index is not None and (start.ndim != 1 or index >= len(start)):
            raise InputError("it has no such entry. The first of a list is [0].")
        first = start if index is None else start[index]
        if first.ndim:
            if ends is not None or not first.ravel()[0]:
                raise InputError(f"it is a list. Name one entry, as in {name}[0].")
            return Free(key, start, unit)
        low = max(bounds.get(">", -math.inf), bounds.get(">=", -math.inf), ends[0] if ends else -math.inf)
        high = min(bounds.get("<", math.inf), bounds.get("<=", math.inf), ends[1] if ends else math.inf)
        if low >= high:
            raise InputError("the parameter allows no value in that range.")
        if not low <= first <= high:
            first = start[() if index is None else index] = np.clip(np.mean(ends or first), low, high)
    # A value that may change its sign moves in steps, and any other by factors.
    is_signed = first <= 0 or (low < 0 and (ends is not None or unit in SIZES))
    size = abs(float(first)) or (min(high - low, 1e30) / 4 if ends else SIZES.get(unit, 1.0))
    free = Free(key, start, unit, max(size, SIZES.get(unit, 0)) if is_signed else None, index=index)
    spread = LOOSE if free.size is None else 20 * LOOSE
    return Free(key, start, unit, free.size, spread, free.x_of(low), free.x_of(high), index)
