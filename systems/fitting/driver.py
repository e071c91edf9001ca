"""A fit from start to end."""

from __future__ import annotations

import logging
import math
import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, nullcontext, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from cosim import CosimWarning, InputError, SimulationError, System
from cosim.errors import located, no_such
from cosim.files.guard import claiming
from cosim.files.output import PathLike
from cosim.modeling.parameters import Array
from systems.fitting import standard
from systems.fitting.free import SENSORS, Free, free_key, totals, values_at
from systems.fitting.outcome import Fit
from systems.fitting.search import Residuals, Search
from systems.fitting.trials import Crew, Job, Record, Trace, Values
from systems.fitting.writing import write_fitted
from systems.loading import describe, load
from systems.maneuvers._drive import Drive, without_spikes
from systems.reading.layers import dotted, overrides_layer
from systems.reading.targets import locate, read
from systems.report.fit import Judged, write_fit_report
from systems.resolving.resolve import is_vehicle
from systems.vehicles.vehicle import Vehicle

Log = Drive | Record
MAX_FREE, MAX_STEPS = 100, 40
MAX_SAMPLES = 30_000  # of one channel of one log; a longer one is thinned evenly.
WORTH_A_PROCESS = 0.05  # s; quicker runs are not shared out.
# The step of the differences, and the gain at which the search ends. Shifts and saturation make a vehicle's runs rough.
ROUGH, SMOOTH = (0.02, 3.0), (1e-4, 0.1)
POOR = 0.5
LOST = ("spin", "rollover")  # A run with these events counts as failed.
OF_ONE_LOG = ("maneuver.file", "maneuver.window")
_log = logging.getLogger("cosim")


def fit(
    target: PathLike,
    logs: PathLike | Sequence[PathLike],
    values: Mapping[str, Any] | None = None,
    *,
    free: Sequence[str] | Mapping[str, Sequence[Any] | None] = (),
    match: Sequence[str] = (),
    check: PathLike | Sequence[PathLike] = (),
    out: PathLike | None = None,
    report: PathLike | None = None,
    workers: int | None = None,
) -> Fit:
    """Change the `free` keys of a target until it predicts the channels to `match` in the logs.

    `values` are the keys of `--set`. `free` may map keys to `(low, high)`; with none, a vehicle has a standard set.
    The logs to `check` are only judged. `out` gets a system file, and `report` a page.
    """
    target, fitted, checked = os.fspath(target), _paths(logs), _paths(check)
    limits = dict(free) if isinstance(free, Mapping) else dict.fromkeys([free] if isinstance(free, str) else free)
    if not fitted:
        raise InputError("a fit needs a log: --log FILE.")
    if out is not None and Path(out).suffix.lower() != ".toml":
        raise InputError(f"{out}: the file must end in .toml.")
    if len(limits) > MAX_FREE:
        raise InputError(f"at most {MAX_FREE} keys can be free.")
    with claiming(out, report):
        files = [*fitted, *checked]
        whole = _job(target, dict(dotted(values or {})), files)
        job = replace(whole, logs=whole.logs[: len(fitted)])
        matched = _matched(job.logs, [match] if isinstance(match, str) else match, job.system)
        before = _sound(whole([{}])[0], len(fitted))
        notes: list[str] = []
        if limits:
            description, log = describe(target, job.values), job.logs[0]
            sensors = log.sensors if isinstance(log, Drive) else {}
            unknowns = [free_key(k, ends, job.system, description, sensors, log.units) for k, ends in limits.items()]
            starts = [np.zeros(len(unknowns))]
        else:
            matched = matched if match else [name for name in matched if name in standard.HANDLING]
            job, unknowns, starts = _standard(job, matched, before, notes)
        count = workers or (_cores() if sum(trace.wall_time for trace in before) > WORTH_A_PROCESS else 1)
        with closing(Crew(job, count)) as crew:
            search = _search(_Objective(crew, unknowns, matched), unknowns, starts, isinstance(job.system, Vehicle))
            interrupted = _pursue(search, notes)

        point = values_at(unknowns, search.x)
        whole = replace(job, logs=whole.logs, by_parts=False)
        after = whole([point])[0]
        judged = [
            _judged(file, log, whole.sensed(log, point), old, new, index >= len(fitted))
            for index, (file, log, old, new) in enumerate(zip(files, whole.logs, before, after, strict=True))
        ]
        notes += _misses(judged, matched)
        found = _outcome(search, unknowns, judged, notes)
        found.interrupted = interrupted
        found.overrides = {key: value for key, value in {**job.values, **point}.items() if key not in OF_ONE_LOG}
        if not any(key.startswith("maneuver.") for key in found.overrides.keys() - {"maneuver.name"}):
            found.overrides.pop("maneuver.name", None)
        if out is not None:
            write_fitted(Path(out), target, job.system, found.overrides, found.standard_errors)
        if report is not None:
            write_fit_report(report, job.system, found, judged)
    return found


