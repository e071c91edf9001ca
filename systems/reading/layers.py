"""Tables of values that lie over each other: a file over the one that it extends, and `--set` over them all."""

from __future__ import annotations

import os
import tomllib
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from cosim.errors import InputError, suggest

OVERRIDES = "--set"


@dataclass(frozen=True)
class Layer:
    """A table of values, with the name that errors give it and the folder that its paths start from."""

    origin: str
    folder: Path
    values: Mapping[str, Any]
    scope: str = ""
    source: str = OVERRIDES
    """Who gave the values, as `cosim show` names it."""

    @property
    def place(self) -> str:
        return f"{self.origin}: [{self.scope}]" if self.scope else f"{self.origin}:"

    def table(self, *keys: str, without: Collection[str] = ()) -> Layer:
        """The table under these keys, empty if there is none."""
        values, scope = self.values, self.scope
        for key in keys:
            values = values.get(key, {})
            if not isinstance(values, Mapping):
                place = replace(self, scope=scope).place
                raise InputError(f'{place} "{key}" must be a table of keys, not {values!r}.')
            scope = f"{scope}.{key}" if scope else key
        kept = {key: value for key, value in values.items() if key not in without} if without else dict(values)
        return Layer(self.origin, self.folder, kept, scope, self.source)

    def require_known(self, known: Collection[str]) -> None:
        for key in self.values:
            if key not in known:
                raise InputError(f'{self.place} has no key "{key}". {suggest(key, known)}')

    def text(self, key: str) -> str:
        """The value of a key that must be text."""
        if not isinstance(value := self.values[key], str | os.PathLike):
            raise InputError(f"{self.place} {key} must be text, not {value!r}.")
        return os.fspath(value)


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


def overrides_layer(overrides: Mapping[str, Any], origin: str, folder: Path = Path(), source: str = OVERRIDES) -> Layer:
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
    return Layer(origin, folder, root, source=source)


def tables(layers: Sequence[Layer], *keys: str, without: Collection[str] = ()) -> list[Layer]:
    """The same table from each layer."""
    return [layer.table(*keys, without=without) for layer in layers]
