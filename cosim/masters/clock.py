"""The ticks that a run counts its time in."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from fractions import Fraction

from cosim.errors import InputError
from cosim.modeling.quantities import quantity
from cosim.modeling.settings import Settings
from cosim.runtime.unit import Unit

# The shortest step of a run may hold this many ticks at most.
MAX_DIVISION = 100
# The longest step of a run may be this many times the shortest.
MAX_RATIO = 10**6


def _fraction(step: float) -> Fraction:
    """A step of 0.1 is 1/10, so that the third one ends at 0.3 and not just beside it."""
    simple = Fraction(step).limit_denominator(10**9)
    return simple if float(simple) == step else Fraction(step)


class Clock:
    """A tick is the longest interval that divides the steps of all the units."""

    def __init__(self, settings: Settings, own_steps: Collection[float | None]) -> None:
        self.settings = settings
        step = _fraction(settings.step)
        lengths = [settings.step, *(own for own in own_steps if own)]
        if max(lengths) > MAX_RATIO * min(lengths):
            raise InputError(f"the steps {min(lengths):g} s and {max(lengths):g} s differ by over {MAX_RATIO} times.")
        ratios = [Fraction(length / min(lengths)).limit_denominator(MAX_DIVISION) for length in lengths]
        division = math.lcm(*(ratio.denominator for ratio in ratios))
        self.per_step = int(ratios[0] * division)
        """The ticks in one `step`."""
        self.tick = step / self.per_step
        self._seconds = float(self.tick)
        self.ratio = self.tick.as_integer_ratio() if self.tick.denominator < 2**53 else (self._seconds, 1)
        """The tick as a numerator and a denominator that doubles hold."""
        self.stride = max(1, round(min((settings.interval or settings.step) / self._seconds, 2**62)))
        """The ticks from one recorded row to the next."""
        if division > MAX_DIVISION or any(self.ticks_in(length) is None for length in lengths):
            shown = ", ".join(f"{length:g} s" for length in sorted(set(lengths)))
            raise InputError(f"the steps {shown} have no common divisor. Make them multiples of the shortest.")
        if settings.master == "adaptive" and self.per_step > 1:
            raise InputError(f"with the adaptive master, a part's own step must be a multiple of {settings.step:g} s.")
        self._span = (settings.stop - settings.start) / self._seconds
        # Far from zero, as in Unix time, the start and the stop are themselves rounded.
        self._rounding = 2 * math.ulp(max(abs(settings.start), abs(settings.stop))) / self._seconds
        self.count = max(math.ceil(self._span - 1e-9 * max(self._span, 1) ** 0.5 - self._rounding), 0)

    def ticks_in(self, length: float) -> int | None:
        """The ticks that make up a length of time, if it is a whole number of them."""
        ticks = length / self._seconds
        return round(ticks) if math.isclose(ticks, round(ticks), rel_tol=1e-9) else None

    def ticks_of(self, duration: float | str) -> int:
        """The ticks in a duration that a user gives, which must be a whole number of steps."""
        seconds = duration if type(duration) is float else quantity(duration, "s")
        ticks = self.ticks_in(seconds) if 0 < seconds < 1e15 else None
        if not ticks or ticks % self.per_step:
            raise InputError(f"{seconds:g} s is not a whole number of steps of {self.settings.step:g} s.")
        return ticks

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
            if abs(self.count - self._span) > 1e-6 + self._rounding or self.count % max(self.period(own), 1):
                raise InputError(f"{unit.name} cannot take a shorter last step. Make the run a whole number of steps.")
