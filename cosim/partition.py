"""Which parts make up each unit, and how often it communicates."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from fractions import Fraction

from cosim.blackbox import BlackBox
from cosim.errors import InputError, located, no_such
from cosim.settings import Settings, covers, narrowest
from cosim.system import System
from cosim.unit import Unit

# The steps of a run may not need a common tick that is shorter than the shortest of them by more than this.
MAX_DIVISION = 100


@dataclass(frozen=True)
class Share:
    """The parts of one unit, and their own step if they have one."""

    name: str
    parts: list[str]
    step: float | None


def partition(system: System) -> list[Share]:
    """The units in the order of their first parts. Equation components fuse only if they have the same step."""
    settings = system.settings
    _check_feedthrough(system)
    for name in settings.steps:
        with located("steps:"):
            _parts_under(system, name)
    groups = _groups(system)
    steps = {name: narrowest(settings.steps, name) for name in system.parts}
    members: dict[object, list[str]] = {}
    for name, part in system.parts.items():
        fused = ("fused", steps[name]) if settings.master == "fused" else groups.get(name, name)
        members.setdefault(name if isinstance(part, BlackBox) else fused, []).append(name)
    shares = []
    for parts in members.values():
        if other := next((name for name in parts if steps[name] != steps[parts[0]]), None):
            raise InputError(f"groups: {parts[0]} and {other} are in one group, so they need the same step.")
        label = " + ".join(parts) if len(parts) <= 4 else system.name
        shares.append(Share(label, parts, steps[parts[0]]))
    return shares


def _parts_under(system: System, name: str) -> list[str]:
    if parts := [part for part in system.parts if covers(name, part)]:
        return parts
    raise no_such("part", name, system.parts)


def _groups(system: System) -> dict[str, int]:
    groups: dict[str, int] = {}
    with located("groups:"):
        for index, names in enumerate(system.settings.groups):
            for part in (part for name in names for part in _parts_under(system, name)):
                if groups.setdefault(part, index) != index:
                    raise InputError(f"{part} is in two groups.")
    return groups


def _check_feedthrough(system: System) -> None:
    boxes = {name: part for name, part in system.parts.items() if isinstance(part, BlackBox)}
    outputs = {f"{name}.{key}": box for name, box in boxes.items() for key in box.outputs}
    for name, inputs in system.settings.feedthrough.items():
        with located("feedthrough:"):
            if not (named := [box for path, box in outputs.items() if covers(name, path)]):
                raise no_such("black box or output of one called", name, [*boxes, *outputs])
            for box in named:
                if unknown := [key for key in inputs if key not in box.inputs]:
                    raise no_such(f"input of {name} called", unknown[0], box.inputs)


def _fraction(step: float) -> Fraction:
    """A step of 0.1 is 1/10, so that the third one ends at 0.3 and not just beside it."""
    simple = Fraction(step).limit_denominator(10**9)
    return simple if float(simple) == step else Fraction(step)


class Clock:
    """The ticks that time is counted in: the longest interval that divides the steps of all the units."""

    def __init__(self, settings: Settings, own_steps: Collection[float | None]) -> None:
        self.settings = settings
        step = _fraction(settings.step)
        lengths = [settings.step, *(own for own in own_steps if own)]
        ratios = [Fraction(length / min(lengths)).limit_denominator(MAX_DIVISION) for length in lengths]
        division = math.lcm(*(ratio.denominator for ratio in ratios))
        self.per_step = int(ratios[0] * division)
        """The ticks in one `step`."""
        self.tick = step / self.per_step
        self._seconds = float(self.tick)
        if division > MAX_DIVISION or any(self.ticks_in(length) is None for length in lengths):
            shown = ", ".join(f"{length:g} s" for length in sorted(set(lengths)))
            raise InputError(f"the steps {shown} have no common divisor. Make them multiples of the shortest.")
        if settings.master == "adaptive" and self.per_step > 1:
            raise InputError(f"with the adaptive master, a part's own step must be a multiple of {settings.step:g} s.")
        self._span = (settings.stop - settings.start) / self._seconds
        self.count = math.ceil(self._span - 1e-9 * max(self._span, 1) ** 0.5)

    def ticks_in(self, length: float) -> int | None:
        """The ticks that make up a length of time, if it is a whole number of them."""
        ticks = length / self._seconds
        return round(ticks) if math.isclose(ticks, round(ticks), rel_tol=1e-9) else None

    def period(self, own_step: float | None) -> int:
        """The ticks between a unit's communication points, or 0 if it follows the master wherever that goes."""
        ticks = round((own_step or self.settings.step) / self._seconds)
        return ticks if ticks > 1 or (own_step and self.settings.master == "adaptive") else 0

    def require_suitable(self, units: Sequence[Unit], own_steps: Sequence[float | None]) -> None:
        """Refuse a run that would give a unit with a fixed step another."""
        for unit, own in zip(units, own_steps, strict=True):
            fixed, step = unit.fixed_step, own or self.settings.step
            if fixed is None:
                continue
            if self.settings.master == "adaptive" and own is None:
                raise InputError(f"{unit.name} cannot vary its step. Give it a `step` of its own, or another master.")
            if math.isfinite(fixed) and not math.isclose(step / fixed, max(1, round(step / fixed)), rel_tol=1e-9):
                raise InputError(
                    f"{unit.name} takes steps of {fixed:g} s only, so a step of {step:g} s cannot suit it."
                )
            if abs(self.count - self._span) > 1e-6 or self.count % max(self.period(own), 1):
                raise InputError(f"{unit.name} cannot take a shorter last step. Make the run a whole number of steps.")
