"""What every kind of case shares: its keys, its answers and its pictures."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, ClassVar

from cosim import InputError, Parameter
from cosim.modeling.parameters import Configured, Option
from cosim.modeling.ports import Bundle
from systems.drawing import Plot

HUGE = 1e12  # No quantity of an accident comes near it, and it keeps every product finite.


class Number(Parameter):
    """A parameter that is None unless it is given or has a default."""

    def __init__(self, unit: str, doc: str = "", *, default: Any = None, **options: Any) -> None:
        super().__init__(default, unit, doc, **options)
        if options.get("gt") == 0:
            self.bounds[">="] = 1 / HUGE
        self.bounds = {"<": HUGE, ">": -HUGE, **self.bounds}


class Required(Number):
    """A parameter that has to be given. An accident has no defaults."""


class Case(Configured):
    """The keys of one calculation. Those of `vehicle` are there twice, under `a` and `b`."""

    vehicle: ClassVar[Mapping[str, Option]] = {}
    grouped: ClassVar[Mapping[str, Option]] = {}
    """Further keys, which other kinds share or which have dots in their names."""
    units: ClassVar[Mapping[str, str]] = {}
    """The unit of each answer, by the last part of its name."""

    def names(self) -> Iterable[str]:
        """The vehicles that take part."""
        return "ab" if self.vehicle else ""

    def setup(self) -> None:
        each = {f"{name}.{key}": option for name in self.names() for key, option in self.vehicle.items()}
        for key, option in {**self.grouped, **each}.items():
            self.declare(key, option)

    def check(self) -> None:
        self.require(*(name for name, member in self.members.items() if isinstance(member, Required)))

    @property
    def vehicles(self) -> dict[str, Any]:
        """The keys of each vehicle, as attributes."""
        return {name: Bundle(self, f"{name}.") for name in self.names()}

    def has(self, name: str) -> bool:
        return name in self.members and self[name] is not None

    def require(self, *names: str, because: str = "") -> None:
        """Refuse the case unless these keys are given."""
        if missing := [name for name in names if not self.has(name)]:
            listed = ", ".join(f"{name} [{self.members[name].unit}]".removesuffix(" [1]") for name in missing)
            raise InputError(f"needs {listed}{because and ' ' + because}.")

    def one_of(self, *names: str) -> str:
        """Which of these keys is given. It has to be exactly one."""
        given = [name for name in names if self.has(name)]
        if len(given) != 1:
            raise InputError(f"{'takes only' if given else 'needs'} one of {', '.join(names)}.")
        return given[0]

    def solve(self) -> dict[str, Any]:
        """The answers by name: numbers and vectors. An impossible case raises `InputError`."""
        raise NotImplementedError

    def plots(self, answer: Mapping[str, Any]) -> list[Plot]:
        """The pictures of the report."""
        raise NotImplementedError
