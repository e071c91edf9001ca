"""The process that an isolated FMU runs in. It answers the calls of `Isolated`."""

from __future__ import annotations

import ctypes
import os
import pickle
import sys
import warnings
from pathlib import Path
from typing import Any

from cosim.errors import CosimError, CosimWarning
from cosim.modeling import texts
from cosim.runtime.processes import end_with
from cosim.runtime.unit import Status
from fmus.importer.host import runtime
from fmus.importer.instance import Instance
from fmus.importer.isolated import contents_of, send
from fmus.importer.part import Fmu, binding_of, rebuilt


def _serve() -> None:
    # The pipes are set aside, so that the FMU can neither print into one nor read from the other. No thread waits on
    # them either: on Windows, that would block the loading of any DLL whose C library looks at the standard input.
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    with Path(os.devnull).open("rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    os.dup2(2, 1)
    end_with(int(sys.argv[1]))
    messages: list[str] = []
    warnings.simplefilter("always", CosimWarning)
    warnings.showwarning = lambda message, *_, **__: messages.append(str(message))
    unit, snapshots = None, dict[int, object]()
    while True:
        try:
            method, arguments, inputs, contents, order, dropped = pickle.load(requests)
        except EOFError:
            os._exit(0)
        for content in contents:
            texts.encode(content)
        for number in dropped:
            snapshots.pop(number, None)
        result: Any = None
        try:
            if method == "prepare":
                fmu = rebuilt(Fmu, *arguments)
                runtime()
            elif method == "open":
                unit = Instance(arguments[0], fmu, binding_of(fmu), *arguments[1:])
                result = unit.state_names
            elif unit is not None:
                if inputs:
                    unit.u.data.cast("B")[:] = inputs
                unit.struct.order = order
                result = _perform(unit, method, arguments, snapshots)
        except CosimError as error:
            result = error
        contents = contents_of(unit.y, unit.fmu.outputs) if unit else []
        send(answers, (result, unit and unit.y.tobytes(), contents, unit.struct.reached if unit else 0.0, messages))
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
