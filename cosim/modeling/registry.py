"""Find classes by the names of their files, so that adding one touches nothing else."""

from __future__ import annotations

import functools
import importlib
import pkgutil
from typing import TypeVar

from cosim.errors import no_such

T = TypeVar("T")


@functools.cache
def _names(package: str) -> tuple[str, ...]:
    modules = pkgutil.iter_modules(importlib.import_module(package).__path__)
    return tuple(sorted(module.name.replace("_", "-") for module in modules if not module.name.startswith("_")))


def names(package: str) -> list[str]:
    """The public modules of a package, with hyphens for underscores."""
    return list(_names(package))


def find(package: str, name: str, base: type[T], kind: str) -> type[T]:
    """The last subclass of `base` that the named module defines."""
    if name not in names(package):
        raise no_such(kind, name, names(package))
    module = importlib.import_module(f"{package}.{name.replace('-', '_')}")
    classes = [c for c in vars(module).values() if isinstance(c, type) and c.__module__ == module.__name__]
    return [c for c in classes if issubclass(c, base)][-1]
