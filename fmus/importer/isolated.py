"""An FMU in a process of its own, so that a crash or a hang becomes an error."""

from __future__ import annotations

import contextlib
import itertools
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
import time
import warnings
from collections.abc import Mapping, Sequence
from typing import IO, Any

from cosim.errors import CosimError, CosimWarning, SimulationError
from cosim.modeling import texts
from cosim.modeling.blackbox import BlackBox
from cosim.modeling.parameters import Array
from cosim.modeling.ports import Variable, layout
from cosim.runtime.unit import Action, CallbackUnit, Status
from fmus.importer.binding import Binding
from fmus.importer.host import Feedthrough, runtime
from fmus.importer.library import built_binary
from fmus.importer.messages import Messages
from fmus.importer.trial import Trial, first_assumption, python_command

# Starting Python is not the FMU's time, and unpacking it may take longer than any step.
START_TIME, LOAD_TIME = 120.0, 10.0


class Isolated(CallbackUnit):
    """Each call goes through a pipe, with the inputs, and comes back with the outputs."""

    def __init__(self, name: str, fmu: BlackBox, binding: Binding) -> None:
        super().__init__(name, fmu)
        self.max_order, self.fixed_step = binding.step_limits()
        if not binding.saves:
            self.struct.save = self.struct.restore = Action()
        self._timeout, self._deadline, self._late = binding.timeout, float("inf"), False
        self._given, self._input_ports, self._binding = fmu.given, fmu.inputs, binding
        feedthrough = first_assumption(fmu, binding)
        # A trial is made from here, so that it does not count toward the timeout.
        self._is_untried = feedthrough == Feedthrough.UNTRIED
        self._trial: Trial | None = None
        self._tickets = itertools.count()
        self.dropped: list[int] = []
        """The snapshots that the other process may forget."""
        # Nor does compiling.
        runtime()
        built_binary(binding.description, binding.interface)
        with contextlib.ExitStack() as cleanup:
            folder = cleanup.enter_context(tempfile.TemporaryDirectory(prefix="cosim-fmu-", ignore_cleanup_errors=True))
            self._process = subprocess.Popen(
                **python_command("fmus.importer.server", folder),
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                start_new_session=True,
            )
            self._done = threading.Event()
            self._watchdog = threading.Thread(target=self._watch, daemon=True)
            self._watchdog.start()
            cleanup.callback(self._end)
            self._ask("prepare", binding, fmu.given, timeout=START_TIME)
            feedthrough = Feedthrough.LAGGING if self._is_untried else feedthrough
            self.state_names = self._ask("open", name, folder, feedthrough, timeout=max(self._timeout, LOAD_TIME))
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

    def _ask(self, method: str, *arguments: Any, timeout: float | None = None, contents: Sequence[bytes] = ()) -> Any:
        process = self._process
        assert process.stdin and process.stdout
        dropped, self.dropped = self.dropped, []
        self._deadline = time.monotonic() + (timeout or self._timeout)
        try:
            inputs = self.u.tobytes(), [*contents, *contents_of(self.u, self._input_ports)]
            send(process.stdin, (method, arguments, *inputs, self.struct.order, dropped))
            result, outputs, contents, self.struct.reached, messages = pickle.load(process.stdout)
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
        for content in contents:
            texts.encode(content)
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
        self._times = start, stop
        self._ask("begin", start, stop)

    def set_states(self, states: Mapping[str, Array]) -> None:
        self._ask("set_states", dict(states))

    def ready(self) -> None:
        self._ask("ready")
        if self._is_untried:
            self._trial = Trial(self._binding, self._given, self.u[: self.struct.inputs].copy(), *self._times)

    def evaluate(self, time: float) -> Status:
        if self._trial and (self.u[: self.struct.inputs] != self._trial.inputs).any():
            messages = Messages(self.name, shown=self._binding.options["log"])
            self._ask("assume", self._trial.outcome(messages))
            self._trial = None
            messages.warn()
        return Status(self._ask("evaluate", time))

    def step(self, time: float, step: float) -> Status:
        if self._trial:
            self._trial.step = step
        return Status(self._ask("step", time, step))

    def event(self) -> Status:
        return Status(self._ask("event"))

    def tune(self, key: str, values: Array) -> None:
        """See `Instance.tune`."""
        self._ask("tune", key, values, contents=list(map(texts.content, values)))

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
        self.owner.dropped.append(self.number)


def contents_of(values: Array, ports: Mapping[str, Variable]) -> list[bytes]:
    """The texts and bytes whose codes are among the values of these ports. The other process has to learn them."""
    if not (names := [name for name, port in ports.items() if port.dtype in texts.TEXT_TYPES]):
        return []
    places = layout(ports)
    return [texts.content(code) for name in names for code in values[places[name]]]


def send(pipe: IO[bytes], message: Any) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()