def _paths(given: PathLike | Sequence[PathLike]) -> list[Path]:
    return [Path(given)] if isinstance(given, str | os.PathLike) else [Path(each) for each in given]


def _cores() -> int:
    import loky

    return int(loky.cpu_count())


def _job(target: str, values: dict[str, Any], files: Sequence[Path]) -> Job:
    """The target as it is, with these logs."""
    logs: list[Log]
    if is_vehicle(read(locate(target), [overrides_layer(values, target)])):
        values["maneuver.name"] = "replay"
        system = load(target, values)
        assert isinstance(system, Vehicle)
        logs = [Drive(system.maneuver.replace(file=file), system) for file in files]
    else:
        of_logs = [key for key in values if key == "maneuver.window" or key.startswith("maneuver.columns.")]
        options = {key.removeprefix("maneuver."): values.pop(key) for key in of_logs}
        system = load(target, values)
        logs = [Record(file, system, options) for file in files]
    for log in logs:
        _log.info(" ".join(log.notes))
        for doubt in log.doubts:
            warnings.warn(doubt, CosimWarning, 3)
    return Job(system, target, values, logs)


def _matched(logs: Sequence[Log], wanted: Sequence[str], system: System) -> list[str]:
    """The channels to match. By default they are all that are measured and not followed, but for whole numbers."""
    measured = list(dict.fromkeys(name for log in logs for name in log.measured))
    if unknown := [name for name in wanted if name not in measured]:
        raise no_such("measured channel", unknown[0], measured)
    whole = {name for name, path in system.outputs.items() if system.ports[path].dtype is not float}
    found = list(wanted) or [n for n in measured if n not in whole and not any(n in log.followed for log in logs)]
    if not found:
        raise InputError(f"there is nothing to match: no further column has a channel's name. {logs[0].notes[0]}")
    return found


def _sound(traces: list[Trace], count: int) -> list[Trace]:
    """The runs of the target as it is. On the first `count` logs they must at least have begun."""
    for trace in traces[:count]:
        if not trace.channels:
            raise SimulationError(f"the fit cannot start: {trace.error}")
    return traces


