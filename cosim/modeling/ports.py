"""Typed ports, and connectors that bundle them in both directions."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterator, Mapping
from typing import Any, ClassVar, Self

import numpy as np

from cosim.errors import InputError
from cosim.modeling import texts
from cosim.modeling.parameters import Array, Declaration, numbers


class Variable(Declaration):
    """A value that changes in time, with a unit, a shape and a type: float, int or bool, and in FMUs str or bytes.

    An empty unit means that it is unknown, as in some FMUs, and matches any other.
    """

    def __init__(
        self, unit: str = "1", doc: str = "", *, shape: int | tuple[int, ...] = (), dtype: type = float
    ) -> None:
        self.unit, self.doc, self.dtype = unit, doc, dtype
        self.shape = (shape,) if isinstance(shape, int) else shape
        self.size = math.prod(self.shape)

    def parse(self, value: Any) -> Array:
        """A start value as a flat array, row by row. One number fills the whole shape."""
        if self.dtype in texts.TEXT_TYPES:
            items = np.array(value, dtype=object)
            if items.ndim and items.shape != self.shape:
                raise InputError(f"expected the shape {list(self.shape)}")
            return np.array([texts.parse(item, self.dtype) for item in np.broadcast_to(items, self.shape).flat], float)
        if type(value) is float and self.dtype is float and math.isfinite(value):
            return np.array([value] * self.size)
        if type(value) in (int, bool) and value in (0, 1):
            return np.array([float(value)] * self.size)
        array = numbers(float(value) if isinstance(value, bool) else value, self.unit)
        if array.ndim and array.shape != self.shape:
            raise InputError(f"expected the shape {list(self.shape)}")
        if not np.isfinite(array).all():
            raise InputError("it must be finite")
        if self.dtype is not float and (array != np.round(array)).any():
            raise InputError("expected a whole number")
        return np.broadcast_to(array, self.shape).flatten()


class Output(Variable):
    """A port that the component writes."""

    default: Any = None
    """For an optional signal of a connector, its value if it is not assigned."""


class Input(Variable):
    """A port that the component reads. It must be connected unless it has a `default`."""

    def __init__(
        self,
        unit: str = "1",
        doc: str = "",
        *,
        shape: int | tuple[int, ...] = (),
        dtype: type = float,
        default: Any = None,
    ) -> None:
        super().__init__(unit, doc, shape=shape, dtype=dtype)
        self.required = default is None
        self.default = 0.0 if default is None else default


class Signal(Input):
    """A member of a connector. It flows from the plain side to the flipped side, or `back`.

    The side that gives an `optional` signal may leave it at its default.
    """

    def __init__(
        self, unit: str = "1", doc: str = "", *, back: bool = False, optional: bool = False, **options: Any
    ) -> None:
        super().__init__(unit, doc, **options)
        self.back, self.optional = back, optional


class Connector(Declaration):
    """Signals in both directions under one type, so that one `connect` joins them all.

    A subclass lists `Signal`s and other connectors. One component declares `Shaft()`, the other
    `Shaft.flipped()`. The inputs of an `optional` connector keep their defaults when it is left open.

    A connector that carries power defines `effort` and `flow`, whose dot product is the power that
    enters the plain side.
    """

    signals: Mapping[str, Signal | Connector] = {}
    carries_power: ClassVar[bool] = False

    def __init_subclass__(cls) -> None:
        own = {name: member for name, member in vars(cls).items() if isinstance(member, Signal | Connector)}
        cls.signals = {**cls.signals, **own}
        cls.carries_power = cls.effort is not Connector.effort

    def __init__(self, doc: str = "", *, optional: bool = False) -> None:
        self.doc, self.optional, self.is_flipped = doc, optional, False

    @classmethod
    def flipped(cls, *args: Any, **options: Any) -> Self:
        """The other side of this connector."""
        connector = cls(*args, **options)
        connector.is_flipped = True
        return connector

    @staticmethod
    def effort(signals: Any) -> Any:
        """The force, torque or wrench on the plain side."""
        raise NotImplementedError

    @staticmethod
    def flow(signals: Any) -> Any:
        """The velocity that goes with `effort`."""
        raise NotImplementedError

    def walk(self, path: str) -> Iterator[tuple[str, Input | Output | Connector]]:
        """This connector, those in it and their ports, by dotted name."""
        yield path, self
        for name, member in self.signals.items():
            if isinstance(member, Connector):
                inner = copy.copy(member)
                inner.is_flipped ^= self.is_flipped
                inner.optional |= self.optional
                yield from inner.walk(f"{path}.{name}")
            elif member.back == self.is_flipped:
                output = Output(member.unit, member.doc, shape=member.shape, dtype=member.dtype)
                output.default = member.default if member.optional else None
                yield f"{path}.{name}", output
            else:
                port = Input(member.unit, member.doc, shape=member.shape, dtype=member.dtype)
                port.default, port.required = member.default, not (self.optional or member.optional)
                yield f"{path}.{name}", port


class Bundle:
    """Attribute access to the entries of `owner` that share a prefix: `self.hub.force` is `self["hub.force"]`."""

    def __init__(self, owner: Any, prefix: str) -> None:
        vars(self).update(_owner=owner, _prefix=prefix)

    def __getitem__(self, name: str) -> Any:
        return self._owner[self._prefix + name]

    def __setitem__(self, name: str, value: Any) -> None:
        self._owner[self._prefix + name] = value

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return self[name]

    def __setattr__(self, name: str, value: Any) -> None:
        self[name] = value


def scalar_names(name: str, shape: tuple[int, ...]) -> list[str]:
    """A name for each entry, row by row and counted from 1 as in FMI: `force[1]`, `rotation[1,2]`."""
    if not shape:
        return [name]
    return [f"{name}[{','.join(str(i + 1) for i in index)}]" for index in np.ndindex(shape)]


def layout(variables: Mapping[str, Variable]) -> dict[str, slice]:
    """Where each variable lies when they are packed in order into one flat array."""
    places, start = {}, 0
    for name, variable in variables.items():
        places[name] = slice(start, start + variable.size)
        start += variable.size
    return places
