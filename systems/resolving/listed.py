"""The parts, connections and ports that a file lists by name."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

from cosim.errors import InputError, located
from systems.reading.classes import model_class
from systems.reading.layers import Layer, overrides_layer, tables
from systems.reading.targets import Target, locate, read
from systems.resolving.description import Connection, Description, Exposure, Package, Recipe
from systems.resolving.recipes import FMU_OPTIONS, gather, gather_fmu

SOURCES = ("model", "fmu", "system")
Describer = Callable[[Target], Description]


def names(layers: Sequence[Layer]) -> list[str]:
    """The names of the listed parts."""
    return list(dict.fromkeys(name for layer in layers for name in layer.table("components").values))


def _layers_of(name: str, layers: Sequence[Layer]) -> list[Layer]:
    """One table for each layer, with the part's parameters beside its source. `[name]` also gives parameters."""
    found = []
    for layer in layers:
        entry = layer.table("components", name)
        entry.require_known([*SOURCES, "parameters", *FMU_OPTIONS])
        if len(entry.values.keys() & set(SOURCES)) > 1:
            raise InputError(f"{entry.place} takes only one of {', '.join(SOURCES)}.")
        found += [entry.table(without=["parameters"]), entry.table("parameters"), layer.table(name)]
    return [layer for layer in found if layer.values]


def part(name: str, whole: Target, describe: Describer) -> Recipe | Package | Description:
    """What a target says of one of its listed parts. Tables from before its kind of source changed do not count."""
    layers = _layers_of(name, whole.layers)
    sources = [(index, key) for index, layer in enumerate(layers) for key in SOURCES if key in layer.values]
    if not sources:
        raise InputError(f"{layers[0].place if layers else name} needs one of {', '.join(SOURCES)}.")
    last, source = sources[-1]
    if source == "system":
        return describe(_nested(layers[last], layers[last + 1 :], whole))
    changed = max((index + 1 for index, key in sources if key != source), default=0)
    layers = layers[next(index for index, _ in sources if index >= changed) :]
    return gather_fmu(layers) if source == "fmu" else gather(layers, model_class)


def _nested(entry: Layer, later: Sequence[Layer], whole: Target) -> Target:
    """The target that a part's `system` key names, under the tables that follow that key."""
    with located(entry.place):
        path = locate(entry.text("system"), entry.folder)
    overrides = [overrides_layer(layer.values, layer.origin, layer.folder, layer.source) for layer in later]
    return read(path, overrides or [entry.table(without=entry.values)], (*whole.parents, whole.path.resolve()))


def connections(layers: Sequence[Layer]) -> Iterator[Connection]:
    """What `connections` lists."""
    for layer in layers:
        pairs = layer.values.get("connections", [])
        for pair in pairs if isinstance(pairs, list) else [pairs]:
            if not isinstance(pair, list) or len(pair) != 2 or not all(isinstance(end, str) for end in pair):
                raise InputError(f'{layer.place} connections must be pairs such as ["a.out", "b.in"], not {pair!r}.')
            yield Connection(pair[0], pair[1], layer.place)


def ports(layers: Sequence[Layer]) -> Iterator[Exposure]:
    """What `[ports]` lists."""
    for table in tables(layers, "ports"):
        for name, paths in table.values.items():
            yield Exposure(name, [str(path) for path in (paths if isinstance(paths, list) else [paths])], table.place)
