"""Keys that stand in a part's table, but say how it is run. They are other spellings of keys of `[simulation]`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from cosim.errors import InputError, located
from cosim.modeling.settings import Settings, covers
from systems.reading.layers import Layer, dotted
from systems.resolving.slot_tables import read_axles
from systems.vehicles import slots

# Each key, and the table of `[simulation]` that holds its values by the names of the parts.
KEYS = {"step": "steps", "feedthrough": "feedthrough"}


def hoist(layers: Sequence[Layer], is_vehicle: bool) -> list[Layer]:
    """The layers with those keys moved. As with other keys, a later layer wins, and in a layer the narrower table."""
    axles = read_axles(layers) if is_vehicle else None
    gathered: dict[str, dict[str, Any]] = {setting: {} for setting in KEYS.values()}
    moved = []
    for layer in layers:
        values, given = layer.values, layer.table("simulation")
        found = {setting: dict(dotted(given.table(setting).values)) for setting in gathered}
        for keys, parts in _part_tables(layer, axles):
            table = layer.table(*keys)
            for key in KEYS.keys() & table.values.keys():
                _check(table, key)
                found[KEYS[key]].update(dotted(dict.fromkeys(parts, table.values[key])))
                values = _without(values, [*keys, key])
        for setting, entries in found.items():
            kept = {name: v for name, v in gathered[setting].items() if not any(covers(new, name) for new in entries)}
            gathered[setting] = kept | entries
        if given.values:
            values = {**values, "simulation": given.table(without=gathered).values}
        moved.append(replace(layer, values=values))
    last = moved[-1]
    settings = {**last.table("simulation").values, **{name: table for name, table in gathered.items() if table}}
    return [*moved[:-1], replace(last, values={**last.values, "simulation": settings}) if settings else last]


def _part_tables(layer: Layer, axles: slots.Axles | None) -> Iterator[tuple[tuple[str, ...], list[str]]]:
    """The keys of each of a layer's tables for parts, the widest first, and the parts that it speaks of."""
    for slot in slots.SLOTS:
        if axles is not None and slot in layer.values:
            positions, given = slots.positions(slot, axles), layer.table(slot).values
            yield (slot,), [slot]
            for scope in dict.fromkeys(scope for scopes in positions.values() for scope in scopes if scope in given):
                yield (slot, scope), [name for name, scopes in positions.items() if scope in scopes]
    for name in layer.table("components").values:
        yield ("components", name), [name]


def _check(table: Layer, key: str) -> None:
    """Refuse a bad value here, where it is known which table it is from."""
    if key == "step" and isinstance(table.values[key], Mapping):
        raise InputError(f"{table.place} step must be a time, not a table.")
    with located(table.place):
        getattr(Settings, KEYS[key]).parse({key: table.values[key]})


def _without(values: Mapping[str, Any], keys: Sequence[str]) -> dict[str, Any]:
    first, *rest = keys
    if rest:
        return {**values, first: _without(values[first], rest)}
    return {key: value for key, value in values.items() if key != first}
