"""Make what a recipe describes."""

from __future__ import annotations

import pickle
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from cosim.errors import InputError, located
from cosim.files.guard import note_read
from cosim.modeling.parameters import Option, files_given
from systems.reading.layers import dotted
from systems.resolving.description import Recipe

_shared: ContextVar[dict[object, Any] | None] = ContextVar("shared", default=None)


@contextmanager
def sharing_parts() -> Iterator[None]:
    """Inside this block, equal values give the same part, so files are read and tables fitted only once."""
    token = _shared.set({})
    try:
        yield
    finally:
        _shared.reset(token)


def _instance(kind: type[Any], values: dict[str, Any]) -> Any:
    if (shared := _shared.get()) is None:
        return kind(**values)
    try:
        key = kind, pickle.dumps(values)
    except (pickle.PicklingError, AttributeError, TypeError):
        return kind(**values)
    if key not in shared:
        shared[key] = kind(**values)
    return shared[key]


def make(recipe: Recipe, offered: Mapping[str, Any] | None = None) -> Any:
    """The instance. It takes those of the `offered` values that it declares and was not given."""
    assert recipe.kind is not None
    declared = recipe.kind.declared
    values = {key: value for key, value in (offered or {}).items() if isinstance(declared.get(key), Option)}
    for key, value in recipe.values.items():
        if isinstance(value, Mapping) and key not in declared:
            values |= dotted(value, key + ".")
        else:
            values[key] = value
    try:
        instance = _instance(recipe.kind, values)
    except InputError as error:
        origin = recipe.origins.get((error.key or "").partition(".")[0])
        with located(origin.place if origin else recipe.place):
            raise
    note_read(*files_given(instance))
    return instance
