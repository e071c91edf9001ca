"""Least squares for residuals that are costly and come cheaper in batches, and how sure its answer is.

Each step is a bounded linear problem for SciPy. The loop is ours because it tries several step lengths in one batch,
weighs the channels anew as their errors shrink, and must keep its best point when it is interrupted.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import networkx as nx
import numpy as np

from cosim.modeling.parameters import Array

Residuals = list[Array]
"""The errors of each channel of each log, over that channel's usual size."""
Evaluate = Callable[[Sequence[Array]], list[Residuals | None]]
"""The residuals at each point, or None where the system fails."""

DAMPINGS = np.array([0.03, 0.3, 3.0, 30.0])
EXACT = 1e-7  # An error this small is rounding.
ALIKE = 0.02  # Effects that leave less than this share of themselves unexplained by others cannot be told apart.


def _lasting(residual: Array) -> float:
    """The share of a channel's samples over which an error lasts: its correlation time."""
    spectrum = np.fft.rfft(residual, 2 * len(residual))
    likeness = np.fft.irfft(abs(spectrum) ** 2)[1 : len(residual)] / max(float(residual @ residual), 1e-300)
    return float(1 + 2 * likeness[: np.argmax(np.r_[likeness, 0] <= 0)].sum()) / len(residual)


def weights_of(residuals: Residuals) -> list[float]:
    """The factors that give each channel's errors unit variance, where errors that last count as one.

    All channels share one correlation time, or the fit would give up a channel as soon as its errors began to last.
    """
    lasting = float(np.exp(np.mean(np.log([_lasting(each) for each in residuals]))))
    return [(max(float(np.mean(each**2)), EXACT**2) * max(lasting * len(each), 1)) ** -0.5 for each in residuals]


@dataclass
class Search:
    """A point `x` between `low` and `high`, which is drawn weakly to 0 with the standard deviations `spread`."""

    evaluate: Evaluate
    x: Array
    residuals: Residuals
    low: Array
    high: Array
    spread: Array
    nudge: float
    """The step of the differences."""
    settled: float
    """The gain in chi squared below which a step is the last. One of 1 moves a value by its standard error."""
    slopes: list[Array] | None = None
    """For each channel, the slopes of its residuals over `x`, as they were last taken."""
    damping: float = 1.0

    def advance(self) -> bool:
        """Take one step. False once there is no more to gain."""
        from scipy.optimize import lsq_linear

        self._differentiate()
        weights = weights_of(self.residuals)
        before = self._cost(self.x, self.residuals, weights)
        errors = np.concatenate([w * r for w, r in zip(weights, self.residuals, strict=True)])
        square: Any = np.linalg.qr(np.column_stack([self._jacobian(weights), -errors]), mode="r")
        matrix = np.vstack([square[:, :-1], np.diag(1 / self.spread)])
        target = np.concatenate([square[:, -1], -self.x / self.spread])
        room = self.low - self.x, self.high - self.x
        whole = lsq_linear(matrix, target, room, method="bvls").x
        if target @ target - np.sum((matrix @ whole - target) ** 2) < 0.01 * self.settled:
            return False
        for _ in range(3):
            dampings, points = self.damping * DAMPINGS, []
            for damping in dampings:
                brake = np.sqrt(damping * before) * np.eye(len(self.x))
                step = lsq_linear(np.vstack([matrix, brake]), np.r_[target, 0 * self.x], room, method="bvls").x
                points.append(np.clip(self.x + step, self.low, self.high))
            tried = self.evaluate(points)
            costs = [self._cost(x, residuals, weights) for x, residuals in zip(points, tried, strict=True)]
            best = int(np.argmin(costs))
            if (found := tried[best]) is not None and costs[best] < before:
                self.x, self.residuals, self.damping = points[best], found, dampings[best] / 3
                return before - costs[best] > self.settled * (0.3 if best == 0 else 1)
            self.damping *= 1000
        return False

    def _cost(self, x: Array, residuals: Residuals | None, weights: Sequence[float]) -> float:
        if residuals is None:
            return np.inf
        misfit = sum(weight**2 * (each @ each) for weight, each in zip(weights, residuals, strict=True))
        return float(misfit + np.sum((x / self.spread) ** 2))

    def _differentiate(self) -> None:
        """By steps forward, or backward at a bound and where the system fails."""
        steps = np.where(self.x + self.nudge > self.high, -self.nudge, self.nudge)
        moves = np.diag(steps)
        nudged = self.evaluate(list(self.x + moves))
        if failed := [index for index, each in enumerate(nudged) if each is None]:
            steps[failed] *= -1
            for index, each in zip(failed, self.evaluate(list(self.x - moves[failed])), strict=True):
                nudged[index] = each
        self.slopes = [
            np.column_stack([(each or self.residuals)[channel] - residual for each in nudged]) / steps
            for channel, residual in enumerate(self.residuals)
        ]

    def _jacobian(self, weights: Sequence[float]) -> Array:
        assert self.slopes is not None
        return np.vstack([weight * slopes for weight, slopes in zip(weights, self.slopes, strict=True)])

    def _information(self) -> Array:
        jacobian = self._jacobian(weights_of(self.residuals))
        return np.asarray(jacobian.T @ jacobian)

    def covariance(self) -> Array:
        """Of `x`. It is NaN before the first step."""
        if self.slopes is None:
            return np.full((len(self.x), len(self.x)), np.nan)
        spreads = np.outer(self.spread, self.spread)
        values, vectors = np.linalg.eigh(self._information() * spreads)
        return np.asarray(spreads * (vectors / (1 + np.maximum(values, 0)) @ vectors.T))

    def tangles(self) -> list[tuple[list[int], float | None]]:
        """The groups of entries that make up for each other. For a pair, also the second's effect over the first's."""
        if self.slopes is None:
            return []
        information = self._information()
        sizes = np.sqrt(np.diag(information))
        felt = np.flatnonzero(sizes * self.spread > 1)
        values, vectors = np.linalg.eigh(information[np.ix_(felt, felt)] / np.outer(sizes[felt], sizes[felt]))
        blind = vectors[:, values < ALIKE**2]
        groups = nx.connected_components(nx.from_numpy_array(abs(blind @ blind.T) > 0.03))
        found = [sorted(felt[list(group)].tolist()) for group in groups if len(group) > 1]
        return [(g, information[g[0], g[1]] / information[g[0], g[0]] if len(g) == 2 else None) for g in found]
