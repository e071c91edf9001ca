"""The least and the greatest answer when inputs are only known to lie in ranges."""

from __future__ import annotations

import itertools
import warnings
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize

from cosim import CosimWarning, InputError
from cosim.modeling.parameters import Array

MAX_UNCERTAIN = 24
SAMPLES = 32
NEGLIGIBLE = 1e-9


class Range(NamedTuple):
    """An uncertain number or vector."""

    min: Any
    max: Any


def _flat(values: Mapping[str, Any]) -> Array:
    return np.concatenate([np.ravel(value) for value in values.values()], dtype=float)


def _shaped(numbers: Array, like: Mapping[str, Any]) -> dict[str, Any]:
    pieces = np.split(numbers, np.cumsum([np.size(value) for value in like.values()]))
    return {k: piece if np.ndim(v) else float(piece[0]) for (k, v), piece in zip(like.items(), pieces, strict=False)}


class Search:
    """Bounds the answers of `solve` over a box of inputs, whose points are fractions from 0 to 1.

    It tries the middle, corners and seeded points, and climbs from the best of them to each bound, which may lie
    inside the box. Every bound is the answer to a case that was solved, and impossible cases are left out.
    """

    def __init__(self, solve: Callable[[dict[str, Any]], dict[str, Any]], ranges: Mapping[str, Range]) -> None:
        self.solve, self.lows = solve, {key: bounds.min for key, bounds in ranges.items()}
        self.low = _flat(self.lows)
        self.width = _flat({key: bounds.max for key, bounds in ranges.items()}) - self.low
        self.size = int(np.count_nonzero(self.width))
        if self.size > MAX_UNCERTAIN:
            raise InputError(f"has {self.size} uncertain numbers, and {MAX_UNCERTAIN} is the limit.")
        self.answers: dict[tuple[float, ...], dict[str, Any]] = {}
        self.refusals: dict[tuple[float, ...], InputError] = {}

    def values(self, point: Any) -> dict[str, Any]:
        """The inputs at a point."""
        fractions = np.zeros_like(self.low)
        fractions[self.width != 0] = point
        return _shaped(self.low + fractions * self.width, self.lows)

    def answer(self, point: Any) -> Array | None:
        key = tuple(point)
        if key not in self.answers and key not in self.refusals:
            try:
                self.answers[key] = self.solve(self.values(key))
            except InputError as error:
                self.refusals[key] = error
        return _flat(self.answers[key]) if key in self.answers else None

    def climb(self, start: tuple[float, ...], index: int, scale: float) -> None:
        """Search downhill in `scale` times one number of the answer."""
        wall = scale * _flat(self.answers[start])[index] + 1

        def cost(point: Array) -> float:
            answer = self.answer(point)
            return float(wall if answer is None or not np.isfinite(answer[index]) else scale * answer[index])

        options = {"eps": 1e-4, "ftol": 1e-6, "maxiter": 12, "maxls": 8}
        minimize(cost, start, method="L-BFGS-B", bounds=[(0, 1)] * self.size, options=options)

    def run(self) -> tuple[dict[str, Range], dict[str, Any]]:
        """The range of each answer, and the possible inputs that are nearest to the middle."""
        inside = np.random.default_rng(0).random((SAMPLES, self.size))
        corners = itertools.product((0.0, 1.0), repeat=self.size) if 2**self.size <= SAMPLES else inside.round()
        for point in [np.full(self.size, 0.5), *corners, *inside[: 4 * self.size]]:
            self.answer(point)
        if not self.answers:
            raise next(iter(self.refusals.values()))

        points, table = list(self.answers), np.array([_flat(answer) for answer in self.answers.values()])
        for index, column in enumerate(table.T):
            if np.isfinite(column).all() and np.ptp(column) > NEGLIGIBLE * max(abs(column).max(), 1):
                self.climb(points[column.argmin()], index, 1 / np.ptp(column))
                self.climb(points[column.argmax()], index, -1 / np.ptp(column))
        if self.refusals:
            reason = next(iter(self.refusals.values()))
            warnings.warn(f"part of the ranges is impossible, and is left out. There, {reason}", CosimWarning, 3)

        table = np.array([_flat(answer) for answer in self.answers.values()])
        low, high = (_shaped(bound, self.answers[points[0]]) for bound in (table.min(axis=0), table.max(axis=0)))
        middle = min(points, key=lambda point: sum((fraction - 0.5) ** 2 for fraction in point))
        return {name: Range(low[name], high[name]) for name in low}, self.values(middle)
