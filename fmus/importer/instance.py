"""A running FMU: all that happens once in a run. The C in `c/` does the steps."""

from __future__ import annotations

import ctypes
import math
import os
import tempfile
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from ctypes import byref, c_double, c_size_t, c_void_p
from pathlib import Path
from typing import Any

import numpy as np

from cosim.errors import InputError, SimulationError
from cosim.modeling import texts
from cosim.modeling.blackbox import BlackBox
from cosim.modeling.parameters import Array
from cosim.modeling.ports import scalar_names
from cosim.runtime.unit import Status, Unit
from fmus.importer.access import Batches, read_texts, text_arguments, type_names, value_arguments
from fmus.importer.binding import Binding
from fmus.importer.derivatives import differenced, exact
from fmus.importer.description import Variable
from fmus.importer.host import (
    BAD_INPUT,
    CHATTER,
    FINISHED,
    FUNCTIONS,
    IN_PYTHON,
    SET_INPUTS,
    STEP_SIZE,
    WORK_VECTORS,
    Callbacks,
    Callbacks1,
    Feedthrough,
    Host,
    MoveText,
    Progress,
    Trace,
    TryFeedthrough,
    address,
    pointer,
    reference_list,
    runtime,
)
from fmus.importer.library import Library
from fmus.importer.messages import FATAL, OK, STATUSES, WARNING, Messages, about_trouble
from fmus.importer.trial import Trial, first_assumption

TOLERANCE = 1e-6
# The implicit method keeps two full matrices.
MAX_STIFF_STATES = 2000


class Saved:
    """A snapshot: the FMU's own state, which is freed with this object, and the host's memory."""

    def __init__(self, owner: Instance, state: c_void_p, memory: Array) -> None:
        self.owner, self.state, self.memory = owner, state, memory

    def __del__(self) -> None:
        self.owner.free_state(self.state)


