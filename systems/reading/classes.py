"""The classes that a file names: built-in models, and those in a user's modules."""

from __future__ import annotations

import importlib
import sys
from pathlib import Path
from typing import Any

import components
from cosim.errors import InputError, no_such
from cosim.files.guard import note_read
from cosim.modeling.component import Part
from systems.reading.user_modules import module_in


def import_class(name: str, folder: Path) -> type[Part]:
    """The class named by `module:Class`. The module may be a file in `folder`."""
    module_name, _, class_name = name.rpartition(":")
    file = (folder / f"{module_name.removesuffix('.py')}.py").absolute()
    known = set(sys.modules)
    try:
        module, helpers = module_in(file) if file.is_file() else (importlib.import_module(module_name), [])
    except Exception as error:
        raise InputError(f'cannot import "{module_name}": {type(error).__name__}: {error}') from error
    imported = [module, *(sys.modules[key] for key in sys.modules.keys() - known)]
    note_read(*helpers, *filter(None, (getattr(each, "__file__", None) for each in imported)))
    classes = {k: v for k, v in vars(module).items() if isinstance(v, type) and issubclass(v, Part)}
    if class_name not in classes:
        raise no_such(f"component in {module_name} called", class_name, classes)
    return classes[class_name]


def model_class(model: Any, folder: Path, kind: str | None = None) -> type[Part]:
    """The class for a `model` key: a class, `module:Class`, or a built-in name, as `kind/name` if it is shared."""
    if isinstance(model, type) and issubclass(model, Part):
        return model
    if not isinstance(model, str):
        raise InputError(f"model must be a name or a class of component, not {model!r}.")
    if ":" in model:
        return import_class(model, folder)
    if kind is not None and "/" not in model:
        return components.model(kind, model)
    known = [f"{kind}/{name}" for kind in components.kinds() for name in components.models(kind)]
    matches = [name for name in known if model in (name, name.partition("/")[2])]
    if not matches:
        raise no_such("model", model, [name.partition("/")[2] for name in known])
    if len(matches) > 1:
        raise InputError(f'"{model}" is the name of several models. Say which: {", ".join(matches)}.')
    return components.model(*matches[0].split("/"))
