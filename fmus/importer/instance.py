"""A running FMU: all that happens once in a run. `c/host.c` does the steps."""

from __future__ import annotations

import ctypes
import itertools
import math
import os
import tempfile
import warnings
from collections.abc import Mapping
from contextlib import ExitStack
from ctypes import byref, c_double, c_size_t, c_void_p
from pathlib import Path
from typing import Any

import numpy as np

from cosim.errors import CosimWarning, InputError, SimulationError
from cosim.modeling.blackbox import BlackBox
from cosim.modeling.parameters import Array
from cosim.modeling.ports import layout, scalar_names
from cosim.runtime.unit import Status, Unit
from fmus.importer.binding import Binding
from fmus.importer.derivatives import differenced, exact
from fmus.importer.description import TYPES, Variable
from fmus.importer.host import (
    BAD_INPUT,
    CHATTER,
    FATAL,
    FUNCTIONS,
    STATUSES,
    STEP_SIZE,
    WARNING,
    Batch,
    Callbacks,
    Callbacks1,
    Host,
    Progress,
    address,
    listeners,
    pointer,
    reference_list,
    runtime,
)
from fmus.importer.library import Library

TOLERANCE = 1e-6


class Saved:
    """A snapshot: the FMU's own state, which is freed with this object, and the host's memory."""

    def __init__(self, owner: Instance, state: c_void_p, memory: Array) -> None:
        self.owner, self.state, self.memory = owner, state, memory

    def __del__(self) -> None:
        self.owner.free_state(self.state)


