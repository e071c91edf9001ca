"""Merge the tables that speak of one part into its recipe."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from cosim.errors import InputError, located
from cosim.files.tables import ColumnNames
from cosim.modeling.parameters import File, Option
from systems.reading.layers import Layer, dotted
from systems.resolving.description import ESTIMATED, Origin, Package, Recipe
from systems.resolving.plausible import is_users

# The keys beside `fmu` that are not parameters. A parameter with such a name goes under `parameters`.
FMU_OPTIONS = ("ports", "interface", "isolate", "timeout", "log")
Finder = Callable[[Any, Path], type[Any]]


def origin_of(layer: Layer) -> Origin:
    return Origin(layer.source, layer.place, layer.scope)


def _fits(value: Any, old: Any, new: Any) -> bool:
    """Whether a value of one model's parameter means the same to another model."""
    if not isinstance(new, Option) or getattr(old, "unit", new.unit) != new.unit:
        return False
    if isinstance(new, File | ColumnNames):
        return old is new
    try:
        new.parse(value)
    except InputError:
        return False
    return True


def switch(recipe: Recipe, kind: type[Any], place: str) -> None:
    """Change the class, and keep the values that the new one shares with the old one."""
    if recipe.kind is not None and kind is not recipe.kind:
        old, new = recipe.kind.declared, kind.declared
        _keep(recipe, [key for key, value in recipe.values.items() if _fits(value, old.get(key), new.get(key))])
    recipe.kind, recipe.place = kind, place


def _keep(recipe: Recipe, keys: Sequence[str]) -> None:
    recipe.values = {key: recipe.values[key] for key in keys}
    recipe.origins = {key: origin for key, origin in recipe.origins.items() if key.partition(".")[0] in recipe.values}


def _fills_a_gap(recipe: Recipe, key: str, layer: Layer) -> bool:
    """Whether the user or a spec sheet gave a value that the table's file leaves out."""
    left_out, file = getattr(recipe.kind, "_left_out_by", None), layer.values["file"]
    if left_out is None or not isinstance(file, str | Path) or key not in recipe.origins:
        return False
    origin = recipe.origins[key]
    return (is_users(origin) or origin.source == ESTIMATED) and key in left_out(layer.folder / file)


def update(recipe: Recipe, layer: Layer) -> None:
    """Lay a table over a recipe."""
    if "file" in layer.values:  # A file replaces what earlier tables said of the values that it holds.
        held = getattr(recipe.kind, "held_by_file", ())
        _keep(recipe, [key for key in recipe.values if key not in held or _fills_a_gap(recipe, key, layer)])
    declared = getattr(recipe.kind, "declared", {})
    for key, value in layer.values.items():
        before = recipe.values.get(key)
        if isinstance(value, Mapping) and isinstance(before, Mapping):
            value = {**before, **value}
        elif isinstance(value, str) and isinstance(declared.get(key), File):
            value = layer.folder / value
        recipe.values[key] = value
    keys = [*layer.values, *(key for key, _ in dotted(layer.values))]
    recipe.origins |= dict.fromkeys(keys, origin_of(layer))
    if layer.values or not recipe.place:
        recipe.place = layer.place


def recipe_for(kind: type[Any], layers: Sequence[Layer]) -> Recipe:
    """The recipe for one class, from its table in each layer."""
    recipe = Recipe(kind)
    for layer in layers:
        update(recipe, layer)
    return recipe


def gather(layers: Sequence[Layer], find: Finder, key: str = "model") -> Recipe:
    """The recipe for tables in which `key` may name the class. A table may come before the one that names it."""
    kinds = {}
    for index, layer in enumerate(layers):
        if key in layer.values:
            with located(layer.place):
                kinds[index] = find(layer.values[key], layer.folder)
    recipe = Recipe(next(iter(kinds.values()), None))
    for index, layer in enumerate(layers):
        if index in kinds:
            switch(recipe, kinds[index], layer.place)
        update(recipe, layer.table(without=[key]))
    return recipe


def gather_fmu(layers: Sequence[Layer]) -> Package:
    """The FMU that the last of these tables with an `fmu` names."""
    named = [layer for layer in layers if "fmu" in layer.values][-1]
    return fmu_in(named.folder / named.text("fmu"), origin_of(named), layers)


def fmu_in(file: Path, origin: Origin, layers: Sequence[Layer]) -> Package:
    """An FMU with the parameters and the options in its tables."""
    package = Package(file, origin, options={"ports": {}})
    for layer in layers:
        if layer.scope.endswith(".parameters"):
            add_values(package, layer)
            continue
        add_values(package, layer.table(without=["fmu", "parameters", *FMU_OPTIONS]))
        add_values(package, replace(layer.table("parameters"), scope=layer.scope))
        package.options["ports"] |= dotted(layer.table("ports").values)
        package.options |= {key: layer.values[key] for key in FMU_OPTIONS[1:] if key in layer.values}
    return package


def add_values(package: Package, layer: Layer) -> None:
    """Lay a table over a package's values."""
    for key, value in dotted(layer.values):
        package.values[key], package.origins[key] = value, origin_of(layer)
