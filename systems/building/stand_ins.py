"""The equations that take the place of one of our own FMUs while a vehicle is trimmed."""

from __future__ import annotations

import contextlib
from typing import Any

import numpy as np

import components
from cosim import InputError, Parameter, System
from cosim.modeling.component import Part
from fmus import Fmu
from fmus.importer.part import binding_of


def stand_in(fmu: Fmu, old: Part | System) -> Any:
    """Models that trim as the FMU would, under the names of those that it replaces."""
    if not isinstance(old, System):
        return _like(fmu, "", old)
    twin = old.copy()
    for name, model in old.parts.items():
        twin.replace(name, _like(fmu, f"{name}.", model))
    return twin


def _like(fmu: Fmu, prefix: str, model: Part) -> Part:
    """The built-in model that the FMU was made from, or else `model`, with the FMU's values where they suit it."""
    module, settings = binding_of(fmu).description.origins.get(prefix, ("", {}))
    package, kind, name, *_ = *module.split("."), "", ""
    with contextlib.suppress(InputError):
        original = components.model(kind, name.replace("_", "-")) if package == "components" else type(model)
        if original is not type(model):
            model = original(**settings)
        elif package == "components" and settings:
            model = model.replace(**settings)
        if changes := _changed_values(fmu, prefix, model):
            model = model.replace(**changes)
    return model


def _changed_values(fmu: Fmu, prefix: str, model: Part) -> dict[str, Any]:
    changes: dict[str, Any] = {}
    for key, member in model.members.items():
        if not isinstance(member, Parameter):
            continue
        own = model[key]
        for entry, before in own.items() if isinstance(own, dict) else [("", own)]:
            name = f"{prefix}{key}.{entry}".rstrip(".")
            variable = binding_of(fmu).description.find(name)
            if variable and variable.dtype is float and variable.unit.unit == member.unit:
                value = fmu[name] if name in binding_of(fmu).starts else np.reshape(variable.start, variable.shape)
                if not np.array_equal(value, before):
                    changes[key] = {**changes.get(key, own), entry: value} if entry else value
    return changes