class Instance(Unit):
    """An FMU that is unpacked into a folder of its own, loaded and instantiated."""

    def __init__(self, name: str, fmu: BlackBox, binding: Binding, parent_folder: str | None = None) -> None:
        self.fmu, self.binding, self._version = fmu, binding, binding.description.version
        self._host = Host(version=self._version, exchange=self.binding.interface == "model-exchange")
        self._messages: list[tuple[int, str]] = []
        self._states: dict[int, c_void_p] = {}
        self._stepping = self._broken = self._warned = False
        self.max_order, self.fixed_step = self.binding.step_limits()
        self._allocate()
        paths = [{f"{name}.{key}": port for key, port in ports.items()} for ports in (fmu.inputs, fmu.outputs)]
        super().__init__(name, self._host.unit, *paths)
        self.state_names = [f"{name}.{n}" for v in self.state_pairs()[0] for n in scalar_names(v.name, v.shape)]
        with ExitStack() as cleanup:
            scratch = tempfile.TemporaryDirectory(prefix="cosim-fmu-", dir=parent_folder, ignore_cleanup_errors=True)
            folder = Path(cleanup.enter_context(scratch))
            identifier = self.binding.description.interfaces[self.binding.interface].get("modelIdentifier", "")
            self._library = Library(self.binding.description, identifier, folder)
            cleanup.callback(self._library.unload)
            self._connect()
            self._listen(ctypes.addressof(self._host), cleanup)
            self._instantiate(folder)
            self._listen(self._host.instance, cleanup)
            cleanup.callback(self._free)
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
        self._memory = np.zeros(sum(sizes.values()))
        self.arrays = dict(zip(sizes, np.split(self._memory, np.cumsum(list(sizes.values()))), strict=False))
        self.arrays["sent"][:] = np.nan
        self.arrays["u"][:inputs] = [value for key in fmu.inputs for value in fmu.start_values[key]]
        self.arrays["y"][:] = [value for v in ports[len(fmu.inputs) :] for value in v.start]
        self.arrays |= {
            "saved": self._memory.copy(),
            "factors": np.array([v.unit.factor for v in ports for _ in range(v.size)]),
            "offsets": np.array([v.unit.offset for v in ports for _ in range(v.size)]),
            "work": np.zeros(8 * host.states + host.indicator_count),
            "buffer": np.zeros(2 * max(inputs, outputs)),
        }
        for key, array in self.arrays.items():
            setattr(host.unit if key in ("u", "y") else host, key, array.ctypes.data)
        host.unit.inputs, host.unit.outputs, host.bytes = inputs, outputs, self._memory.nbytes
        host.direct = host.exchange or self._version == 3 or any(fmu.feedthrough().values())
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
            "GetDirectionalDerivative": self.binding.differentiates,
        }
        for index, name in enumerate(FUNCTIONS):
            if required.get(name, offered.get(name, True)):
                find = self._library.required if name in required else self._library.optional
                is_step_mode = name == "EnterContinuousTimeMode" and not host.exchange
                host.functions[index] = address(find("EnterStepMode" if is_step_mode else name))
        self._kept: list[Any] = []
        host.inputs, host.input_batches = self._batches("Set", fmu.inputs)
        host.outputs, host.output_batches = self._batches("Get", fmu.outputs)
        runtime().host_connect(byref(host))

    def _access(self, variable: Variable) -> tuple[str, str]:
        """The type in the names of the functions that get and set a variable, and the type in memory."""
        kind = variable.type
        if kind == "Enumeration":
            kind = "Int64" if self._version == 3 else "Integer"
        boolean = "Int32" if self._version == 2 else "UInt8"
        return kind, {"Real": "Float64", "Integer": "Int32", "Boolean": boolean}.get(kind, kind)

    def _batches(self, verb: str, ports: Mapping[str, Any]) -> tuple[int, int]:
        """One batch for each type. Inputs that can change only at events have batches of their own, at the end."""

        def kind(key: str) -> tuple[bool, int, str]:
            name, stored = self._access(self.binding.ports[key])
            return verb == "Set" and self.binding.ports[key].discrete, TYPES.index(stored), name

        places, batches = layout(ports), []
        for (discrete, stored, name), group in itertools.groupby(sorted(ports, key=kind), kind):
            keys = list(group)
            references = np.array([r for key in keys for r in self.binding.ports[key].references], dtype=np.uint32)
            entries = np.concatenate([np.arange(places[k].start, places[k].stop) for k in keys], dtype=np.intc)
            call = address(self._library.required(verb + name))
            unscaled = all(self.binding.ports[key].unit[1:] == (1, 0) for key in keys)
            plain = TYPES[stored] == "Float64" and unscaled and bool((np.diff(entries) == 1).all())
            sizes = stored, references.size, entries.size, discrete, plain
            batches.append(Batch(call, references.ctypes.data, entries.ctypes.data, *sizes))
            self._kept += [references, entries]
        self._kept.append((Batch * len(batches))(*batches))
        return ctypes.addressof(self._kept[-1]), len(batches)

    def _listen(self, owner: int, cleanup: ExitStack) -> None:
        listeners[owner] = self._messages
        cleanup.callback(listeners.pop, owner, None)

    def _instantiate(self, folder: Path) -> None:
        host, helpers, description = self._host, runtime(), self.binding.description
        names = self.name.encode(errors="replace"), description.token.encode()
        environment = c_void_p(ctypes.addressof(host))
        shared = [address(f) for f in (helpers.host_log_before_3, helpers.host_allocate, helpers.host_release)]
        self._callbacks = Callbacks(*shared, None, environment)
        arguments: tuple[Any, ...]
        if self._version == 1:
            location = folder.as_uri().encode(), b"application/x-fmu-sharedlibrary"
            name, arguments = "InstantiateSlave", (*names, *location, c_double(0), 0, 0, Callbacks1(*shared), 0)
        elif self._version == 2:
            kind, resources = int(not host.exchange), (folder / "resources").as_uri().encode()
            name, arguments = "Instantiate", (names[0], kind, names[1], resources, byref(self._callbacks), 0, 0)
        else:
            arguments = (*names, os.fsencode(f"{folder / 'resources'}{os.sep}"), 0, 0)
            if host.exchange:
                name, arguments = "InstantiateModelExchange", (*arguments, environment, helpers.host_log_3)
            else:
                modes = host.uses_events, int(host.uses_events and not host.fixed), None, c_size_t(0)
                update = helpers.host_intermediate_update if self.max_order else None
                name = "InstantiateCoSimulation"
                arguments = (*arguments, *modes, environment, helpers.host_log_3, update)
        free = "FreeSlaveInstance" if self._version == 1 else "FreeInstance"
        self._free_instance = self._library.required(free, None)
        host.instance = self._library.required(name, c_void_p)(*arguments)
        if not host.instance:
            raise self._error("it could not be instantiated")

    def call(self, name: str, *arguments: Any) -> None:
        status = self._library.required(name)(c_void_p(self._host.instance), *arguments)
        self._host.warned |= status == WARNING
        if status not in (0, WARNING):
            self._host.status = status
            raise self._error(f"{self._library.symbol(name)} returned {STATUSES.get(status, status)}")

    def _error(self, what: str) -> SimulationError:
        """An error with what the FMU has logged."""
        self._broken = True
        said = "".join(f"\n  {text}" for _, text in self._messages[-5:])
        self._messages.clear()
        return SimulationError(f"{self.name} ({self.binding.description.label}) failed: {what}.{said}")

    def _set(self, variable: Variable, value: Any) -> None:
        name, stored = self._access(variable)
        items = [variable.to_own_unit(item) for item in np.ravel(np.array(value, dtype=object))]
        values: tuple[Any, ...]
        if variable.dtype is str:
            texts = [bytes.fromhex(item) if name == "Binary" else item.encode(errors="replace") for item in items]
            values = ((ctypes.c_char_p * len(texts))(*texts),)
            values = ((c_size_t * len(texts))(*map(len, texts)), *values) if name == "Binary" else values
        else:
            values = (pointer(np.array(items, dtype=stored.lower())),)
        self.call(f"Set{name}", *reference_list([variable]), *values, *self.sizes(len(items)))

    def sizes(self, size: int) -> list[c_size_t]:
        """FMI 3 takes the number of values after each array."""
        return [c_size_t(size)] * (self._version == 3)

    def _set_start_values(self) -> None:
        given = [(v, value) for v, value in self.binding.given_starts if v.causality != "input" or v.dtype is str]
        if structural := [(v, value) for v, value in given if v.causality == "structuralParameter"]:
            self.call("EnterConfigurationMode")
            for variable, value in structural:
                self._set(variable, value)
            self.call("ExitConfigurationMode")
        for variable, value in given:
            if variable.causality != "structuralParameter":
                self._set(variable, value)

    def begin(self, start: float, stop: float | None) -> None:
        self.progress.time = start
        # The stop time is not passed on: rounding would put the last step beyond it, which FMUs refuse.
        times = c_double(start), 0, c_double(0)
        tolerance = int("tolerance" in self.binding.description.experiment), c_double(self._host.tolerance)
        if self._version == 2:
            self.call("SetupExperiment", *tolerance, *times)
            self.call("EnterInitializationMode")
        elif self._version == 3:
            self.call("EnterInitializationMode", *tolerance, *times)

    def set_states(self, states: Mapping[str, Array]) -> None:
        for start, values in self.binding.state_starts(self.name, states):
            self._set(start, values)

    def ready(self) -> None:
        self._run("send_inputs")
        if self._version == 1:
            self.call("InitializeSlave", c_double(self.progress.time), 0, c_double(0))
        else:
            self.call("ExitInitializationMode")
        self._stepping = True
        self._run("ready")
        self._pass_on_warnings()

    def _run(self, name: str) -> None:
        if getattr(runtime(), f"host_{name}")(byref(self._host)) == Status.FAILED:
            raise self.failure()

    def failure(self) -> BaseException:
        host = self._host
        if host.failed == BAD_INPUT:
            path = next(path for path, place in self.inputs.items() if place.start <= host.place < place.stop)
            return self._error(f"its input {path} cannot take the value {self.u[host.place]:g}")
        if host.failed == STEP_SIZE:
            fixed = f"it takes steps of {self.progress.step:g} s only"
            return self._error("its states cannot be integrated to the tolerance" if host.exchange else fixed)
        if host.failed == CHATTER:
            return self._error("its events do not come to an end")
        name = [*map(self._library.symbol, FUNCTIONS), "setting its inputs", "getting its outputs"][host.failed]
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
            self._messages.append((WARNING, str(error)))
        self._free_instance(c_void_p(self._host.instance))

    def _pass_on_warnings(self) -> None:
        messages = [text for _, text in self._messages]
        if self._host.warned and not (messages or self._warned or self._broken):
            messages = ["it gave a warning, with no message."]
        self._messages.clear()
        self._warned |= bool(messages)
        for text in messages:
            warnings.warn(f"{self.name}: {text}", CosimWarning, stacklevel=2)

    def close(self) -> None:
        self._cleanup.close()
        self._pass_on_warnings()
