"""How the eigenvalues move with a parameter."""

from __future__ import annotations

import functools
import itertools
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from cosim.analysis.model import GROWING, Complex, Mode
from cosim.errors import CosimWarning, InputError, SimulationError
from cosim.modeling.parameters import Array

if TYPE_CHECKING:
    from cosim.analysis.model import LinearModel
    from cosim.modeling.system import System

UNSTEADY = "there is no equilibrium"  # How the warning of trim begins.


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

    It ends, with a warning, before the first value at which there is no equilibrium.
    """
    from scipy.optimize import brentq

    @functools.cache
    def model(value: float) -> LinearModel:
        return system_at(value).linearize()

    def growth(value: float, rank: int) -> float:
        """The largest real part after the first `rank`."""
        return float([*sorted(model(value).eigenvalues.real, reverse=True), *[-1.0] * (rank + 1)][rank] - GROWING)

    unstable: dict[float, int] = {}
    for value in map(float, values):
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("error", UNSTEADY, CosimWarning)
                unstable[value] = int((model(value).eigenvalues.real > GROWING).sum())
        except CosimWarning as warning:
            if not str(warning).startswith(UNSTEADY):
                raise
            if not unstable:
                raise SimulationError(f"the root locus cannot begin at {value:g}: {UNSTEADY} there.") from None
            warnings.warn(f"the root locus ends before {value:g}: {UNSTEADY} there.", CosimWarning, stacklevel=2)
            break
    if not unstable:
        raise InputError("a root locus needs at least one value.")

    found = np.array(list(unstable)), [model(value).eigenvalues for value in unstable]
    for before, after in itertools.pairwise(unstable):
        if unstable[after] > unstable[before]:
            critical = brentq(growth, before, after, args=(unstable[before],), xtol=1e-6 * abs(after - before))
            mode = min(model(critical).modes, key=lambda mode: abs(mode.eigenvalue.real - GROWING))
            return RootLocus(*found, critical, mode)
    return RootLocus(*found)
