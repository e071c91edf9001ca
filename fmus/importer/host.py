"""What Python shares with `c/host.h`: its structures and its library."""

from __future__ import annotations

import ctypes
import enum
import functools
from ctypes import c_double, c_int, c_size_t, c_void_p
from pathlib import Path
from typing import Any

import numpy as np

from cosim.compiler import toolchain
from cosim.runtime.unit import UnitStruct
from fmus.importer.description import Variable
from fmus.importer.messages import report

# The functions that host.c calls, by their names in FMI 2. Then the other causes of a failure.
FUNCTIONS = (
    *("DoStep", "SetRealInputDerivatives", "GetBooleanStatus", "GetRealStatus", "GetFMUstate", "SetFMUstate"),
    *("EnterEventMode", "NewDiscreteStates", "EnterContinuousTimeMode", "SetTime", "SetContinuousStates"),
    *("GetContinuousStates", "GetDerivatives", "GetEventIndicators", "GetNominalsOfContinuousStates"),
    *("CompletedIntegratorStep", "GetDirectionalDerivative"),
)
SET_INPUTS, GET_OUTPUTS, BAD_INPUT, STEP_SIZE, CHATTER, IN_PYTHON = range(len(FUNCTIONS), len(FUNCTIONS) + 6)
INITIALIZING, RUNNING, FINISHED = range(3)
# As in `c/methods.h`.
WORK_VECTORS = 10

Trace = ctypes.CFUNCTYPE(None, c_int, c_int, c_void_p)
TryFeedthrough = ctypes.CFUNCTYPE(c_int)
MoveText = ctypes.CFUNCTYPE(c_int, c_int, c_void_p)


class Timing(enum.IntEnum):
    """When the variables of a batch may be set or read."""

    ANY_TIME = 0
    BETWEEN_STEPS = 1
    AT_EVENTS = 2
    ONCE_INITIALIZED = 3


class Feedthrough(enum.IntEnum):
    """Whether outputs may be read after inputs are set, with no step between."""

    LAGGING = 0
    UNTRIED = 1
    TOLERATED = 2
    """They may, once they have been read straight after the step."""
    EXACT = 3


class Batch(ctypes.Structure):
    _fields_ = (
        *((name, c_void_p) for name in ("call", "references", "places")),
        *((name, c_int) for name in ("type", "count", "size", "timing", "plain")),
    )


class Progress(ctypes.Structure):
    _fields_ = (
        *((name, c_double) for name in ("time", "next_event", "step", "summed", "factored_step")),
        *((name, c_int) for name in ("mode", "events", "unread", "stiff", "evidence", "credit")),
    )


class Host(ctypes.Structure):
    _fields_ = (
        ("unit", UnitStruct),
        *((name, c_void_p) for name in ("instance", "state")),
        ("functions", c_void_p * len(FUNCTIONS)),
        *((name, c_void_p) for name in ("inputs", "outputs", "progress", "saved", "sent", "x", "indicators")),
        *((name, c_void_p) for name in ("nominals", "jacobian", "factored", "factors", "offsets", "work", "buffer")),
        ("trace", Trace),
        ("try_feedthrough", TryFeedthrough),
        ("move_text", MoveText),
        *((name, c_double) for name in ("tolerance", "stop", "origin", "saved_at")),
        ("times", c_double * 2),
        *((name, c_int) for name in ("bytes", "stiff_bytes", "input_batches", "output_batches", "version", "states")),
        *((name, c_int) for name in ("indicator_count", "exchange", "feedthrough", "uses_events", "fixed")),
        *((name, c_int) for name in ("snapshots", "failed", "status", "place", "warned")),
    )


class Callbacks(ctypes.Structure):
    """Those of FMI 2. FMI 1 has the first four."""

    _fields_ = tuple((name, c_void_p) for name in ("log", "allocate", "release", "finished", "environment"))


class Callbacks1(ctypes.Structure):
    _fields_ = Callbacks._fields_[:4]


@functools.cache
def runtime() -> ctypes.CDLL:
    paths = [*sorted(Path(__file__).parent.glob("c/*.[ch]")), toolchain.RUNTIME / "linear.c"]
    sources = {path.name: path.read_text(encoding="utf-8") for path in paths}
    library = toolchain.load(toolchain.build(repr(sources), lambda: sources))
    c_void_p.in_dll(library, "host_report").value = address(report)
    return library


def address(function: Any) -> int | None:
    return ctypes.cast(function, c_void_p).value


def pointer(array: np.ndarray) -> Any:
    return array.ctypes.data_as(c_void_p)


def reference_list(variables: list[Variable]) -> tuple[Any, c_size_t]:
    references = np.array([reference for v in variables for reference in v.references], dtype=np.uint32)
    return pointer(references), c_size_t(references.size)
