"""The part of a vehicle's run from which key figures may come."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from cosim import Result
from cosim.results.result import until

TIPPING = 0.02  # The share of the load below which one side has left the road.
FALL = 1.0  # s; about how long a fall takes, where no wheel loads show when it began.


def tipping_began(result: Result, overturned: float) -> float:
    """The last time before a rollover at which both sides carried a load. Left and right wheels take turns."""
    loads = [result[name] for name in result if name.startswith("fz_")]
    if len(loads) >= 4:
        left, right = sum(loads[::2]), sum(loads[1::2])
        both = (np.minimum(left, right) > TIPPING * (left + right)) & (result.time < overturned)
        if both.any():
            return float(result.time[both][-1])
    return overturned - FALL


def before(result: Result, kinds: Collection[str]) -> Result:
    """The rows before the first event of some kinds. With no such event, it is the result itself."""
    ends = [
        tipping_began(result, event.time) if event.kind == "rollover" else event.time
        for event in result.events
        if event.kind in kinds
    ]
    return until(result, min(ends)) if ends else result
