"""What is built in, and what a part looks like from outside."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

import components
from cosim import Curve, Input, InputError, Parameter, Setting, Table
from cosim.errors import no_such
from cosim.modeling.component import Part
from cosim.modeling.parameters import Option
from cosim.modeling.settings import MASTERS
from systems import maneuvers
from systems.reading.classes import model_class
from systems.reading.layers import overrides_layer
from systems.reading.targets import catalogue, locate, read_layers
from systems.resolving.description import Recipe
from systems.resolving.recipes import recipe_for


def summary(subject: object) -> str:
    """The first paragraph of the docstring of a class or of one part."""
    kind = subject if isinstance(subject, type) else type(subject)
    return " ".join((subject.__doc__ or kind.__name__).partition("\n\n")[0].split())


def groups() -> list[str]:
    """What `contents` can list."""
    return ["systems", "maneuvers", "masters", *components.kinds()]


def contents(group: str) -> dict[str, str]:
    """The names in a group, each with one line about it."""
    if group == "systems":
        return {name: read_layers(locate(name))[-1].values.get("description", "") for name in catalogue()}
    if group == "maneuvers":
        return {name: summary(maneuvers.find(name)) for name in maneuvers.names()}
    if group == "masters":
        return dict(MASTERS)
    if group not in groups():
        raise no_such("kind", group, groups())
    return {name: summary(components.model(group, name)) for name in components.models(group)}


def built_in(name: str, values: Mapping[str, Any]) -> Recipe | None:
    """The recipe of the model or maneuver of this name, or None if the name is a target's."""
    if name in catalogue() or (Path(name).suffix and ":" not in Path(name).name):
        return None
    if name in components.kinds():
        raise InputError(
            f'"{name}" is a kind of component. Name one of its models: {", ".join(components.models(name))}.'
        )
    models = [model for kind in components.kinds() for model in components.models(kind)]
    if not set(name) & set(":/") and name not in (known := {*catalogue(), *maneuvers.names(), *models}):
        raise no_such("system, maneuver or model", name, known)
    kind = maneuvers.find(name) if name in maneuvers.names() else model_class(name, Path())
    return recipe_for(kind, [overrides_layer(values, name)])


def _range(option: Option) -> str:
    if isinstance(option, Parameter):
        return ", ".join(f"{sign} {bound:g}" for sign, bound in option.bounds.items())
    return " | ".join(map(str, option.choices)) if isinstance(option, Setting) else ""


def part(name: str, shown: Part) -> dict[str, Any]:
    """A part's parameters and ports as plain data."""
    parameters = []
    for key, option in shown.members.items():
        if isinstance(option, Option):
            value = shown[key]
            if isinstance(value, Curve):
                value = np.column_stack([value.x.values, value.y.values])
            unit = f"{option.unit} over {option.x_unit}" if isinstance(option, Table) else option.unit
            common = {"unit": "" if unit == "1" else unit, "range": _range(option), "description": option.doc}
            group = isinstance(option, Parameter) and isinstance(value, dict)
            values = {f"{key}.{entry}": item for entry, item in value.items()} if group else {key: value}
            parameters += [{"name": entry, "value": item, **common} for entry, item in values.items()]
    ports = [
        {
            "name": key,
            "direction": "input" if isinstance(port, Input) else "output",
            "type": port.dtype.__name__ + (str(list(port.shape)) if port.shape else ""),
            "unit": "" if port.unit == "1" else port.unit,
            "description": port.doc,
        }
        for key, port in sorted(
            [*shown.inputs.items(), *shown.outputs.items()], key=lambda item: item[0].split(".")[:-1]
        )
    ]
    return {
        "name": name,
        "description": summary(shown),
        "parameters": parameters,
        "ports": ports,
    }


def brief(value: Any) -> str:
    """A value as short text."""
    if isinstance(value, np.ndarray | list | tuple):
        items = [brief(item) for item in value[:8]]
        return f"[{', '.join(items)}{', ...' if len(value) > 8 else ''}]"
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:g}" if isinstance(value, float) else "" if value is None else str(value)
