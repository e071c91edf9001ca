"""Which tables speak of which of a vehicle's parts, and which model each one gets."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import components
from cosim import Component, InputError
from systems.reading.classes import model_class
from systems.reading.layers import Layer
from systems.resolving.description import Package, Recipe
from systems.resolving.recipes import gather, gather_fmu
from systems.vehicles.slots import SLOTS, Axles, positions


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


def _split_black_box(slot: str, layers: Sequence[Layer]) -> tuple[list[Layer], list[Layer]]:
    """The tables up to the last equation model, and those from a black box after it, if there is one."""
    cut = len(layers)
    for index, layer in enumerate(layers):
        if "fmu" in layer.values:
            cut = min(cut, index)
        elif "model" in layer.values:
            kind = gather([layer], lambda model, folder: model_class(model, folder, slot)).kind
            cut = len(layers) if kind and issubclass(kind, Component) else min(cut, index)
    return list(layers[:cut]), list(layers[cut:])


def slot_recipe(slot: str, layers: Sequence[Layer]) -> Recipe:
    """The recipe of the part that these tables describe."""
    recipe = gather(layers, lambda model, folder: model_class(model, folder, slot))
    if recipe.kind is None:
        raise InputError(f"{layers[0].place} needs a model. Choose from: {', '.join(components.models(slot))}.")
    return recipe


def fill_slots(layers: Sequence[Layer], axles: Axles) -> tuple[dict[str, Recipe], dict[str, Recipe | Package]]:
    """Each part's equation model, and the black boxes that replace some. A slot that no table speaks of is empty."""
    models: dict[str, Recipe] = {}
    boxes: dict[str, Recipe | Package] = {}
    for slot in SLOTS:
        for name, scopes in positions(slot, axles).items():
            own, box = _split_black_box(slot, layers_of(slot, scopes, layers, axles))
            if box and not own:
                raise InputError(f"{box[0].place} a black box takes a model's place, so extend a vehicle that has one.")
            if own:
                models[name] = slot_recipe(slot, own)
            if box:
                is_fmu = any("fmu" in layer.values for layer in box)
                boxes[name] = gather_fmu(box) if is_fmu else slot_recipe(slot, box)
    return models, boxes
