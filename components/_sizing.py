"""Duties: what a part must do in its vehicle, whatever its model.

A model may have two methods. `duties(place)` reports what it does at a place, which holds the wheel's static `load`
and the like. `sized(duties, given)` returns the values that make it do some duties, which come with the place.
`given` holds what the user has written for it. Those values win, so a model heeds only those that others depend on.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from cosim import Curve
from cosim.modeling.parameters import Array

Duties = Mapping[str, Any]
Values = dict[str, Any]


def ratio(duties: Duties, own: Duties, name: str) -> float:
    """The factor from a part's own duty to the wanted one. It is 1 unless both are there and positive."""
    wanted, present = duties.get(name, 0), own.get(name, 0)
    return float(wanted / present) if wanted > 0 and present > 0 else 1.0


def rows(curve: Curve, x: float = 1.0, y: float = 1.0) -> Array:
    """A curve as a `Table` takes it, stretched along x and y."""
    return np.column_stack([x * curve.x.values, y * curve.y.values])
