"""Name the code of a built-in model as it is now: its methods, and the helpers and constants that they mention.

Nothing of a user's gets a name here, since nobody can tell what such code reads.
"""

from __future__ import annotations

import functools
import hashlib
import operator
import sys
import types
from collections.abc import Collection, Iterator, Mapping
from pathlib import PurePath
from typing import Any

import casadi as ca
import numpy as np

from cosim.compiler.memory import digest
from cosim.modeling.parameters import Declaration

FRAMEWORK, MODELS = "cosim", ("components", "systems")
LIBRARIES = {"numpy", "scipy", "casadi", *sys.stdlib_module_names} - {"unittest"}
SIMPLE = (type(None), bool, int, float, complex, str, bytes, PurePath, np.generic, slice, range, type(...))
# What Python keeps in a class for its own ends.
BOOKKEEPING = ("__dataclass", "__annotations__", "__slotnames__", "__orig_bases__", "__parameters__", "_abc_impl")


class DoubtError(Exception):
    """There is no telling what a value holds or does."""


def plain(value: Any) -> Any:
    """Plain data in a form whose `repr` says all about it, in any process."""
    if isinstance(value, SIMPLE):
        return value
    if isinstance(value, np.ndarray) and value.dtype != object:
        return value.shape, value.dtype.str, hashlib.sha256(value.tobytes()).digest()
    if isinstance(value, list | tuple):
        return tuple(map(plain, value))
    if isinstance(value, dict):
        return "dict", *map(plain, value.items())
    if isinstance(value, set | frozenset):
        return "set", *sorted(map(repr, map(plain, value)))
    raise DoubtError


def _package(module: str | None) -> str:
    return (module or "").partition(".")[0]


def is_built_in(kind: type) -> bool:
    """Whether a class is one of the package's own, and not one that was made while it ran."""
    is_ours = _package(kind.__module__) in (FRAMEWORK, *MODELS)
    return is_ours and getattr(sys.modules.get(kind.__module__), kind.__name__, None) is kind


@functools.lru_cache(maxsize=4096)
def _read_code(code: types.CodeType) -> tuple[str, tuple[str, ...]]:
    """A digest of some code and of that inside it, and the names that they mention."""
    inner = [_read_code(each) for each in code.co_consts if isinstance(each, types.CodeType)]
    constants = [plain(each) for each in code.co_consts if not isinstance(each, types.CodeType)]
    names = dict.fromkeys([*code.co_names, *(name for _, names in inner for name in names)])
    return digest(code.co_code, code.co_names, code.co_varnames, constants, inner), tuple(names)


def _values(holder: Any) -> Collection[Any]:
    values: Collection[Any] = holder.values() if hasattr(holder, "values") else holder
    return values


class _Survey:
    """A walk through all that a class mentions. It notes what each namespace held, so that a change is quick to see."""

    def __init__(self, kind: type) -> None:
        self._seen: dict[int, int] = {}
        self._held: dict[int, tuple[Any, list[Any]]] = {}
        self._copies: list[tuple[Any, Any]] = []
        self._functions: list[tuple[types.FunctionType, types.CodeType, Any]] = []
        try:
            self.name: str | None = digest(self._describe(kind))
        except DoubtError:
            self.name = None

    def is_current(self) -> bool:
        return (
            all(len(now) == len(then) and all(map(operator.is_, now, then)) for now, then in self._held.values())
            and all(plain(now) == then for now, then in self._copies)
            and all(f.__code__ is code and f.__defaults__ is defaults for f, code, defaults in self._functions)
        )

    def _watch(self, holder: Any, owner: object = None) -> None:
        values = _values(holder)
        self._held.setdefault(id(owner or holder), (values, list(values)))

    def _describe(self, value: Any) -> Any:
        if isinstance(value, SIMPLE):
            return value
        if isinstance(value, np.ndarray | set | frozenset):
            self._copies.append((value, plain(value)))
            return self._copies[-1][1]
        if isinstance(value, tuple | list | dict):
            if not isinstance(value, tuple):
                self._watch(value)
            return [self._describe(each) for each in (value.items() if isinstance(value, dict) else value)]
        if isinstance(value, ca.SX | ca.DM):
            return str(value)
        if id(value) in self._seen:
            return "seen", self._seen[id(value)]
        self._seen[id(value)] = len(self._seen)
        return list(self._contents(value))

    def _contents(self, value: Any) -> Iterator[Any]:
        if isinstance(value, types.FunctionType):
            yield from self._function(value)
        elif isinstance(value, type):
            yield from self._class(value)
        elif isinstance(value, types.ModuleType):
            yield self._known(value.__name__)
        elif isinstance(value, Declaration):  # A part holds what comes of it.
            yield type(value).__name__, repr(getattr(value, "default", None))
        elif isinstance(value, property):
            yield self._describe(value.fget)
        elif isinstance(value, functools.cached_property):
            yield self._describe(value.func)
        elif isinstance(value, functools.partial):
            yield self._describe((value.func, value.args, value.keywords))
        elif isinstance(value, types.MethodType):
            yield self._describe((value.__func__, value.__self__))
        elif self._known(type(value).__module__) not in LIBRARIES and hasattr(value, "__dict__"):
            yield self._describe((type(value), vars(value)))
        elif hasattr(value, "__wrapped__"):
            yield self._describe(value.__wrapped__)
        else:
            yield getattr(value, "__name__", None) or repr(value)

    def _known(self, module: str | None) -> str:
        if _package(module) not in LIBRARIES and _package(module) not in (FRAMEWORK, *MODELS):
            raise DoubtError
        return _package(module) if _package(module) in LIBRARIES else str(module)

    def _class(self, kind: type) -> Iterator[Any]:
        yield self._known(kind.__module__), kind.__qualname__
        is_model = _package(kind.__module__) in MODELS
        if is_model or kind.__module__.startswith("cosim.modeling."):
            self._watch(vars(kind), kind)
            yield self._describe(kind.__bases__)
            yield [(name, self._describe(v)) for name, v in vars(kind).items() if not name.startswith(BOOKKEEPING)]

    def _function(self, function: types.FunctionType) -> Iterator[Any]:
        """The framework's own go by their names: `memory.FRAMEWORK` stands for what they do."""
        scope = function.__globals__
        if scope.get("__name__", "").startswith("namedtuple_"):
            yield self._describe(function.__defaults__)
            return
        yield self._known(scope.get("__name__")), function.__qualname__
        if _package(scope["__name__"]) not in MODELS:
            return
        self._functions.append((function, function.__code__, function.__defaults__))
        code, names = _read_code(function.__code__)
        cells = tuple(cell.cell_contents for cell in function.__closure__ or ())
        yield code, self._describe((function.__defaults__, function.__kwdefaults__, cells))
        yield from self._mentioned(scope, names, set())

    def _mentioned(self, scope: Mapping[str, Any], names: Collection[str], entered: set[str]) -> Iterator[Any]:
        """What a namespace holds under some names, and likewise the modules of models among that."""
        self._watch(scope)
        for name in names:
            if name in scope:
                yield name, self._describe(value := scope[name])
                module = value.__name__ if isinstance(value, types.ModuleType) else ""
                if _package(module) in MODELS and module not in entered:
                    yield from self._mentioned(vars(value), names, entered | {module})


_surveys: dict[type, _Survey] = {}


def fingerprint(kind: type) -> str | None:
    """The same in any process while the class's code and constants are. None if it is a user's, or runs a user's."""
    if not is_built_in(kind):
        return None
    survey = _surveys.get(kind)
    if survey is None or not survey.is_current():
        survey = _surveys[kind] = _Survey(kind)
    return survey.name
