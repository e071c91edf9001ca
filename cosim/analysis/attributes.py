"""The numbers that a Python black box keeps in its attributes, also inside lists, dicts and plain objects."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Mapping
from types import ModuleType
from typing import Any

import numpy as np

from cosim.modeling.blackbox import BlackBox
from cosim.modeling.parameters import Array

DEPTH = 4
Change = Callable[[str, Any], Any]


def read_numbers(box: BlackBox, *, whole: bool = False) -> dict[str, Array]:
    """The real numbers and arrays by path. With `whole`, integers too."""
    found = {}

    def note(path: str, value: Any) -> Any:
        if np.asarray(value).dtype.kind in ("fiu" if whole else "f"):
            found[path] = np.array(value, dtype=float)
        return value

    _walk(box, note)
    return found


def write_numbers(box: BlackBox, numbers: Mapping[str, Array]) -> None:
    """Put other values at some of the paths of `read_numbers`."""

    def put(path: str, value: Any) -> Any:
        if path not in numbers:
            return value
        return numbers[path].copy() if isinstance(value, np.ndarray) else float(numbers[path])

    _walk(box, put)


def _walk(box: BlackBox, change: Change) -> None:
    for name in sorted(vars(box).keys() - vars(BlackBox()).keys() - {"_ports", "stand_in"}):
        vars(box)[name] = _changed(name, vars(box)[name], change, DEPTH)


def _changed(path: str, value: Any, change: Change, depth: int) -> Any:
    if isinstance(value, int | float | np.number | np.ndarray):
        return change(path, value)
    if not depth or isinstance(value, type | ModuleType):
        return value
    if type(value) is tuple:
        return tuple(_changed(path, list(value), change, depth))
    if isinstance(value, list | deque):
        for index in range(len(value)):
            value[index] = _changed(f"{path}[{index + 1}]", value[index], change, depth - 1)
    elif isinstance(members := getattr(value, "__dict__", value), dict):
        for key in list(members):
            members[key] = _changed(f"{path}.{key}", members[key], change, depth - 1)
    return value