def _standard(
    job: Job, matched: Sequence[str], before: Sequence[Trace], notes: list[str]
) -> tuple[Job, list[Free], list[Array]]:
    """The job for a vehicle's standard set, that set, and the points to start from."""
    drives = [log for log in job.logs if isinstance(log, Drive)]
    recipes = describe(job.target, job.values).vehicle
    if recipes is None:
        raise InputError("only a vehicle has a standard set of values to fit. Name them with --free KEY.")
    if not {"yaw_rate", "ay", "sideslip", "vy"} & {*matched}:
        raise InputError("the standard set needs yaw_rate, ay, sideslip or vy to match. Name keys with --free KEY.")
    if opposed := [doubt for drive in drives for doubt in drive.doubts if "opposite signs" in doubt]:
        raise InputError(opposed[0])
    provided = standard.provisions(recipes.sheet, drives)
    listed = ", ".join(f"{key} = {value:g}" for key, value in provided.items())
    if provided:
        notes.append(f"The sheet's estimates could not drive this log, so the fit assumes {listed}.")
    wanted = {**job.values, **provided}
    values = {key: value for key, value in wanted.items() if key not in standard.MOVED}
    with located(f"to drive this log, the fit assumes {listed}, but") if provided else nullcontext():
        pair: Any = load(job.target, values), load(job.target, wanted)
        values |= standard.differences(*pair)
        job = replace(job, system=load(job.target, values), values=values)
    vehicle = job.system
    assert isinstance(vehicle, Vehicle)
    channels = before[0].channels
    loads = {wheel: float(channels[f"fz_{wheel}"][0]) for wheel in vehicle.wheels if f"fz_{wheel}" in channels}
    loads = {w: float(np.mean([loads.get(each, 0) for each in axle])) for axle in vehicle.axles.values() for w in axle}
    unknowns = standard.standard_set(vehicle, drives, matched, loads)
    return replace(job, by_parts=True), unknowns, standard.safer_starts(unknowns, vehicle)


