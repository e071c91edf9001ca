"""An FMU in a process of its own, so that a crash or a hang becomes an error. This file is that process too."""

from __future__ import annotations

import contextlib
import ctypes
import itertools
import os
import pickle
import queue
import signal
import subprocess
import sys
import tempfile
import threading
import time
import warnings
from collections.abc import Mapping
from typing import IO, TYPE_CHECKING, Any

from cosim.errors import CosimError, CosimWarning, SimulationError
from cosim.parameters import Array
from cosim.unit import Action, CallbackUnit, Status
from fmus.importer.host import runtime
from fmus.importer.instance import Instance

if TYPE_CHECKING:
    from fmus.importer.part import Fmu

# Starting Python is not the FMU's time, and unpacking it may take longer than any step.
START_TIME, LOAD_TIME = 120.0, 10.0


class Isolated(CallbackUnit):
    """Each call goes through a pipe, with the inputs, and comes back with the outputs."""

    def __init__(self, name: str, fmu: Fmu) -> None:
        super().__init__(name, fmu)
        self.max_order, self.fixed_step = fmu._step_limits()
        if not fmu._saves():
            self.struct.save = self.struct.restore = Action()
        self._timeout, self._deadline, self._late = fmu._timeout, float("inf"), False
        self._tickets, self._dropped = itertools.count(), list[int]()
        runtime()
        with contextlib.ExitStack() as cleanup:
            folder = cleanup.enter_context(tempfile.TemporaryDirectory(prefix="cosim-fmu-", ignore_cleanup_errors=True))
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env={**os.environ, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)), "TMPDIR": folder},
                start_new_session=True,
            )
            self._done = threading.Event()
            self._watchdog = threading.Thread(target=self._watch, daemon=True)
            self._watchdog.start()
            cleanup.callback(self._end)
            self._ask("prepare", fmu._description, fmu.given, fmu._options, timeout=START_TIME)
            self.state_names = self._ask("open", name, folder, timeout=max(self._timeout, LOAD_TIME))
            self._cleanup = cleanup.pop_all()

    def _watch(self) -> None:
        while not self._done.wait(min(self._timeout / 10, 0.1)):
            if time.monotonic() > self._deadline:
                self._late = True
                self._kill()
                return

    def _kill(self) -> None:
        """End the process, and any that the FMU has started."""
        with contextlib.suppress(OSError):
            self._process.kill() if sys.platform == "win32" else os.killpg(self._process.pid, signal.SIGKILL)

    def _end(self) -> None:
        self._done.set()
        self._watchdog.join()
        self._kill()
        with contextlib.suppress(OSError), self._process:
            pass

    def _ask(self, method: str, *arguments: Any, timeout: float | None = None) -> Any:
        process = self._process
        assert process.stdin and process.stdout
        dropped, self._dropped = self._dropped, []
        self._deadline = time.monotonic() + (timeout or self._timeout)
        try:
            _send(process.stdin, (method, arguments, self.u.tobytes(), self.struct.order, dropped))
            result, outputs, self.struct.reached, messages = pickle.load(process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(1)
            self._kill()
            raise SimulationError(f"{self.name} failed: {self._cause()}.") from None
        except BaseException:
            self._kill()
            process.wait()
            raise
        self._deadline = float("inf")
        if outputs:
            self.y.data.cast("B")[:] = outputs
        for message in messages:
            warnings.warn(message, CosimWarning, stacklevel=2)
        if isinstance(result, CosimError):
            raise result
        return result

    def _cause(self) -> str:
        code = self._process.wait()
        if self._late:
            return f"it did not answer within the timeout of {self._timeout:g} s, and its process was ended"
        return (
            f"its process crashed ({signal.strsignal(-code)})" if code < 0 else f"its process ended with status {code}"
        )

    def call(self, function: Any, *arguments: float) -> Any:
        """Its errors name the part already."""
        return function(*arguments)

    def begin(self, start: float, stop: float | None) -> None:
        self._ask("begin", start, stop)

    def set_states(self, states: Mapping[str, Array]) -> None:
        self._ask("set_states", dict(states))

    def ready(self) -> None:
        self._ask("ready")

    def evaluate(self, time: float) -> Status:
        return Status(self._ask("evaluate", time))

    def step(self, time: float, step: float) -> Status:
        return Status(self._ask("step", time, step))

    def event(self) -> Status:
        return Status(self._ask("event"))

    def jacobian(self) -> Any:
        """See `Instance.jacobian`."""
        return self._ask("jacobian")

    def snapshot(self) -> object:
        ticket = _Ticket(self, next(self._tickets))
        self._ask("snapshot", ticket.number)
        return ticket

    def restore(self, snapshot: Any) -> None:
        self._ask("restore", snapshot.number)
        self.u[:] = snapshot.inputs

    def close(self) -> None:
        with self._cleanup:
            if self._process.poll() is None:
                try:
                    self._ask("close")
                except SimulationError as error:
                    warnings.warn(f"while it was freed, {error}", CosimWarning, stacklevel=2)


class _Ticket:
    """Stands for a snapshot that the other process keeps for as long as this object lives."""

    def __init__(self, owner: Isolated, number: int) -> None:
        self.owner, self.number, self.inputs = owner, number, owner.u.copy()

    def __del__(self) -> None:
        self.owner._dropped.append(self.number)


def _send(pipe: IO[bytes], message: Any) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()


def _listen(requests: queue.SimpleQueue[Any]) -> None:
    """Read in a thread, so that this process ends with its parent even while the FMU hangs."""
    with contextlib.suppress(EOFError):
        while True:
            requests.put(pickle.load(sys.stdin.buffer))
    os._exit(0)


def _serve() -> None:
    from fmus.importer.part import Fmu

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
                unit = Instance(arguments[0], fmu, arguments[1])
                result = unit.state_names
            elif unit is not None:
                if inputs:
                    unit.u.data.cast("B")[:] = inputs
                unit.struct.order = order
                result = _perform(unit, method, arguments, snapshots)
        except CosimError as error:
            result = error
        _send(answers, (result, unit and unit.y.tobytes(), unit.struct.reached if unit else 0.0, messages))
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
