"""What a worker does: load some runs of a sweep, run them, and reduce each to its figures."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cosim import Result, System
from cosim.modeling.ports import scalar_names
from cosim.running.many_runs import Outcome, run_many
from cosim.running.playback import prepared
from systems.loading import load
from systems.reading.sharing import sharing


@dataclass
class Row:
    """What is kept of one run."""

    figures: dict[str, Any] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    error: str = ""
    warning: str = ""
    simulated_time: float = 0.0
    steps: int = 0
    wall_time: float = 0.0
    trace: Result | None = None


@dataclass(frozen=True)
class Job:
    """All that the runs of a sweep have in common."""

    target: str
    values: Mapping[str, Any]
    inputs: Any
    traces: bool

    def load(self, point: Mapping[str, Any]) -> System:
        return load(self.target, {**self.values, **point})

    def __call__(self, points: Mapping[int, Mapping[str, Any]]) -> dict[int, Row]:
        outcomes, systems = {run: Outcome() for run in points}, {}
        with sharing():
            for run, point in points.items():
                with outcomes[run].noting():
                    systems[run] = prepared(self.load(point), self.inputs)
        rows = {run: self._row(outcomes[run], None) for run in points if run not in systems}
        runs = list(systems)
        for index in run_many(list(systems.values()), [outcomes[run] for run in runs]):
            rows[runs[index]] = self._row(outcomes[runs[index]], systems[runs[index]])
            outcomes[runs[index]].result = None
        return rows

    def _row(self, outcome: Outcome, system: System | None) -> Row:
        events = [] if outcome.result is None else outcome.result.events
        row = Row(error=outcome.error or "", warning=" ".join(dict.fromkeys([*outcome.warnings, *map(str, events)])))
        if (result := outcome.result) is not None:
            row.simulated_time = float(result.time[-1] - result.time[0])
            row.steps, row.wall_time, row.trace = result.steps, result.wall_time, result if self.traces else None
            if not row.error:
                row.figures, row.units = result.metrics, getattr(getattr(system, "maneuver", None), "metric_units", {})
                if not result.metrics:
                    row.figures, row.units = _last_values(result)
        if events:
            row.figures = {**row.figures, "events": " ".join(dict.fromkeys(event.kind for event in events))}
        return row


def _last_values(result: Result) -> tuple[dict[str, Any], dict[str, str]]:
    """The figures of a system that defines none."""
    figures, units = {}, {}
    for channel in list(result)[1:]:
        if result[channel].dtype == object:
            continue  # Text is no figure.
        last = result[channel][-1]
        for name, value in zip(scalar_names(f"final_{channel}", last.shape), np.ravel(last).tolist(), strict=True):
            figures[name], units[name] = value, result.units[channel]
    return figures, units
