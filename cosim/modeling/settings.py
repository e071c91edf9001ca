"""How a system runs: the `[simulation]` table."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from cosim.errors import InputError, located
from cosim.modeling.parameters import Configured, Option, Parameter, Setting

MASTERS = {
    "fused": "All equation components are integrated as one, beside any black boxes.",
    "jacobi": "Every part steps apart, on the values from the start of the step.",
    "gauss-seidel": "Every part steps apart, in turn, on the newest values.",
    "implicit": "Every part steps apart, and repeats each step until the values at its end agree.",
    "adaptive": "Every part steps apart, in steps that shorten when the coupling creates energy.",
}
INTEGRATORS = ("adams-bashforth", "rk4", "rosenbrock")
MAX_STEPS = 10**12


def covers(name: str, path: str) -> bool:
    """Whether a path is the name or lies under it, as `tire.fl` does under `tire`."""
    return path == name or path.startswith(name + ".")


def narrowest(table: Mapping[str, Any], path: str) -> Any:
    """The entry whose name covers the path most closely, or None."""
    return table.get(max((name for name in table if covers(name, path)), key=len, default=""))


class ByName(Option):
    """A table of values by dotted name. Nested tables are other spellings of such names."""

    def __init__(self, parse: Callable[[Any], Any], doc: str) -> None:
        self.default, self.doc, self._parse = {}, doc, parse

    def parse(self, value: Any) -> dict[str, Any]:
        if not isinstance(value, Mapping):
            raise InputError("expected a table of values by name")
        return dict(self._leaves(value, ""))

    def _leaves(self, table: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
        for key, value in table.items():
            if isinstance(value, Mapping):
                yield from self._leaves(value, f"{prefix}{key}.")
            else:
                with located(f"{prefix}{key}:"):
                    yield f"{prefix}{key}", self._parse(value)


def _names(value: Any) -> tuple[str, ...]:
    if not isinstance(value, list | tuple) or not all(isinstance(name, str) for name in value):
        raise InputError("expected a list of names")
    return tuple(value)


class Lists(Option):
    """Lists of names, each of `size` names if that is given."""

    def __init__(self, doc: str, example: str, size: int | None = None) -> None:
        self.default, self.doc, self._example, self._size = (), doc, example, size

    def parse(self, value: Any) -> tuple[tuple[str, ...], ...]:
        fits = isinstance(value, list | tuple) and all(isinstance(names, list | tuple) for names in value)
        if not fits or any(self._size not in (None, len(names)) for names in value):
            raise InputError(f"expected lists such as {self._example}")
        return tuple(map(_names, value))


class Settings(Configured):
    """The keywords of `System.simulate`."""

    master = Setting("fused", "how the parts are stepped together", choices=tuple(MASTERS))
    integrator = Setting("rk4", "how equation components are integrated", choices=INTEGRATORS)
    step = Parameter(1e-3, "s", "the communication step; the longest one if adaptive", ge=1e-12)
    substep = Parameter(None, "s", "the integrator's longest step: `step` if fused, else 1 ms", ge=1e-12)
    start = Parameter(0.0, "s", "the start time")
    stop = Parameter(10.0, "s", "the stop time; 10 s after the start if left out")
    interval = Parameter(None, "s", "the time between rows, to the nearest step; every step if left out", gt=0)
    record = Setting((), "patterns of the channels and ports to record; the system's outputs if left out")
    trim = Setting(False, "solve for an equilibrium before the run")
    realtime = Setting(False, "keep pace with the clock on the wall")

    extrapolation = Setting(None, "the order of the inputs during a step: 0, 1 or 2; 1 if implicit, else 0")
    tolerance = Parameter(None, "1", "1e-6 if implicit, 1e-4 if adaptive", gt=0, lt=1)
    min_step = Parameter(None, "s", "the shortest step if adaptive; step / 100 if left out", ge=1e-12)
    steps = ByName(Parameter(1.0, "s", ge=1e-12).parse, "the parts that have a communication step of their own")
    groups = Lists("equation components that stay fused under any master", '[["chassis", "suspension"]]')
    bonds = Lists("outputs that carry power: an effort and its flow", '[["a.force", "b.velocity"]]', size=2)
    feedthrough = ByName(_names, "the inputs that a black box, or one output of it, follows at once")

    def setup(self) -> None:
        self.declare("stop", Parameter(self.start + Settings.stop.default, "s"))

    def check(self) -> None:
        if self.stop < self.start:
            raise InputError(f"stop = {self.stop:.13g} s lies before the start at {self.start:.13g} s.", "stop")
        shortest = min(self.step, self.substep or self.step, self.min_step or self.step, *self.steps.values())
        if (self.stop - self.start) / shortest > MAX_STEPS:
            raise InputError(f"the run would take more than {MAX_STEPS:.0e} steps. Raise step or lower stop.", "step")
        if not all(isinstance(pattern, str) for pattern in self.record):
            raise InputError('record must be a list of patterns such as "fz_*".', "record")
        if self.extrapolation is not None and (type(self.extrapolation), self.extrapolation) not in _ORDERS:
            raise InputError(f"extrapolation must be 0, 1 or 2, not {self.extrapolation!r}.", "extrapolation")
        if self.master == "adaptive" and (self.min_step or 0) > self.step:
            raise InputError(f"min_step = {self.min_step:g} s is longer than step = {self.step:g} s.", "min_step")

    def with_nested(self, nested: Mapping[str, Settings]) -> Settings:
        """These settings over what the systems in this one, by name, say of their own parts."""
        merged = self
        for name, inner in sorted(nested.items(), key=lambda item: len(item[0])):
            changes: dict[str, Any] = {}
            for key in ("steps", "feedthrough"):
                theirs = {f"{name}.{part}": value for part, value in inner[key].items()}
                changes[key] = {part: v for part, v in theirs.items() if narrowest(merged[key], part) is None}
                changes[key] |= merged[key]
            groups, bonds = ([[f"{name}.{n}" for n in names] for names in inner[key]] for key in ("groups", "bonds"))
            regrouped = any(covers(a, name) or covers(name, a) for names in merged.groups for a in names)
            changes["groups"] = [*merged.groups, *([] if regrouped else groups)]
            merged = merged.replace(**changes, bonds=[*merged.bonds, *bonds])
        return merged

    @property
    def order(self) -> int:
        """The order of extrapolation."""
        return int(self.master == "implicit" if self.extrapolation is None else self.extrapolation)


_ORDERS = [(int, order) for order in range(3)]
