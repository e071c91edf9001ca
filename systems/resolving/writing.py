"""Write a vehicle's description as a system file that needs no other."""

from __future__ import annotations

import inspect
import json
import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from cosim.errors import InputError
from systems.reading.targets import FORMAT
from systems.resolving.description import DERIVED, ESTIMATED, SIZED, Description, Package, Recipe, VehicleRecipes
from systems.resolving.sizing.draft import plain
from systems.vehicles.slots import SLOTS, positions

DIGITS = 7
COMMENT_COLUMN = 44
# Each key of a table, with its value and the remark beside it, as text.
Entries = dict[str, tuple[str, str]]


def as_file(description: Description, folder: Path) -> str:
    """The text of a file for `folder`. A remark marks each value that nobody wrote."""
    vehicle = description.vehicle
    if vehicle is None or vehicle.black_boxes or any(isinstance(p, Description) for p in description.parts.values()):
        raise InputError(
            f"{description.label}: only a vehicle with no black box in a slot and no nested system is written in full."
        )
    top: dict[str, Any] = {"format": FORMAT, "connections": [each[:2] for each in description.connections]}
    tables = {"": _entries(Recipe(values={key: value for key, value in top.items() if value}), folder)}
    tables["axles"] = _entries(Recipe(values=dict(vehicle.axles)), folder)
    tables |= _slots(vehicle, folder)
    for name, part in description.parts.items():
        assert not isinstance(part, Description)
        source = {"fmu": part.file, **part.options} if isinstance(part, Package) else {"model": _name(part, folder)}
        tables[f"components.{_key(name)}"] = _entries(Recipe(values=source), folder)
        tables[f"components.{_key(name)}.parameters"] = _entries(part, folder)
    named = {"name": (_text(_name(vehicle.maneuver, folder, short=True), folder), "")} if vehicle.maneuver.kind else {}
    tables["maneuver"] = named | _entries(vehicle.maneuver, folder)
    recipes = {"environment": vehicle.environment, "start": vehicle.start, "simulation": description.simulation}
    tables |= {name: _entries(recipe, folder) for name, recipe in recipes.items()}
    tables["ports"] = _entries(Recipe(values={name: paths for name, paths, _ in description.ports}), folder)
    return "\n".join(line for name, entries in tables.items() for line in _lines(name, entries)) + "\n"


def as_layer(values: Mapping[str, Any], remarks: Mapping[str, str], folder: Path) -> str:
    """The text of a file for `folder` that has just these values, each under its dotted key."""
    entries = {
        ".".join(map(_key, key.split("."))): (_text(value, folder), remarks.get(key, ""))
        for key, value in plain(dict(values)).items()
    }
    return "\n".join(_lines("", entries)) + "\n"


def _slots(vehicle: VehicleRecipes, folder: Path) -> dict[str, Entries]:
    """Each slot's tables. What all the parts under a table share stands there, and not in the narrower ones."""
    tables: dict[str, Entries] = {}
    for slot in SLOTS:
        scopes = positions(slot, vehicle.axles)
        parts: dict[str, Entries] = {name: {} for name in scopes}
        for name in scopes.keys() & vehicle.slots.keys():
            model = _name(vehicle.slots[name], folder, short=True, slot=slot)
            parts[name] = {"model": (_text(model, folder), ""), **_entries(vehicle.slots[name], folder)}
        for scope in dict.fromkeys(["", *(scope for own in scopes.values() for scope in own)]):
            under = [parts[name] for name, own in scopes.items() if not scope or scope in own]
            shared = {key: entry for key, entry in under[0].items() if all(each.get(key) == entry for each in under)}
            # A wider table would give its values to the wrong model, and a file would drop those that it holds.
            if len({(each.get("model"), each.get("file")) for each in under}) > 1:
                shared = {}
            tables[f"{slot}.{scope}".rstrip(".")] = shared
            for each in under:
                for key in shared:
                    del each[key]
    return tables


def _name(recipe: Recipe, folder: Path, short: bool = False, slot: str = "") -> str:
    """A class as a file names it."""
    assert recipe.kind is not None
    package, *rest = recipe.kind.__module__.replace("_", "-").split(".")
    if package == "components" or (package == "systems" and rest[0] == "maneuvers"):
        return rest[-1] if short and rest[0] in (slot, "maneuvers") else "/".join(rest)
    module = recipe.kind.__module__
    if module.startswith("_cosim_user"):
        module = _relative(Path(inspect.getfile(recipe.kind)).with_suffix(""), folder)
    return f"{module}:{recipe.kind.__name__}"


def _entries(recipe: Recipe | Package, folder: Path) -> Entries:
    entries = {}
    for key, value in plain(recipe.values).items():
        leaves = (
            {(key, entry): item for entry, item in value.items()} if isinstance(value, Mapping) else {(key,): value}
        )
        for path, leaf in leaves.items():
            origin = recipe.origins.get(".".join(path))
            source = origin.source if origin else ""
            remark = (
                f"from {source}" if source.startswith("vehicle.") else source * (source in (ESTIMATED, SIZED, DERIVED))
            )
            if leaf is not None:
                entries[".".join(map(_key, path))] = (_text(leaf, folder), remark)
    return entries


def _lines(name: str, entries: Entries) -> Iterator[str]:
    if entries and name:
        yield f"\n[{name}]"
    for key, (text, remark) in entries.items():
        yield f"{key} = {text}".ljust(COMMENT_COLUMN) + f"  # {remark}" if remark else f"{key} = {text}"


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else json.dumps(key, ensure_ascii=False)


def _text(value: Any, folder: Path) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_key(key)} = {_text(item, folder)}" for key, item in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(_text(item, folder) for item in value) + "]"
    if isinstance(value, float):
        return repr(float(f"{value:z.{DIGITS}g}"))
    return json.dumps(_relative(value, folder) if isinstance(value, Path) else value, ensure_ascii=False)


def _relative(path: Path, folder: Path) -> str:
    return Path(os.path.relpath(path, folder)).as_posix()