class _Objective:
    """The residuals at points of the search. A point that differs only in how it is measured needs no new run."""

    def __init__(self, crew: Crew, unknowns: Sequence[Free], matched: Sequence[str]) -> None:
        self._crew, self._unknowns, logs = crew, unknowns, crew.job.logs
        self._acting = tuple(f"{SENSORS}{name}." for log in logs for name in log.followed)
        self._recent: dict[str, list[Trace]] = {}
        self._targets = []
        self.failure = ""
        for index, log in enumerate(logs):
            for name in (name for name in matched if name in log.measured):
                time, values = without_spikes(log.measured[name])[0] if isinstance(log, Drive) else log.measured[name]
                every = -(-len(time) // MAX_SAMPLES)
                size = float(values.std() or abs(values).max() or 1)
                self._targets.append((index, name, time[::every], values[::every], size))

    def __call__(self, xs: Sequence[Array]) -> list[Residuals | None]:
        points = [values_at(self._unknowns, x) for x in xs]
        acting = [
            {k: v for k, v in p.items() if not k.startswith(SENSORS) or k.startswith(self._acting)} for p in points
        ]
        keys = list(map(repr, acting))
        new = {key: point for key, point in zip(keys, points, strict=True) if key not in self._recent}
        known = self._recent | dict(zip(new, self._crew(list(new.values())), strict=True))
        self._recent = {key: known[key] for key in keys}
        return [self._residuals(point, known[key]) for point, key in zip(points, keys, strict=True)]

    def _residuals(self, point: Values, traces: Sequence[Trace]) -> Residuals | None:
        spins = [str(e) for trace in traces for e in trace.events if e.kind in LOST]
        if errors := [*(trace.error for trace in traces if trace.error), *spins]:
            self.failure = errors[0]
            return None
        logs = [self._crew.job.sensed(log, point) for log in self._crew.job.logs]
        residuals = [
            (logs[index].sensors[name].reading(name, traces[index].channels, time) - values) / size
            for index, name, time, values, size in self._targets
        ]
        return residuals if all((abs(each) < 1e100).all() for each in residuals) else None


def _search(objective: _Objective, unknowns: Sequence[Free], starts: Sequence[Array], is_rough: bool) -> Search:
    """The search, at the best of the starts."""
    low, high, spread = (np.array([getattr(each, name) for each in unknowns]) for name in ("low", "high", "spread"))
    starts = [np.clip(start, low, high) for start in starts]
    tried = [(x, each) for x, each in zip(starts, objective(starts), strict=True) if each is not None]
    if not tried:
        cause = objective.failure or "the system is unstable."
        raise SimulationError(f"the fit cannot start: {cause}\nStart from other values, or fit a part of the log.")
    x, residuals = min(tried, key=lambda pair: _misfit(pair[1]))
    return Search(objective, x, residuals, low, high, spread, *(ROUGH if is_rough else SMOOTH))


def _misfit(residuals: Residuals) -> float:
    """The geometric mean of the channels' RMS errors, each over its channel's standard deviation."""
    return float(np.exp(np.mean([np.log(np.mean(each**2) + 1e-30) for each in residuals]) / 2))


def _pursue(search: Search, notes: list[str]) -> bool:
    """Search to the end. True if Ctrl-C came first."""
    with suppress(KeyboardInterrupt):
        for step in range(MAX_STEPS):
            _log.info(f"Step {step}: the error is {100 * _misfit(search.residuals):.4g} % of the signals.")
            if not search.advance():
                return False
        notes.append(f"The search had not settled after {MAX_STEPS} steps. Fit the fitted file again to go on.")
        return False
    notes.append("The search was interrupted. These are the best values until then.")
    return True


def _judged(file: Path, log: Log, sensed: Log, before: Trace, after: Trace, is_check: bool) -> Judged:
    def readings(of: Log, trace: Trace) -> dict[str, Array]:
        found = {} if trace.error else log.measured
        return {name: of.sensors[name].reading(name, trace.channels, each.time) for name, each in found.items()}

    faults = [after.error] if after.error else [str(event) for event in after.events]
    units = {name: log.units[name] for name in log.measured}
    return Judged(str(file), is_check, units, log.measured, readings(log, before), readings(sensed, after), faults)


def _misses(judged: Sequence[Judged], matched: Sequence[str]) -> Iterator[str]:
    """A sentence for each matched channel that the fitted system explains badly."""
    for log in judged:
        for name in (name for name in matched if name in log.after):
            values = log.measured[name].values
            if values.std() and (share := np.sqrt(np.mean((log.after[name] - values) ** 2)) / values.std()) > POOR:
                yield (
                    f"{log.name}: the error in {name} is still {100 * share:.0f} % of its standard deviation. "
                    "It may be mostly noise, or have a wrong sign or unit, or need other values to be free."
                )


def _outcome(search: Search, unknowns: Sequence[Free], judged: Sequence[Judged], notes: list[str]) -> Fit:
    def by_name(values: Any) -> dict[str, Any]:
        return {each.name: np.asarray(value).tolist() for each, value in zip(unknowns, values, strict=True)}

    own = totals(unknowns)
    errors, at = np.sqrt(np.diag(own @ search.covariance() @ own.T)), list(zip(unknowns, own @ search.x, strict=True))
    slack = np.minimum(search.x - search.low, search.high - search.x)
    found = Fit(
        values=by_name(each.at(x) for each, x in at),
        standard_errors=by_name(each.slope(x) * error for (each, x), error in zip(at, errors, strict=True)),
        start_values=by_name(each.first for each in unknowns),
        units={name: unit for log in judged for name, unit in log.units.items()} | {u.name: u.unit for u in unknowns},
        rms_errors={log.name: log.rms_errors() for log in judged},
        on_bounds=[each.name for each, room in zip(unknowns, slack, strict=True) if room < 1e-6],
        notes=notes,
    )
    for group, ratio in search.tangles():
        found.indistinct.append([unknowns[index].name for index in group])
        is_pair = ratio is not None and math.isclose(abs(ratio), 1, rel_tol=0.02)
        how = "The log cannot tell them apart"
        if ratio and is_pair and all(unknowns[index].size is None for index in group):
            how = f"They act only as a {'product' if ratio > 0 else 'ratio'}, so the log cannot tell them apart"
        notes.append(f"{', '.join(found.indistinct[-1])}: {how}.")
    tangled = {name for group in found.indistinct for name in group}
    vague = [u.name for u, e in zip(unknowns, errors, strict=True) if e > 0.7 * u.spread and u.name not in tangled]
    if vague:
        notes.append(f"The log says little of {', '.join(vague)}.")
    if found.on_bounds:
        notes.append(f"Ended on a bound: {', '.join(found.on_bounds)}.")
    notes += [f"{log.name}, with the fitted values: {fault}" for log in judged for fault in log.faults[:5]]
    return found
