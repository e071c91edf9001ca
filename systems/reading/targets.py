"""From a target, which is a catalogue name or a file, to its layers."""

from __future__ import annotations

import copy
import functools
import os
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cosim.errors import InputError, suggest
from cosim.files.text import read_text
from systems.reading.layers import Layer
from systems.reading.sharing import shared

FORMAT = 1
CATALOGUE = Path(__file__).parent.parent / "catalogue"
PACKAGES = (".fmu", ".ssp", ".ssd")
MAX_FILE = 4 << 20
MAX_DEPTH = 20


@dataclass(frozen=True)
class Target:
    """A file that has been read, with the layers that lie over it."""

    path: Path
    layers: list[Layer]
    """The one that all others extend comes first, and the overrides last. A package has only overrides."""
    parents: tuple[Path, ...] = ()
    """The systems that this one is a part of."""

    @property
    def is_package(self) -> bool:
        return self.path.suffix.lower() in PACKAGES


def read(path: Path, overrides: Sequence[Layer], parents: tuple[Path, ...] = ()) -> Target:
    """The layers of a file, with further ones over them."""
    if parents and path.resolve() in parents:
        raise InputError(f"{path}: the system contains itself.")
    own = [] if path.suffix.lower() in PACKAGES else shared("layers", str(path), lambda: read_layers(path))
    return Target(path, [*own, *overrides], parents)


@functools.cache
def catalogue() -> tuple[str, ...]:
    """The names of the built-in systems."""
    return tuple(sorted(path.stem for path in CATALOGUE.glob("*.toml")))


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
    layer = Layer(origin, path.parent, values, source=path.name if path.parent == CATALOGUE else origin)
    if "extends" not in values:
        return [layer]
    try:
        base = locate(layer.text("extends"), path.parent)
    except InputError as error:
        raise InputError(f"{origin}: extends: {error}") from None
    return [*read_layers(base, depth + 1), layer.table(without=["extends"])]


def file_named(value: Any, folder: Path) -> tuple[Path, str] | None:
    """The file that a value names, if it names one, and what follows it in `module:Class`."""
    if isinstance(value, str | os.PathLike) and (text := os.fspath(value)) not in catalogue():
        module, colon, name = text.rpartition(":")
        for file, rest in ((text, ""), (module.removesuffix(".py") + ".py", colon + name)):
            if os.path.isfile(folder / file):  # noqa: PTH113 - Path.is_file raises on a name that is too long.
                return Path(os.path.abspath(folder / file)), rest  # noqa: PTH100 - links must stay as they are.
    return None


def leaves(value: Any) -> Iterator[Any]:
    """All that is in nested tables and lists."""
    if isinstance(value, float | int | str) or not isinstance(value, list | tuple | Mapping):
        yield value
    else:
        for item in value if isinstance(value, list | tuple) else value.values():
            yield from leaves(item)


def files_named(value: Any, folder: Path) -> list[Path]:
    """Every file that nested tables and lists name, each followed by those that it names itself.

    Any text that is the path of a file counts, since a user's own component may read one by any key.
    """
    return list(shared("files", (value, str(folder)), lambda: _files_named(value, folder)))


def _files_named(value: Any, folder: Path) -> list[Path]:
    found: dict[Path, None] = {}

    def visit(value: Any, folder: Path) -> None:
        for leaf in dict.fromkeys(leaf for leaf in leaves(value) if isinstance(leaf, str | os.PathLike)):
            if (named := file_named(leaf, folder)) is None or (file := named[0]) in found:
                continue
            found[file] = None
            if file.suffix.lower() == ".toml":
                with suppress(tomllib.TOMLDecodeError):
                    visit(_parsed(read_text(file, MAX_FILE)), file.parent)
            elif file.suffix.lower() == ".ssd":
                visit(list((file.parent / "resources").rglob("*")), folder)

    visit(value, folder)
    return list(found)
