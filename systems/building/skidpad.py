"""Put a draft on the circle, to learn its gradients while its sheet is being met."""

from __future__ import annotations

import hashlib
import pickle
import warnings
from dataclasses import replace
from pathlib import Path

from components.driver.preview import Preview
from components.road.plane import Plane
from cosim import CosimWarning
from cosim.modeling.settings import Settings
from systems.building.build import build
from systems.maneuvers.constant_radius import ConstantRadius
from systems.resolving.description import Description, Recipe, SpecSheet, VehicleRecipes
from systems.resolving.sizing.draft import Draft, is_built_in
from systems.resolving.sizing.figures import AXLES
from systems.resolving.sizing.following import follow
from systems.vehicles.conditions import Environment, Start
from systems.vehicles.slots import SLOTS, positions
from systems.vehicles.vehicle import Vehicle

KEPT = 256
_measured: dict[object, dict[str, float | None]] = {}


def measure(draft: Draft) -> dict[str, float | None]:
    """The figures of `constant-radius` for the vehicle alone: in still air, on a level road, with the usual driver."""
    axles = {axle: draft.axles[axle] for axle in AXLES}
    own = {name for slot in SLOTS.keys() - {"abs", "road", "driver"} for name in positions(slot, axles)}
    alone = draft.copy()
    recipes = {name: recipe for name, recipe in alone.recipes.items() if name in own}
    alone = replace(alone, axles=axles, listed={}, recipes=recipes | {"road": Recipe(Plane), "driver": Recipe(Preview)})
    follow(alone, "[vehicle]")
    air = Recipe(Environment, values={key: value for key, value in draft.environment.items() if key != "wind"})
    if (key := _key(alone, air)) not in _measured:
        parts = VehicleRecipes(
            axles, air, Recipe(Start), Recipe(ConstantRadius), alone.recipes, {}, SpecSheet({}, {}, False)
        )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", CosimWarning)
            vehicle = build(Description("vehicle", "[vehicle]", [], Recipe(Settings), parts))
            assert isinstance(vehicle, Vehicle)
            figures = on_the_circle(vehicle)
        if len(_measured) >= KEPT:
            _measured.clear()
        _measured[key] = figures
    return _measured[key]


def on_the_circle(vehicle: Vehicle) -> dict[str, float | None]:
    """The figures of a vehicle whose maneuver is `constant-radius`, from its trial run."""
    assert isinstance(vehicle.maneuver, ConstantRadius)
    circle, trial = vehicle.maneuver.to_the_limit(vehicle)
    return circle.metrics(trial)


def _key(draft: Draft, air: Recipe) -> object:
    """Equal for drafts that run alike. A user's own model may change at any time, so it is never equal."""
    recipes = draft.recipes.values()
    if not all(is_built_in(recipe.kind) for recipe in recipes):
        return object()
    files = [value.read_bytes() for recipe in recipes for value in recipe.values.values() if isinstance(value, Path)]
    return hashlib.sha256(pickle.dumps([files, air.values, [(r.kind, r.values) for r in recipes]])).digest()