class Instance(Unit):
    """An FMU that is unpacked into a folder of its own, loaded and instantiated."""

    def __init__(
        self,
        name: str,
        fmu: BlackBox,
        binding: Binding,
        parent_folder: str | None = None,
        feedthrough: Feedthrough | None = None,
    ) -> None:
        self.fmu, self.binding, self._version = fmu, binding, binding.description.version
        self._host = Host(version=self._version, exchange=self.binding.interface == "model-exchange", stop=math.inf)
        self._host.feedthrough = first_assumption(fmu, binding) if feedthrough is None else feedthrough
        self._messages = Messages(name, shown=binding.options["log"])
        self._states: dict[int, c_void_p] = {}
        self._stepping = self._broken = False
        self.max_order, self.fixed_step = self.binding.step_limits()
        self._allocate()
        paths = [{f"{name}.{key}": port for key, port in ports.items()} for ports in (fmu.inputs, fmu.outputs)]
        super().__init__(name, self._host.unit, *paths)
        self.state_names = [f"{name}.{n}" for v in self.state_pairs()[0] for n in scalar_names(v.name, v.shape)]
        with ExitStack() as cleanup:
            scratch = tempfile.TemporaryDirectory(prefix="cosim-fmu-", dir=parent_folder, ignore_cleanup_errors=True)
            folder = Path(cleanup.enter_context(scratch))
            self._library = Library(self.binding.description, self.binding.interface, folder)
            cleanup.callback(self._library.unload)
            self._connect()
            self._messages.listen(ctypes.addressof(self._host), cleanup)
            self._instantiate(folder)
            self._messages.listen(self._host.instance, cleanup)
            cleanup.callback(self._free)
            self._choose_categories()
            self._set_structural_parameters()
            self._set_start_values()
            self._cleanup = cleanup.pop_all()

    def _allocate(self) -> None:
        fmu, host, description = self.fmu, self._host, self.binding.description
        ports = [self.binding.ports[key] for key in [*fmu.inputs, *fmu.outputs]]
        inputs, outputs = (sum(port.size for port in side.values()) for side in (fmu.inputs, fmu.outputs))
        if host.exchange:
            host.states = sum(self.binding.variables[name].size for name in description.rates)
            host.indicator_count = description.indicator_count
            if self._version == 3:
                host.indicator_count = sum(self.binding.variables[name].size for name in description.indicators)
        sizes = {"progress": ctypes.sizeof(Progress) // 8, "u": 3 * inputs, "y": outputs, "sent": inputs}
        sizes |= {"x": host.states, "indicators": host.indicator_count, "nominals": host.states}
        host.bytes = 8 * sum(sizes.values())
        if 0 < host.states <= MAX_STIFF_STATES:
            sizes |= {"jacobian": host.states**2, "factored": (host.states + 1) ** 2}
        self._memory = np.zeros(sum(sizes.values()))
        self.arrays = dict(zip(sizes, np.split(self._memory, np.cumsum(list(sizes.values()))), strict=False))
        self.arrays["u"][:inputs] = [value for key in fmu.inputs for value in fmu.start_values[key]]
        self.arrays["y"][:] = [value for v in ports[len(fmu.inputs) :] for value in self.binding.first_values(v)]
        # Parameters have their values already, and inputs are yet to get theirs.
        tunable = [v.tunable for v in ports[: len(fmu.inputs)] for _ in range(v.size)]
        self.arrays["sent"][:] = np.where(tunable, self.arrays["u"][:inputs], np.nan)
        self.arrays |= {
            "saved": np.zeros(self._memory.size),
            "factors": np.array([v.unit.factor for v in ports for _ in range(v.size)]),
            "offsets": np.array([v.unit.offset for v in ports for _ in range(v.size)]),
            "work": np.zeros(WORK_VECTORS * host.states + host.indicator_count),
            "buffer": np.zeros(2 * max(inputs, outputs)),
        }
        for key, array in self.arrays.items():
            setattr(host.unit if key in ("u", "y") else host, key, array.ctypes.data)
        host.unit.inputs, host.unit.outputs, host.stiff_bytes = inputs, outputs, self._memory.nbytes
        host.uses_events = host.exchange or (self._version == 3 and self.binding.can("hasEventMode"))
        host.fixed, host.tolerance = self.fixed_step is not None, description.experiment.get("tolerance") or TOLERANCE
        self.progress = Progress.from_address(host.progress)
        self.progress.step = self.fixed_step if self.fixed_step and math.isfinite(self.fixed_step) else 0

    def _connect(self) -> None:
        """Hand host.c the functions that it will call. The FMU may lack any other."""
        fmu, host = self.fmu, self._host
        completes = self.binding.can("needsCompletedIntegratorStep")
        if self._version == 2:
            completes = not self.binding.can("completedIntegratorStepNotNeeded")
        required = {
            "DoStep": not host.exchange,
            **dict.fromkeys(("EnterEventMode", "NewDiscreteStates", "EnterContinuousTimeMode"), host.uses_events),
            "SetTime": host.exchange,
            **dict.fromkeys(("SetContinuousStates", "GetContinuousStates", "GetDerivatives"), host.states),
            "GetEventIndicators": host.indicator_count,
            "CompletedIntegratorStep": host.exchange and completes,
        }
        offered = {
            "SetRealInputDerivatives": self.binding.can("canInterpolateInputs"),
            **dict.fromkeys(("GetFMUstate", "SetFMUstate"), self.binding.saves),
            "GetDirectionalDerivative": self.binding.gives_tangents,
        }
        for index, name in enumerate(FUNCTIONS):
            if required.get(name, offered.get(name, True)):
                find = self._library.required if name in required else self._library.optional
                host.functions[index] = address(find(self._function_name(index)))
        self._inputs = Batches(self.binding, self._library, "Set", fmu.inputs)
        self._outputs = Batches(self.binding, self._library, "Get", fmu.outputs)
        host.inputs, host.input_batches = ctypes.addressof(self._inputs.array), len(self._inputs.array)
        host.outputs, host.output_batches = ctypes.addressof(self._outputs.array), len(self._outputs.array)
        host.try_feedthrough = TryFeedthrough(self._guarded(self._try_feedthrough))
        host.move_text = MoveText(self._guarded(self._move_text))
        if self._messages.shown:
            host.trace = Trace(self._trace)
        runtime().host_connect(byref(host))

    def _guarded(self, function: Callable[..., None]) -> Callable[..., int]:
        """A function for C to call. Nothing can be raised through C, so `failure` gives what it has raised."""

        def callback(*arguments: Any) -> int:
            try:
                function(*arguments)
            except BaseException as error:
                self._raised, self._host.failed = error, IN_PYTHON
                return Status.FAILED
            return Status.OK

        return callback

    def _try_feedthrough(self) -> None:
        self._trial.step = self._host.times[1]
        self._host.feedthrough = self._trial.outcome(self._messages)

    def _move_text(self, what: int, batch: int) -> None:
        """Set or get one variable of text or bytes."""
        function, places = (self._inputs if what == SET_INPUTS else self._outputs).at(batch)
        ((key, place),) = places.items()
        variable = self.binding.ports[key]

        def call(*values: Any) -> None:
            self.call(function, *reference_list([variable]), *values, *self.sizes(variable.size), shown=key)

        if what == SET_INPUTS:
            call(*text_arguments(variable.type, [texts.content(code) for code in self.u[place]]))
        else:
            self.y[place] = [texts.encode(content) for content in read_texts(variable.type, variable.size, call)]

    def assume(self, feedthrough: Feedthrough) -> None:
        """Take the outcome of a trial that was made elsewhere."""
        self._host.feedthrough = feedthrough

    def _trace(self, what: int, status: int, batch: int | None) -> None:
        """Show a call that the C has made."""
        if batch:
            batches, values = (self._inputs, self.arrays["sent"]) if what == SET_INPUTS else (self._outputs, None)
            name, places = batches.at(batch)
            shown = [key if values is None else f"{key}={_listed(values[place])}" for key, place in places.items()]
        else:
            name = self._function_name(what)
            shown = [repr(time) for time in self._host.times[: {"DoStep": 2, "SetTime": 1}.get(name, 0)]]
        self._show_call(name, ", ".join(shown), status)

    def _show_call(self, name: str, arguments: str, status: int) -> None:
        self._messages.show(f"{self._library.symbol(name)}({arguments}) -> {STATUSES.get(status, status)}")

    def _function_name(self, index: int) -> str:
        is_step_mode = FUNCTIONS[index] == "EnterContinuousTimeMode" and not self._host.exchange
        return "EnterStepMode" if is_step_mode else FUNCTIONS[index]

    def _instantiate(self, folder: Path) -> None:
        host, helpers, description = self._host, runtime(), self.binding.description
        names = self.name.encode(errors="replace"), description.token.encode()
        environment = c_void_p(ctypes.addressof(host))
        log = getattr(helpers, f"host_log_{'all' if self._messages.shown else 'trouble'}_{max(self._version, 2)}")
        visible, logging_on = 0, 1
        shared = [address(f) for f in (log, helpers.host_allocate, helpers.host_release)]
        self._callbacks = Callbacks(*shared, None, environment)
        arguments: tuple[Any, ...]
        if self._version == 1:
            location = folder.as_uri().encode(), b"application/x-fmu-sharedlibrary"
            name, arguments = (
                "InstantiateSlave",
                (*names, *location, c_double(0), visible, 0, Callbacks1(*shared), logging_on),
            )
        elif self._version == 2:
            kind, resources = int(not host.exchange), (folder / "resources").as_uri().encode()
            name, arguments = (
                "Instantiate",
                (names[0], kind, names[1], resources, byref(self._callbacks), visible, logging_on),
            )
        else:
            arguments = (*names, os.fsencode(f"{folder / 'resources'}{os.sep}"), visible, logging_on)
            if host.exchange:
                name, arguments = "InstantiateModelExchange", (*arguments, environment, log)
            else:
                modes = host.uses_events, int(host.uses_events and not host.fixed)
                self._required = (
                    reference_list(self.binding.intermediate_inputs) if self.max_order else (None, c_size_t(0))
                )
                update = helpers.host_intermediate_update if self.max_order else None
                name = "InstantiateCoSimulation"
                arguments = (*arguments, *modes, *self._required, environment, log, update)
        free = "FreeSlaveInstance" if self._version == 1 else "FreeInstance"
        self._free_instance = self._library.required(free, None)
        host.instance = self._library.required(name, c_void_p)(*arguments)
        self._messages.show(f"{self._library.symbol(name)}() -> {'an instance' if host.instance else 'null'}")
        if not host.instance:
            raise self._error("it could not be instantiated")

    def _choose_categories(self) -> None:
        """Spare the FMU the work of logging what nobody reads. It may fail to, and is then left as it is."""
        categories = [name.encode() for name in about_trouble(self.binding.description.log_categories)]
        if categories and not self._messages.shown and (choose := self._library.optional("SetDebugLogging")):
            instance, names = c_void_p(self._host.instance), (ctypes.c_char_p * len(categories))(*categories)
            choose(instance, 0, c_size_t(0), None)
            if choose(instance, 1, c_size_t(len(categories)), names) != OK:
                choose(instance, 1, c_size_t(0), None)
                self._messages.take()

    def call(self, name: str, *arguments: Any, shown: str = "") -> None:
        status = self._library.required(name)(c_void_p(self._host.instance), *arguments)
        self._show_call(name, shown, status)
        self._host.warned |= status == WARNING
        if status not in (OK, WARNING):
            self._host.status = status
            raise self._error(f"{self._library.symbol(name)} returned {STATUSES.get(status, status)}")

    def _error(self, what: str) -> SimulationError:
        """An error with what the FMU has logged."""
        self._broken = True
        said = "".join(f"\n  {text}" for text in self._messages.take()[-5:])
        return SimulationError(f"{self.name} ({self.binding.description.label}) failed: {what}.{said}")

    def _set(self, variable: Variable, value: Any) -> None:
        items = [variable.to_own_unit(item) for item in np.ravel(np.array(value, dtype=object))]
        arguments = *reference_list([variable]), *value_arguments(variable, items, self._version)
        shown = f"{variable.name}={_listed(items)}" if self._messages.shown else ""
        self.call(f"Set{type_names(variable, self._version)[0]}", *arguments, *self.sizes(len(items)), shown=shown)

    def sizes(self, size: int) -> list[c_size_t]:
        """FMI 3 takes the number of values after each array."""
        return [c_size_t(size)] * (self._version == 3)

    def _given(self, causality: str) -> list[tuple[Variable, Any]]:
        return [(variable, value) for variable, value in self.binding.given_starts if variable.causality == causality]

    def _set_structural_parameters(self) -> None:
        if structural := self._given("structuralParameter"):
            self.call("EnterConfigurationMode")
            for variable, value in structural:
                self._set(variable, value)
            self.call("ExitConfigurationMode")

    def _set_start_values(self) -> None:
        for variable, value in self.binding.given_starts:
            if variable.causality not in ("input", "structuralParameter"):
                self._set(variable, value)

    def begin(self, start: float, stop: float | None) -> None:
        self.progress.time = self.progress.summed = start
        self._stop = stop if stop is not None and stop > start else None
        self._host.stop = math.inf if self._stop is None else self._stop
        tolerance = int("tolerance" in self.binding.description.experiment), c_double(self._host.tolerance)
        times, shown = self._times()
        if self._version == 2:
            self.call("SetupExperiment", *tolerance, *times, shown=shown)
            # Some FMUs read their parameters in that call, and others reset them.
            self._set_start_values()
            self.call("EnterInitializationMode")
        elif self._version == 3:
            self.call("EnterInitializationMode", *tolerance, *times, shown=shown)
        on_ports = {member for variable in self.binding.ports.values() for member in variable.members}
        for variable, value in self._given("input"):
            if on_ports.isdisjoint(variable.members):
                self._set(variable, value)

    def _times(self) -> tuple[tuple[Any, ...], str]:
        """The arguments for the start and the stop time, and how they are shown."""
        start, stop = self.progress.time, self._stop
        return (c_double(start), int(stop is not None), c_double(stop or 0)), f"start={start}, stop={stop}"

    def set_states(self, states: Mapping[str, Array]) -> None:
        for start, values in self.binding.state_starts(self.name, states):
            self._set(start, values)

    def ready(self) -> None:
        self._run("send_inputs")
        if self._version == 1:
            times, shown = self._times()
            self.call("InitializeSlave", *times, shown=shown)
        else:
            self.call("ExitInitializationMode")
        self._stepping = True
        inputs = self.u[: self.struct.inputs].copy()
        self._trial = Trial(self.binding, self.fmu.given, inputs, self.progress.time, self._stop)
        self._run("ready")
        self._pass_on_warnings()

    def tune(self, key: str, values: Array) -> None:
        """Change a tunable parameter, or an input of text, that is no port."""
        variable = self.binding.find(key)
        assert variable
        if self.progress.mode != FINISHED:
            self._run("begin_tuning")
            self._set(variable, texts.typed(values, variable.port_type))
            self._run("end_tuning")
            self.progress.unread |= self.binding.is_exact

    def _run(self, name: str) -> None:
        if getattr(runtime(), f"host_{name}")(byref(self._host)) == Status.FAILED:
            raise self.failure()

    def failure(self) -> BaseException:
        host = self._host
        if host.failed == IN_PYTHON:
            return self._raised
        if host.failed == BAD_INPUT:
            path = next(path for path, place in self.inputs.items() if place.start <= host.place < place.stop)
            return self._error(f"its input {path} cannot take the value {self.u[host.place]:g}")
        if host.failed == STEP_SIZE:
            fixed = f"it takes steps of {self.progress.step:g} s only"
            return self._error("its states cannot be integrated to the tolerance" if host.exchange else fixed)
        if host.failed == CHATTER:
            return self._error("its events do not come to an end")
        symbols = [self._library.symbol(self._function_name(index)) for index in range(len(FUNCTIONS))]
        name = [*symbols, "setting its inputs", "getting its outputs"][host.failed]
        return self._error(f"{name} returned {STATUSES.get(host.status, host.status)}")

    def snapshot(self) -> object:
        if not self.struct.save:
            return super().snapshot()
        state = c_void_p()
        self.call("GetFMUstate", byref(state))
        self._states[id(state)] = state
        self._host.snapshots = len(self._states)
        return Saved(self, state, self._memory.copy())

    def restore(self, snapshot: Any) -> None:
        if not isinstance(snapshot, Saved) or snapshot.owner is not self:
            raise SimulationError(f"{self.name} can only go back to a state of its own run.")
        self.call("SetFMUstate", snapshot.state)
        self._memory[:] = snapshot.memory

    def free_state(self, state: c_void_p) -> None:
        free = self._states.pop(id(state), None) and self._library.optional("FreeFMUstate")
        self._host.snapshots = len(self._states)
        if free:
            free(c_void_p(self._host.instance), byref(state))

    def state_pairs(self) -> tuple[list[Variable], list[Variable]]:
        """The continuous states and their rates."""
        pairs = self.binding.description.states
        return [self.binding.variables[x.name] for x, _ in pairs], [self.binding.variables[r.name] for _, r in pairs]

    def _get(self, variables: list[Variable]) -> Array:
        values = np.zeros(sum(v.size for v in variables))
        if variables:
            self.call("GetReal", *reference_list(variables), pointer(values), *self.sizes(values.size))
        return values

    def continuous_states(self) -> Array:
        """The continuous states, in the FMU's own units."""
        return self.arrays["x"].copy() if self._host.exchange else self._get(self.state_pairs()[0])

    def set_continuous_states(self, states: Array) -> None:
        """Model Exchange FMUs and our own take new states during a run."""
        if self._host.exchange:
            self.arrays["x"][:] = states
            self.call("SetContinuousStates", pointer(self.arrays["x"]), c_size_t(self._host.states))
            return
        variables = self.state_pairs()[0]
        for variable, values in zip(variables, np.split(states, np.cumsum([v.size for v in variables])), strict=False):
            self._set(variable, values * variable.unit.factor + variable.unit.offset)

    def jacobian(self) -> Array:
        """How the rates and the outputs change with the states and the inputs, here and now."""
        self._run("send_inputs")
        if self.binding.differentiates:
            return exact(self)
        if self._host.exchange:
            return differenced(self)
        raise InputError(f"{self.name} gives no derivatives: it has neither directional ones nor Model Exchange.")

    def _free(self) -> None:
        """After a fatal error no call is allowed, and after any other error only that which frees."""
        if self._host.status == FATAL:
            self._states.clear()
            return
        own = c_void_p(self._host.state)
        self._states[id(own)] = own
        for state in list(self._states.values()):
            self.free_state(state)
        try:
            if self._stepping and not self._broken:
                self.call("TerminateSlave" if self._version == 1 else "Terminate")
        except (SimulationError, InputError) as error:
            self._messages.add(str(error))
        self._free_instance(c_void_p(self._host.instance))

    def _pass_on_warnings(self) -> None:
        self._messages.warn()
        if self._host.warned and not (self._messages.has_warned or self._broken):
            self._messages.add("it gave a warning, with no message.")
            self._messages.warn()

    def close(self) -> None:
        self._cleanup.close()
        self._pass_on_warnings()


def _listed(items: Any) -> str:
    values = np.ravel(items).tolist()
    return repr(values[0] if len(values) == 1 else values)
