"""The types of `runtime/c/master.h`, as Python sees them."""

from __future__ import annotations

import ctypes
from typing import Any

import numpy as np

PAST = 3
DOUBLE = ctypes.sizeof(ctypes.c_double)
LINE = 8  # The doubles in a cache line.
IN_UNIT, IN_LOOP, IN_ITERATION = range(3)


def _record(**fields: Any) -> np.dtype[Any]:
    return np.dtype(list(fields.items()), align=True)


_POINTER, _PAST = np.uintp, (float, PAST)
_TIMES = _record(time=(float, PAST + 1), count=np.int32)
LINK = _record(source=_POINTER, target=_POINTER, factor=float, offset=float, changes=(np.int32, 2))
# The rows of the table of inputs, of which the first PAST hold their histories.
VALUE, GIVEN, MEAN, MISSED, PEAK, SMOOTH, AHEAD, ROWS = range(PAST, PAST + 8)
MEMBER = _record(
    unit=_POINTER,
    inputs=_POINTER,
    du=_POINTER,
    dy=_POINTER,
    period=np.int64,
    times=_TIMES,
    due=np.int32,
    pending=np.int32,
    tracked=np.int32,
    probed=np.int32,
)
SIGNAL = _record(
    input=_POINTER,
    change=_POINTER,
    gain=float,
    factor=float,
    offset=float,
    taken=_POINTER,
    given=_POINTER,
    run=np.int32,
)
TRACK = _record(past=_PAST, taken=float, given=float, side=np.int32)
BOND = _record(
    meter=_POINTER,
    signals=_POINTER,
    tracks=_POINTER,
    sides=(_POINTER, 2),
    seen=(_POINTER, 2),
    time=float,
    created=float,
    passed=float,
    signal_count=np.int32,
)


def _fields(kind: type, names: str) -> list[tuple[str, type]]:
    return [(name, kind) for name in names.split()]


class MasterStruct(ctypes.Structure):
    _fields_ = (
        *_fields(ctypes.c_void_p, "members links advance observe exchange channels rows inputs bonds changes"),
        *_fields(ctypes.c_void_p, "loop_work iteration_work"),
        *_fields(ctypes.c_double, "start stop numerator denominator time length shortest"),
        *_fields(ctypes.c_double, "tolerance last_error peak_power residual"),
        *_fields(ctypes.c_int64, "step steps stride parts iterations"),
        *_fields(ctypes.c_int32, "member_count channel_count row_count capacity input_count bond_count change_count"),
        *_fields(ctypes.c_int32, "coupled keeps_history extrapolates order implicit adaptive record_parts"),
        *_fields(ctypes.c_int32, "failure culprit"),
    )


def with_runs(table: np.ndarray) -> np.ndarray:
    """Fill in `run`: how many rows from each on have the same numbers, and pointers to successive doubles."""
    follows = np.ones(max(table.size - 1, 0), bool)
    for name in table.dtype.names or ():
        if table.dtype[name] in (_POINTER, float):
            follows &= table[name][1:] == table[name][:-1] + (DOUBLE if table.dtype[name] == _POINTER else 0)
    ends = np.append(np.flatnonzero(~follows) + 1, table.size)
    rows = np.arange(table.size)
    table["run"] = ends[np.searchsorted(ends, rows, side="right")] - rows
    return table


def zeros_in_lines(rows: int, columns: int) -> np.ndarray:
    """A table whose rows each start on a cache line, and so may have some more columns."""
    width = columns + -columns % LINE
    memory = np.zeros(rows * width + LINE)
    first = -address(memory) // DOUBLE % LINE
    return memory[first : first + rows * width].reshape(rows, width)


def address(array: np.ndarray, index: int = 0) -> int:
    """Where an entry of a flat array lies in memory."""
    return int(array.ctypes.data + index * array.itemsize)
