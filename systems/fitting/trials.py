"""Runs of a target on its logs, for many values at once."""

from __future__ import annotations

import os
import signal
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from cosim import Event, InputError, System
from cosim.errors import located
from cosim.files.logs import Samples, read_log
from cosim.files.tables import ColumnNames
from cosim.modeling.parameters import Array
from cosim.modeling.ports import scalar_names
from cosim.modeling.texts import TEXT_TYPES
from cosim.running.many_runs import Outcome, run_many
from cosim.running.playback import LEAD_IN, playable, with_inputs
from cosim.runtime.processes import end_with
from systems.fitting.free import SENSORS, parts_for
from systems.loading import load
from systems.maneuvers._drive import Drive, span_of
from systems.maneuvers._sensors import RATES, Sensor
from systems.maneuvers.replay import Replay, following
from systems.vehicles.vehicle import Vehicle

Values = Mapping[str, Any]
FEW = 4  # So many runs share the vector lanes of any processor.


class Record:
    """A log of the inputs and outputs of a system that is no vehicle. It has what a fit needs of a `Drive`."""

    def __init__(self, file: Path, system: System, options: Values) -> None:
        outputs = {name: system.ports[path] for name, path in system.outputs.items()}
        ports = playable(system) | {name: port for name, port in outputs.items() if port.dtype not in TEXT_TYPES}
        entries = {entry: name for name, port in ports.items() for entry in scalar_names(name, port.shape)}
        self.file, self.units = file, {entry: ports[name].unit for entry, name in entries.items()}
        columns = {key.removeprefix("columns."): text for key, text in options.items() if key != "window"}
        log = read_log(file, self.units, (), None, ColumnNames().parse(columns))
        if not log.channels:
            raise InputError(f"{file}: no column is an input or an output: {', '.join(list(self.units)[:20])}.")
        with located(f"{file}:"):
            self.start, self.stop = span_of(list(log.channels.values()), Replay.window.parse(options.get("window")))
        table = log.on_one_clock([entry for entry, name in entries.items() if ports[name].dtype is not float])
        self.inputs = {entry: table[entry] for entry in table if entries.get(entry) not in outputs}
        self.followed = [entry for entry in self.inputs if entry != "time"]
        inside = {n: each.between(self.start, self.stop) for n, each in log.channels.items() if n not in self.inputs}
        self.measured: dict[str, Samples] = {name: each for name, each in inside.items() if each.time.size}
        self.sensors = dict.fromkeys(self.units, Sensor())
        self.notes, self.doubts = [log.account], list[str]()
        # The system's start state is that of the log's first row, whatever the window.
        is_late = "start" not in system.settings.given and log.time[0] > system.settings.start + LEAD_IN
        self._begin = float(log.time[0]) if is_late else system.settings.start

    def ready(self, system: System) -> System:
        system = system.copy()
        system.settings = system.settings.replace(start=self._begin, stop=self.stop)
        return with_inputs(system, self.inputs) if self.followed else system


@dataclass
class Trace:
    """What is kept of one run."""

    channels: dict[str, Array] = field(default_factory=dict)
    events: list[Event] = field(default_factory=list)
    error: str | None = None
    wall_time: float = 0.0


