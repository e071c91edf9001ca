"""A vehicle's recipes while they are being resolved, and what the parts that they describe would do."""

from __future__ import annotations

import pickle
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from components.suspension import Suspension
from cosim import CosimWarning, InputError
from systems.reading.layers import Layer
from systems.resolving.description import Connection, Origin, Recipe
from systems.resolving.instances import make
from systems.resolving.recipes import update
from systems.vehicles.slots import Axles

PROBING_RACK = 0.002  # m; enough to measure an axle, and any linkage assembles with it


class UnknownError(InputError):
    """A model does not tell what sizing needs to know of it."""


class Reported(dict[str, Any]):
    """The duties of one part. To ask for one that it does not report is an `UnknownError`."""

    part = ""

    def __missing__(self, duty: str) -> Any:
        raise UnknownError(f"the model of {self.part} does not report its {duty.replace('_', ' ')}.")


def is_built_in(kind: type[Any] | None) -> bool:
    return kind is not None and kind.__module__.startswith("components.")


def same(one: Any, other: Any) -> bool:
    """Whether two numbers or arrays agree to rounding."""
    try:
        return np.shape(one) == np.shape(other) and bool(np.allclose(one, other, rtol=1e-9, atol=0))
    except (TypeError, ValueError):
        return False


@dataclass
class Draft:
    """`recipes` holds the slots' equation models, and `listed` the further parts that have one."""

    axles: Axles
    environment: Mapping[str, Any]
    listed: Mapping[str, Recipe] = field(default_factory=dict)
    connections: list[Connection] = field(default_factory=list)
    recipes: dict[str, Recipe] = field(default_factory=dict)
    written: dict[str, set[str]] = field(default_factory=dict)
    """Each part's keys in the layer that is being resolved. What a user wrote there wins over any sizing."""
    before_swap: dict[str, Draft] = field(default_factory=dict)
    """For each part that was swapped, the vehicle as it was. A model that reports no duties inherits them."""
    memory: dict[object, Any] = field(default_factory=dict)

    @property
    def gravity(self) -> float:
        return float(self.environment["gravity"])

    def copy(self) -> Draft:
        recipes = {name: Recipe(r.kind, r.place, dict(r.values), dict(r.origins)) for name, r in self.recipes.items()}
        written = {name: set(keys) for name, keys in self.written.items()}
        return replace(self, recipes=recipes, written=written, before_swap=dict(self.before_swap))

    def names(self, slot: str, axle: str | None = None) -> Iterator[str]:
        """The parts of a slot that has one for each wheel, on one axle or on all."""
        wheels = [wheel for name, wheels in self.axles.items() if axle in (None, name) for wheel in wheels]
        return (f"{slot}.{wheel}" for wheel in wheels if f"{slot}.{wheel}" in self.recipes)

    def recipe(self, name: str) -> Recipe:
        if name not in self.recipes and name not in self.listed:
            raise UnknownError(f"this vehicle has no {name}.")
        return self.recipes.get(name) or self.listed[name]

    def instance(self, recipe: Recipe) -> Any:
        """A part to look at. It does not warn, since the part that is built will."""
        assert recipe.kind is not None
        if issubclass(recipe.kind, Suspension):
            recipe = replace(recipe, values={**recipe.values, "rack_travel": PROBING_RACK})
        try:
            key: object = (recipe.kind, pickle.dumps(recipe.values))
        except (pickle.PicklingError, AttributeError, TypeError):
            key = object()
        if key not in self.memory:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", CosimWarning)
                self.memory[key] = make(recipe, {**self.environment, "axles": dict(self.axles)})
        return self.memory[key]

    def part(self, name: str) -> Any:
        """The part as it stands. An axle has only a little rack travel."""
        return self.instance(self.recipe(name))

    def value(self, name: str, key: str) -> Any:
        """A parameter of a part or, if its model has none of that name, of the model that it replaced."""
        part = self.part(name)
        if key in part.members:
            return part[key]
        if name in self.before_swap:
            return self.before_swap[name].value(name, key)
        raise UnknownError(f"the model of {name} has no {key}.")

    def duties(self, name: str, **place: float) -> Reported:
        """What a part does at a place."""
        part = self.part(name)
        if (key := (part, *place.items())) not in self.memory:
            self.memory[key] = _duties_of(part, place)
        inherits = not self.memory[key] and name in self.before_swap
        reported = Reported(self.before_swap[name].duties(name, **place) if inherits else self.memory[key])
        reported.part = name
        return reported

    def resize(self, name: str, duties: Mapping[str, Any], origin: Origin) -> None:
        """Let a part that stays do other duties."""
        part, recipe = self.part(name), self.recipe(name)
        if callable(getattr(type(part), "sized", None)):
            self.change(name, part.sized(duties, recipe.values), origin)

    def change(self, name: str, values: Mapping[str, Any], origin: Origin) -> None:
        """Give a part those of these values that its model has, that differ, and that the user has not written."""
        part, written = self.part(name), self.written.get(name, set())
        changed = {}
        for key, value in values.items():
            if key not in part.members:
                continue
            if isinstance(value, Mapping):
                changed[key] = {k: v for k, v in value.items() if f"{key}.{k}" not in written}
            elif key not in written and not same(value, part[key]):
                changed[key] = value
        lay_over(self.recipes[name], changed, origin)


def lay_over(recipe: Recipe, values: Mapping[str, Any], origin: Origin) -> None:
    """Give a recipe values that no table holds."""
    place = recipe.place
    update(
        recipe, Layer(origin.place.partition(": ")[0].rstrip(":"), Path(), plain(values), origin.scope, origin.source)
    )
    recipe.place = place


def plain(value: Any) -> Any:
    """The value with lists and floats in the place of NumPy's types, as a file would hold it."""
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def _duties_of(part: Any, place: Mapping[str, float]) -> Mapping[str, Any]:
    if not callable(getattr(type(part), "duties", None)):
        return {}
    try:
        return dict(part.duties(place))
    except Exception:
        if is_built_in(type(part)):
            raise
        return {}  # The method is inherited, and this model's equations need a run: they read a table, say.
