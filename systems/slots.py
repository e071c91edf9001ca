"""Fill a vehicle's slots: which tables speak of which part, and which model each one gets."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import components
from cosim import Component, InputError
from cosim.component import Part
from systems.layers import Layer
from systems.parts import gather, model_class

# Each slot has one part, one for each axle, or one for each wheel.
SLOTS = {
    "chassis": "vehicle",
    "suspension": "axle",
    "tire": "wheel",
    "brake": "wheel",
    "abs": "wheel",
    "steering": "vehicle",
    "driveline": "vehicle",
    "aero": "vehicle",
    "road": "vehicle",
    "driver": "vehicle",
}
Axles = Mapping[str, Sequence[str]]


def read_axles(layers: Sequence[Layer]) -> Axles:
    """The axles from front to rear, each with its left and right wheel, or with one wheel in the middle."""
    axles: Axles = {"front": ["fl", "fr"], "rear": ["rl", "rr"]}
    for layer in layers:
        table = layer.table("axles")
        axles = {**axles, **table.values}
        for axle, wheels in table.values.items():
            if not isinstance(wheels, list) or len(wheels) not in (1, 2) or not all(isinstance(w, str) for w in wheels):
                raise InputError(f'{table.place} {axle} must list its one or two wheels, as in ["fl", "fr"].')
        names = [wheel for wheels in axles.values() for wheel in wheels]
        if len(set(names)) < len(names) or not all(name.isidentifier() for name in [*axles, *names]):
            raise InputError(f"{table.place} each axle and wheel needs a name of its own, of letters and digits.")
    return axles


def positions(slot: str, axles: Axles) -> dict[str, tuple[str, ...]]:
    """The names of a slot's parts, each with the sub-tables that speak of it, the widest first."""
    if SLOTS[slot] == "axle":
        return {f"{slot}.{axle}": (axle,) for axle in axles}
    if SLOTS[slot] == "wheel":
        return {f"{slot}.{wheel}": (axle, wheel) for axle, wheels in axles.items() for wheel in wheels}
    return {slot: ()}


def layers_of(slot: str, scopes: Sequence[str], layers: Sequence[Layer], axles: Axles) -> list[Layer]:
    """The tables for one part. A later layer wins over an earlier one, and within a layer the narrower table."""
    narrower = {scope for names in positions(slot, axles).values() for scope in names}
    found = []
    for layer in layers:
        found += [
            layer.table(slot, without=narrower),
            *(layer.table(slot, scope) for scope in dict.fromkeys(scopes)),
        ]
    return [_model_from_file(slot, layer) for layer in found if layer.values]


def _model_from_file(slot: str, layer: Layer) -> Layer:
    """Let a `file` with no `model` beside it pick the model whose class method `reads` accepts it."""
    if "file" in layer.values and not layer.values.keys() & {"model", "fmu"}:
        for name in components.models(slot):
            reads = getattr(components.model(slot, name), "reads", None)
            if reads and reads(layer.folder / layer.text("file")):
                return replace(layer, values={**layer.values, "model": name})
    return layer


def split_black_box(slot: str, layers: Sequence[Layer]) -> tuple[list[Layer], list[Layer]]:
    """The tables up to the last equation model, and those from a black box after it, if there is one."""
    cut = len(layers)
    for index, layer in enumerate(layers):
        if "fmu" in layer.values:
            cut = min(cut, index)
        elif "model" in layer.values:
            kind = gather([layer], lambda model, folder: model_class(model, folder, slot)).kind
            cut = len(layers) if kind and issubclass(kind, Component) else min(cut, index)
    return list(layers[:cut]), list(layers[cut:])


def make(slot: str, layers: Sequence[Layer], offered: Mapping[str, Any]) -> Part | None:
    """The part that these tables describe. A slot that no table speaks of stays empty."""
    if not layers:
        return None
    recipe = gather(layers, lambda model, folder: model_class(model, folder, slot))
    if recipe.kind is None:
        raise InputError(f"{layers[0].place} needs a model. Choose from: {', '.join(components.models(slot))}.")
    part: Part = recipe.make(offered)
    return part
