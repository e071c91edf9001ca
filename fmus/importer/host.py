"""What Python shares with `c/host.h`: its structures, its library, and the messages that FMUs log."""

from __future__ import annotations

import ctypes
import functools
import logging
from ctypes import c_double, c_int, c_size_t, c_void_p
from pathlib import Path
from typing import Any

import numpy as np

from cosim.compiler import toolchain
from cosim.runtime.unit import UnitStruct
from fmus.importer.description import Variable

# The functions that host.c calls, by their names in FMI 2. Then the other causes of a failure.
FUNCTIONS = (
    *("DoStep", "SetRealInputDerivatives", "GetBooleanStatus", "GetRealStatus", "GetFMUstate", "SetFMUstate"),
    *("EnterEventMode", "NewDiscreteStates", "EnterContinuousTimeMode", "SetTime", "SetContinuousStates"),
    *("GetContinuousStates", "GetDerivatives", "GetEventIndicators", "GetNominalsOfContinuousStates"),
    *("CompletedIntegratorStep", "GetDirectionalDerivative"),
)
SET_INPUTS, GET_OUTPUTS, BAD_INPUT, STEP_SIZE, CHATTER = range(len(FUNCTIONS), len(FUNCTIONS) + 5)
WARNING, DISCARD, ERROR, FATAL = range(1, 5)
STATUSES = {DISCARD: "Discard", ERROR: "Error", FATAL: "Fatal", 5: "Pending"}
MAX_MESSAGES = 20

log = logging.getLogger("cosim")
Report = ctypes.CFUNCTYPE(None, c_void_p, c_int, ctypes.c_char_p)
# Whom a message is from, by the pointer that comes with it. The newest instance gets those with an unknown one.
listeners: dict[int | None, list[tuple[int, str]]] = {}


class Batch(ctypes.Structure):
    _fields_ = (
        *((name, c_void_p) for name in ("call", "references", "places")),
        *((name, c_int) for name in ("type", "count", "size", "discrete", "plain")),
    )


class Progress(ctypes.Structure):
    _fields_ = (*((name, c_double) for name in ("time", "next_event", "step")), ("mode", c_int), ("events", c_int))


class Host(ctypes.Structure):
    _fields_ = (
        ("unit", UnitStruct),
        *((name, c_void_p) for name in ("instance", "state")),
        ("functions", c_void_p * len(FUNCTIONS)),
        *((name, c_void_p) for name in ("inputs", "outputs", "progress", "saved", "sent", "x", "indicators")),
        *((name, c_void_p) for name in ("nominals", "factors", "offsets", "work", "buffer")),
        *((name, c_double) for name in ("tolerance", "origin", "saved_at")),
        *((name, c_int) for name in ("bytes", "input_batches", "output_batches", "version", "states")),
        *((name, c_int) for name in ("indicator_count", "exchange", "direct", "uses_events", "fixed")),
        *((name, c_int) for name in ("snapshots", "failed", "status", "place", "warned")),
    )


class Callbacks(ctypes.Structure):
    """Those of FMI 2. FMI 1 has the first four."""

    _fields_ = tuple((name, c_void_p) for name in ("log", "allocate", "release", "finished", "environment"))


class Callbacks1(ctypes.Structure):
    _fields_ = Callbacks._fields_[:4]


def _report(owner: int | None, status: int, message: bytes) -> None:
    text = " ".join(message.decode(errors="replace").split())
    heard = listeners.get(owner, next(reversed(listeners.values()), []))
    if status < WARNING:
        log.debug("%s", text)
    elif (status, text) not in heard:
        heard.append((status, text))
        del heard[MAX_MESSAGES // 2 : -MAX_MESSAGES // 2]


_REPORT = Report(_report)


@functools.cache
def runtime() -> ctypes.CDLL:
    sources = {path.name: path.read_text(encoding="utf-8") for path in sorted(Path(__file__).parent.glob("c/*.[ch]"))}
    library = toolchain.load(toolchain.build(repr(sources), lambda: sources))
    c_void_p.in_dll(library, "host_report").value = address(_REPORT)
    return library


def address(function: Any) -> int | None:
    return ctypes.cast(function, c_void_p).value


def pointer(array: np.ndarray) -> Any:
    return array.ctypes.data_as(c_void_p)


def reference_list(variables: list[Variable]) -> tuple[Any, c_size_t]:
    references = np.array([reference for v in variables for reference in v.references], dtype=np.uint32)
    return pointer(references), c_size_t(references.size)
