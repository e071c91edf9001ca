"""System files as layers: a file lies over the one that it extends, and `--set` over them all."""

from __future__ import annotations

import copy
import functools
import os
import tomllib
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cosim.errors import InputError, suggest
from cosim.text import read_text

FORMAT = 1
CATALOGUE = Path(__file__).parent / "catalogue"
MAX_FILE = 4 << 20
MAX_DEPTH = 20


@dataclass(frozen=True)
class Layer:
    """A table of values, with the name that errors give it and the folder that its paths start from."""

    origin: str
    folder: Path
    values: Mapping[str, Any]
    scope: str = ""

    @property
    def place(self) -> str:
        return f"{self.origin}: [{self.scope}]" if self.scope else f"{self.origin}:"

    def table(self, *keys: str, without: Collection[str] = ()) -> Layer:
        """The table under these keys, empty if there is none."""
        layer = self
        for key in keys:
            values = layer.values.get(key, {})
            if not isinstance(values, Mapping):
                raise InputError(f'{layer.place} "{key}" must be a table of keys, not {values!r}.')
            layer = Layer(self.origin, self.folder, values, f"{layer.scope}.{key}".lstrip("."))
        kept = {key: value for key, value in layer.values.items() if key not in without}
        return Layer(self.origin, self.folder, kept, layer.scope)

    def require_known(self, known: Collection[str]) -> None:
        for key in self.values:
            if key not in known:
                raise InputError(f'{self.place} has no key "{key}". {suggest(key, known)}')

    def text(self, key: str) -> str:
        """The value of a key that must be text."""
        if not isinstance(value := self.values[key], str | os.PathLike):
            raise InputError(f"{self.place} {key} must be text, not {value!r}.")
        return os.fspath(value)


def catalogue() -> list[str]:
    """The names of the built-in systems."""
    return sorted(path.stem for path in CATALOGUE.glob("*.toml"))


def locate(target: str | os.PathLike[str], folder: Path = Path()) -> Path:
    """The file of a catalogue name or a path."""
    name = os.fspath(target)
    if name in catalogue():
        return CATALOGUE / f"{name}.toml"
    if os.path.isfile(folder / name):  # noqa: PTH113 - Path.is_file raises on a name that is too long.
        return folder / name
    if Path(name).suffix:
        raise InputError(f"there is no file {folder / name}.")
    raise InputError(f'there is no system "{name}". {suggest(name, catalogue())}')


_parsed = functools.lru_cache(maxsize=32)(tomllib.loads)


def read_layers(path: Path, depth: int = 0) -> list[Layer]:
    """A system file's layers, the one that all others extend first."""
    origin = path.stem if path.parent == CATALOGUE else str(path)
    if depth > MAX_DEPTH:
        raise InputError(f"{origin}: the files extend each other in a circle.")
    try:
        values = copy.deepcopy(_parsed(read_text(path, MAX_FILE)))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{origin}: this is not valid TOML: {error}.") from None
    version = values.pop("format", None)
    if version is None:
        raise InputError(f"{origin}: the file must begin with format = {FORMAT}.")
    if version != FORMAT or isinstance(version, bool):
        raise InputError(f"{origin}: format = {version!r} is unknown; this release reads format = {FORMAT}.")
    layer = Layer(origin, path.parent, values)
    if "extends" not in values:
        return [layer]
    try:
        base = locate(layer.text("extends"), path.parent)
    except InputError as error:
        raise InputError(f"{origin}: extends: {error}") from None
    return [*read_layers(base, depth + 1), layer.table(without=["extends"])]


def dotted(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """The leaves of nested tables, by dotted key."""
    for key, value in values.items():
        if isinstance(value, Mapping):
            yield from dotted(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def parse_value(text: str) -> Any:
    """A number, a flag or a list as in TOML, and anything else as text."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (tomllib.TOMLDecodeError, RecursionError):
        return text.strip()


def overrides_layer(overrides: Mapping[str, Any], origin: str, folder: Path = Path()) -> Layer:
    """The layer for values by dotted key."""
    root: dict[str, Any] = {}
    for key, value in dotted(overrides):
        *tables, last = key.split(".")
        table = root
        for name in tables:
            table = table.setdefault(name, {})
            if not isinstance(table, dict):
                break
        if not isinstance(table, dict) or isinstance(table.get(last), dict):
            raise InputError(f'{origin}: "{key}" clashes with another key: a value cannot also be a table.')
        table[last] = value
    return Layer(origin, folder, root)


def tables(layers: Sequence[Layer], *keys: str, without: Collection[str] = ()) -> list[Layer]:
    """The same table from each layer."""
    return [layer.table(*keys, without=without) for layer in layers]
