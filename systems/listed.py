"""The parts and connections that a file lists by name, under `components` and `connections`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from cosim import InputError, System
from cosim.component import Part
from cosim.errors import located
from systems import imported
from systems.layers import Layer, overrides_layer
from systems.parts import gather, model_class

SOURCES = ("model", "fmu", "system")


def names(layers: Sequence[Layer]) -> list[str]:
    """The names of the listed parts."""
    return list(dict.fromkeys(name for layer in layers for name in layer.table("components").values))


def _layers_of(name: str, layers: Sequence[Layer]) -> list[Layer]:
    """One table for each layer, with the part's parameters beside its source. `[name]` also gives parameters."""
    found = []
    for layer in layers:
        entry = layer.table("components", name)
        entry.require_known([*SOURCES, "parameters", *imported.KEYS])
        if len(entry.values.keys() & set(SOURCES)) > 1:
            raise InputError(f"{entry.place} takes only one of {', '.join(SOURCES)}.")
        found += [entry.table(without=["parameters"]), entry.table("parameters"), layer.table(name)]
    return [layer for layer in found if layer.values]


def _make(name: str, layers: Sequence[Layer], offered: Mapping[str, Any]) -> Part | System:
    sources = [(index, key) for index, layer in enumerate(layers) for key in SOURCES if key in layer.values]
    if not sources:
        raise InputError(f"{layers[0].place if layers else name} needs one of {', '.join(SOURCES)}.")
    source = sources[-1][1]
    first = max((index + 1 for index, key in sources if key != source), default=0)
    layers = layers[next(index for index, _ in sources if index >= first) :]
    if source == "fmu":
        return imported.make_fmu(layers)
    if source == "system":
        from systems.loading import load_nested

        index = max(i for i, layer in enumerate(layers) if "system" in layer.values)
        values = [overrides_layer(layer.values, layer.origin, layer.folder) for layer in layers[index + 1 :]]
        return load_nested(layers[index], values)
    part: Part = gather(layers, model_class).make(offered)
    return part


def add_parts(system: System, layers: Sequence[Layer], offered: Mapping[str, Any]) -> list[str]:
    """Add the listed parts, and return their names."""
    for name in names(layers):
        part = _make(name, _layers_of(name, layers), offered)
        with located(f"{layers[-1].origin}: [components]"):
            system.add(name, part)
    return names(layers)


def connect(system: System, layers: Sequence[Layer]) -> None:
    """Make the listed connections, and expose what `[ports]` names."""
    for layer in layers:
        pairs = layer.values.get("connections", [])
        with located(layer.place):
            for pair in pairs if isinstance(pairs, list) else [pairs]:
                if not isinstance(pair, list) or len(pair) != 2 or not all(isinstance(end, str) for end in pair):
                    raise InputError(f'connections must be pairs such as ["a.out", "b.in"], not {pair!r}.')
                system.connect(*pair)
    for table in (layer.table("ports") for layer in layers):
        for name, paths in table.values.items():
            with located(table.place):
                system.expose(name, *map(str, paths if isinstance(paths, list) else [paths]))
