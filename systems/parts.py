"""Make a part from the layers that speak of it."""

from __future__ import annotations

import importlib
import importlib.util
import pickle
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import components
from cosim.component import Part
from cosim.errors import InputError, located, no_such
from cosim.parameters import Configured, File, Option
from systems.layers import Layer, dotted

C = TypeVar("C", bound=Configured)
_shared: ContextVar[dict[object, Any] | None] = ContextVar("shared", default=None)


def import_class(name: str, folder: Path) -> type[Part]:
    """The class named by `module:Class`. The module may be a file in `folder`."""
    module_name, _, class_name = name.rpartition(":")
    file = (folder / f"{module_name.removesuffix('.py')}.py").absolute()
    try:
        if file.is_file():
            key = f"_cosim_user_{abs(hash((file, file.stat().st_mtime_ns)))}"
            if key not in sys.modules:
                _execute(key, file)
            module = sys.modules[key]
        else:
            module = importlib.import_module(module_name)
    except Exception as error:
        raise InputError(f'cannot import "{module_name}": {type(error).__name__}: {error}') from error
    classes = {k: v for k, v in vars(module).items() if isinstance(v, type) and issubclass(v, Part)}
    if class_name not in classes:
        raise no_such(f"component in {module_name} called", class_name, classes)
    return classes[class_name]


def _execute(key: str, file: Path) -> None:
    spec = importlib.util.spec_from_file_location(key, file)
    assert spec and spec.loader
    sys.modules[key] = importlib.util.module_from_spec(spec)
    sys.path.insert(0, str(file.parent))
    try:
        spec.loader.exec_module(sys.modules[key])
    except BaseException:
        del sys.modules[key]
        raise
    finally:
        sys.path.remove(str(file.parent))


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


def _fits(value: Any, old: Any, new: Any) -> bool:
    """Whether a value of one model's parameter means the same to another model."""
    if not isinstance(new, Option) or getattr(old, "unit", new.unit) != new.unit:
        return False
    if isinstance(new, File):
        return old is new
    try:
        new.parse(value)
    except InputError:
        return False
    return True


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


@dataclass
class Recipe:
    """A class and its values, gathered layer by layer, with the layer that each value came from."""

    kind: type[Any] | None = None
    place: str = ""
    values: dict[str, Any] = field(default_factory=dict)
    sources: dict[str, Layer] = field(default_factory=dict)

    def switch(self, kind: type[Any], place: str) -> None:
        """Change the class, and keep the values that the new one shares with the old one."""
        if self.kind is not None and kind is not self.kind:
            old, new = self.kind.declared, kind.declared
            self.values = {k: v for k, v in self.values.items() if _fits(v, old.get(k), new.get(k))}
        self.kind, self.place = kind, place

    def update(self, layer: Layer) -> None:
        if "file" in layer.values:  # A file replaces what earlier tables said of the values that it holds.
            held = getattr(self.kind, "held_by_file", ())
            self.values = {key: value for key, value in self.values.items() if key not in held}
        for key, value in layer.values.items():
            before = self.values.get(key)
            merged = isinstance(value, Mapping) and isinstance(before, Mapping)
            self.values[key] = {**self.values[key], **value} if merged else value
            self.sources[key] = layer
        if layer.values or not self.place:
            self.place = layer.place

    def make(self, offered: Mapping[str, Any] | None = None) -> Any:
        """The instance. It takes those of the `offered` values that it declares and was not given."""
        assert self.kind is not None
        declared = self.kind.declared
        values = {k: v for k, v in (offered or {}).items() if isinstance(declared.get(k), Option)}
        for key, value in self.values.items():
            if isinstance(declared.get(key), File) and isinstance(value, str):
                values[key] = self.sources[key].folder / value
            elif isinstance(value, Mapping) and key not in declared:
                values |= dotted(value, key + ".")
            else:
                values[key] = value
        try:
            return _instance(self.kind, values)
        except InputError as error:
            source = self.sources.get((error.key or "").partition(".")[0])
            with located(source.place if source else self.place):
                raise


def configure(kind: type[C], layers: Sequence[Layer], offered: Mapping[str, Any] | None = None) -> C:
    """An instance of one class from its table in each layer."""
    recipe = Recipe(kind)
    for layer in layers:
        recipe.update(layer)
    made: C = recipe.make(offered)
    return made


def gather(layers: Sequence[Layer], find: Callable[[Any, Path], type[Any]], key: str = "model") -> Recipe:
    """The recipe for tables in which `key` may name the class."""
    recipe = Recipe()
    for layer in layers:
        if key in layer.values:
            with located(layer.place):
                recipe.switch(find(layer.values[key], layer.folder), layer.place)
        recipe.update(layer.table(without=[key]))
    return recipe
