"""The process that an isolated FMU runs in. It answers the calls of `Isolated`."""

from __future__ import annotations

import contextlib
import ctypes
import os
import pickle
import queue
import sys
import threading
import warnings
from typing import Any

from cosim.errors import CosimError, CosimWarning
from cosim.runtime.unit import Status
from fmus.importer.host import runtime
from fmus.importer.instance import Instance
from fmus.importer.isolated import send
from fmus.importer.part import Fmu, binding_of


def _listen(requests: queue.SimpleQueue[Any]) -> None:
    """Read in a thread, so that this process ends with its parent even while the FMU hangs."""
    with contextlib.suppress(EOFError):
        while True:
            requests.put(pickle.load(sys.stdin.buffer))
    os._exit(0)


def _serve() -> None:
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # What the FMU prints must not get into the pipe.
    requests: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests,), daemon=True).start()
    messages: list[str] = []
    warnings.simplefilter("always", CosimWarning)
    warnings.showwarning = lambda message, *_, **__: messages.append(str(message))
    unit, snapshots = None, dict[int, object]()
    while True:
        method, arguments, inputs, order, dropped = requests.get()
        for number in dropped:
            snapshots.pop(number, None)
        result: Any = None
        try:
            if method == "prepare":
                fmu = Fmu(*arguments[:2], **arguments[2])
                runtime()
            elif method == "open":
                unit = Instance(arguments[0], fmu, binding_of(fmu), arguments[1])
                result = unit.state_names
            elif unit is not None:
                if inputs:
                    unit.u.data.cast("B")[:] = inputs
                unit.struct.order = order
                result = _perform(unit, method, arguments, snapshots)
        except CosimError as error:
            result = error
        send(answers, (result, unit and unit.y.tobytes(), unit.struct.reached if unit else 0.0, messages))
        messages.clear()


def _perform(unit: Instance, method: str, arguments: tuple[Any, ...], snapshots: dict[int, object]) -> Any:
    if method in ("evaluate", "step", "event"):
        status = getattr(unit.struct, method)(ctypes.byref(unit.struct), *arguments)
        return unit.failure() if status == Status.FAILED else status
    if method == "snapshot":
        snapshots[arguments[0]] = unit.snapshot()
        return None
    return getattr(unit, method)(*([snapshots[arguments[0]]] if method == "restore" else arguments))


if __name__ == "__main__":
    _serve()
