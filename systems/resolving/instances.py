"""Make what a recipe describes."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from cosim.errors import InputError, located
from cosim.files.guard import note_read
from cosim.modeling.parameters import Option, files_given
from systems.reading.layers import dotted
from systems.reading.sharing import shared
from systems.resolving.description import Recipe


def _instance(kind: type[Any], values: Mapping[str, Any]) -> Any:
    instance = kind(**values)
    note_read(*files_given(instance))
    return instance


def make(recipe: Recipe, offered: Mapping[str, Any] | None = None) -> Any:
    """The instance. It takes those of the `offered` values that it declares and was not given."""
    kind = recipe.kind
    assert kind is not None
    declared = kind.declared
    values = {key: value for key, value in (offered or {}).items() if isinstance(declared.get(key), Option)}
    for key, value in recipe.values.items():
        if key not in declared and isinstance(value, Mapping):
            values |= dotted(value, key + ".")
        else:
            values[key] = value
    try:
        instance = shared(kind, values, lambda: _instance(kind, values))
    except InputError as error:
        origin = recipe.origins.get((error.key or "").partition(".")[0])
        with located(origin.place if origin else recipe.place):
            raise
    return instance


def changed(instance: Any, **changes: Any) -> Any:
    """`instance.replace`, which equal loads share."""
    return shared(instance, changes, lambda: instance.replace(**changes))