@dataclass
class Job:
    """A target with its logs. With `by_parts` a point's values go straight into the parts, which saves loading."""

    system: System
    target: str
    values: Values
    logs: Sequence[Drive | Record]
    by_parts: bool = False

    def sensed(self, log: Drive | Record, point: Values) -> Drive | Record:
        """The log with a point's sensor terms."""
        if isinstance(log, Record):
            return log
        terms = {key.removeprefix(SENSORS): value for key, value in point.items() if key.startswith(SENSORS)}
        return log.with_sensors({**self.system.parts["maneuver"]["sensors"], **terms})

    def _system_at(self, point: Values) -> System:
        point = {key: value for key, value in point.items() if not key.startswith(SENSORS)}
        if point and not self.by_parts:
            return load(self.target, {**self.values, **point})
        changes: dict[str, dict[str, Any]] = {}
        for key, value in point.items():
            names, name = parts_for(self.system, key)
            for part in names:
                own, (group, _, entry) = changes.setdefault(part, {}), name.partition(".")
                own[group] = {**own.get(group, self.system.parts[part][group]), entry: value} if entry else value
        system = self.system.copy()
        system.parts |= {name: system.parts[name].replace(**values) for name, values in changes.items()}
        return system

    def _ready(self, system: System, log: Drive | Record, point: Values) -> System:
        log = self.sensed(log, point)
        if isinstance(log, Record):
            ready, wanted = log.ready(system), [name for name in system.outputs if _entries(name, log.measured)]
        else:
            assert isinstance(system, Vehicle)
            ready = following(system, log)
            wanted = [*log.measured, *RATES, "vx", "vy", "ay", *(f"fz_{wheel}" for wheel in system.wheels)]
            wanted = [name for name in dict.fromkeys(wanted) if name in system.outputs]
        ready.settings = ready.settings.replace(record=wanted, realtime=False)
        return ready

    def __call__(self, points: Sequence[Values]) -> list[list[Trace]]:
        """For each point, the run on each log."""
        traces = [[Trace() for _ in self.logs] for _ in points]
        systems: list[list[System]] = []
        for point, own in zip(points, traces, strict=True):
            systems.append([])
            with (loading := Outcome()).noting():
                system = self._system_at(point)
                systems[-1] = [self._ready(system, log, point) for log in self.logs]
            for trace in own:
                trace.error = loading.error
        loaded = [index for index, own in enumerate(systems) if own]
        for log in range(len(self.logs)):
            outcomes = [Outcome() for _ in loaded]
            for done in run_many([systems[index][log] for index in loaded], outcomes):
                traces[loaded[done]][log] = _trace(outcomes[done])
                outcomes[done].result = None
        return traces


def _entries(channel: str, names: Any) -> bool:
    return any(name == channel or name.startswith(f"{channel}[") for name in names)


def _trace(outcome: Outcome) -> Trace:
    if (result := outcome.result) is None:
        return Trace(error=outcome.error)
    channels = {
        entry: column.astype(float)
        for name in result
        for entry, column in zip(
            scalar_names(name, result[name].shape[1:]), result[name].reshape(len(result.time), -1).T, strict=True
        )
    }
    return Trace(channels, result.events, outcome.error, result.wall_time)


_jobs: list[Job] = []  # In a worker process, the one that it serves


def _join(parent: int, target: str, values: Values, logs: Sequence[Drive | Record], by_parts: bool) -> None:
    """Begin a worker process. It leaves Ctrl-C to its parent, and ends with it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    end_with(parent)
    with Outcome().noting():
        _jobs.append(Job(load(target, values), target, values, logs, by_parts))


def _serve(points: Sequence[Values]) -> list[list[Trace]]:
    return _jobs[0](points)


class Crew:
    """Runs a job's points in this process and in `count - 1` further ones."""

    def __init__(self, job: Job, count: int) -> None:
        self.job, self._count, self._pool = job, count, None
        if count > 1:
            import loky

            start = os.getpid(), job.target, job.values, job.logs, job.by_parts
            environment = {"OPENBLAS_NUM_THREADS": "1"}
            self._pool = loky.ProcessPoolExecutor(count - 1, initializer=_join, initargs=start, env=environment)

    def __call__(self, points: Sequence[Values]) -> list[list[Trace]]:
        if self._pool is None or len(points) <= FEW:
            return self.job(points)
        size = max(-(-len(points) // self._count), FEW)
        others = [self._pool.submit(_serve, points[at : at + size]) for at in range(size, len(points), size)]
        return [*self.job(points[:size]), *(traces for other in others for traces in other.result())]

    def close(self) -> None:
        if self._pool is not None:
            self._pool.shutdown(kill_workers=True)
