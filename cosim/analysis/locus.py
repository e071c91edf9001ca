"""How the eigenvalues move with a parameter."""

from __future__ import annotations

import functools
import itertools
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from cosim.analysis.model import Complex, Mode
from cosim.errors import CosimWarning, SimulationError
from cosim.parameters import Array

if TYPE_CHECKING:
    from cosim.analysis.model import LinearModel
    from cosim.system import System

GROWING = 1e-6  # 1/s; a smaller real part may be rounding, as in an undamped mode.


@dataclass(frozen=True, eq=False)
class RootLocus:
    """The eigenvalues at each of a parameter's values."""

    values: Array
    eigenvalues: list[Complex]
    critical: float | None = None
    """The first value at which a mode turns unstable. One that is unstable from the first value on does not count."""
    critical_mode: Mode | None = None


def root_locus(system_at: Callable[[float], System], values: Iterable[float]) -> RootLocus:
    """Linearize `system_at(value)` for each value, and search between them for the critical one.

    Values at which there is no equilibrium are left out, with a warning.
    """
    from scipy.optimize import brentq

    @functools.cache
    def model(value: float) -> LinearModel:
        return system_at(value).linearize()

    def growth(value: float, rank: int) -> float:
        """The largest real part after the first `rank`."""
        return float([*sorted(model(value).eigenvalues.real, reverse=True), *[-1.0] * (rank + 1)][rank] - GROWING)

    unstable, missed = {}, []
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "there is no equilibrium", CosimWarning)
        for value in map(float, values):
            try:
                unstable[value] = int((model(value).eigenvalues.real > GROWING).sum())
            except CosimWarning as warning:
                if "no equilibrium" not in str(warning):
                    raise
                missed.append(f"{value:g}")
    if not unstable:
        raise SimulationError("there is no equilibrium at any of the values of the root locus.")
    if missed:
        warnings.warn(f"the root locus leaves out {', '.join(missed)}: there is no equilibrium.", CosimWarning, 2)

    found = np.array(list(unstable)), [model(value).eigenvalues for value in unstable]
    for before, after in itertools.pairwise(unstable):
        if unstable[after] > unstable[before]:
            critical = brentq(growth, before, after, args=(unstable[before],), xtol=1e-6 * abs(after - before))
            mode = min(model(critical).modes, key=lambda mode: abs(mode.eigenvalue.real - GROWING))
            return RootLocus(*found, critical, mode)
    return RootLocus(*found)
