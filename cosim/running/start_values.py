"""Make the values at the start of a run agree across its connections.

While an FMU is initialized, an output may follow inputs that it will not follow later, as that of a lag does which
starts at rest. The schedule knows only the dependencies of the run, so one exchange need not be enough.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence

import numpy as np

from cosim.errors import CosimWarning
from cosim.modeling.parameters import Array
from cosim.modeling.system import System, owner
from cosim.runtime.black_boxes import PythonUnit
from cosim.runtime.native import NativeUnit
from cosim.runtime.unit import Unit

# Both count against 1 + the size of a value.
SETTLED, SOLVED = 1e-12, 1e-8


def settle(system: System, units: Sequence[Unit], exchange: Callable[[], None], *, is_last: bool) -> None:
    """Exchange values until they rest, which ends a chain. What still moves then is a loop, and is solved.

    A loop with no solution gives a warning if these values are the last word, with no trim to follow.
    """
    exchange()
    imported = [unit for unit in units if not isinstance(unit, NativeUnit | PythonUnit)]
    fed = {path: unit.u[place] for unit in imported for path, place in unit.inputs.items() if path in system.links}
    if not fed:
        return
    paths = np.repeat(list(fed), [memory.size for memory in fed.values()])
    ends = np.cumsum([memory.size for memory in fed.values()])

    def put(inputs: Array) -> None:
        for memory, values in zip(fed.values(), np.split(inputs, ends), strict=False):
            memory[:] = values

    def exchanged(inputs: Array) -> Array:
        put(inputs)
        exchange()
        return np.concatenate(list(fed.values()))

    first = inputs = np.concatenate(list(fed.values()))
    for _ in range(len(fed) + 1):
        before, inputs = inputs, exchanged(inputs)
        if not (moving := _differ(before, inputs, SETTLED)).any():
            return
    # The user may have broken this very loop, with the setting `feedthrough`.
    if any("feedthrough" in vars(system.parts[owner(system, path)[0]]) for path in paths[moving]):
        put(first)
        return
    is_real = np.array([system.ports[path].dtype is float for path in paths])
    solution = _fixed_point(exchanged, np.where(is_real, first, inputs), is_real)
    if not _differ(solution, exchanged(solution), SOLVED).any():
        return
    put(first)
    if is_last:
        names = ", ".join(list(dict.fromkeys(paths[moving]))[:5])
        warnings.warn(f"the start values do not settle in the loop through {names}.", CosimWarning, stacklevel=2)


def _differ(one: Array, other: Array, tolerance: float) -> np.ndarray:
    return ~np.isclose(one, other, rtol=tolerance, atol=tolerance, equal_nan=True)


def _fixed_point(function: Callable[[Array], Array], guess: Array, free: np.ndarray) -> Array:
    """As near as the search gets by changing the `free` entries."""
    import scipy.optimize

    point = guess.copy()

    def residuals(values: Array) -> Array:
        point[free] = values
        return np.asarray((function(point) - point)[free])

    if free.any():
        point[free] = scipy.optimize.root(residuals, guess[free], tol=SETTLED).x
    return np.asarray(point)
