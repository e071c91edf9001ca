"""Feed a system's inputs from a table over time."""

from __future__ import annotations

import functools
import os
from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np

from cosim.errors import InputError, located, no_such
from cosim.files.logs import MAX_LOG, log_of
from cosim.files.tables import Columns
from cosim.modeling.component import Component
from cosim.modeling.data import Curve, lookup
from cosim.modeling.maths import matrix, vector
from cosim.modeling.parameters import Array, Setting, derived
from cosim.modeling.plausibility import require_plausible_column
from cosim.modeling.ports import Output, Variable, scalar_names
from cosim.modeling.settings import Settings
from cosim.modeling.spare_ports import tunable
from cosim.modeling.system import System, directory_of, open_ports
from cosim.modeling.texts import TEXT_TYPES

S = TypeVar("S", bound=System)
Inputs = str | os.PathLike[str] | Mapping[str, Any]
# A row this near in time counts as reached, so that rounding cannot delay a step in the table.
SLACK = 1e-12
# An array cannot state its unit to be believed, so it may go this much further than a file's bare column.
LEEWAY = 2.5
LEAD_IN = 10.0  # s; a run with a stop time of its own waits this long for a table's first row.


class Playback(Component):
    """Outputs that follow columns: real ones are interpolated linearly, and others are held."""

    signals = Setting({}, "the variable of each output")
    columns = Setting({}, "`time`, and a column for each entry of each output")

    def setup(self) -> None:
        for name, like in self.signals.items():
            self.declare(f"out.{name}", Output(like.unit, shape=like.shape, dtype=like.dtype))

    @derived
    def curves(self) -> dict[str, Curve]:
        return {name: Curve.through(self.columns["time"], y) for name, y in self.columns.items() if name != "time"}

    def equations(self) -> None:
        for name, like in self.signals.items():
            hold = like.dtype is not float
            values = [
                lookup(self.curves[n], self.time + hold * SLACK, hold=hold) for n in scalar_names(name, like.shape)
            ]
            if len(like.shape) == 2:
                width = like.shape[1]
                self[f"out.{name}"] = matrix([values[i : i + width] for i in range(0, like.size, width)])
            else:
                self[f"out.{name}"] = vector(*values)


def read_inputs(
    source: Inputs, inputs: Mapping[str, Variable], limits: Mapping[str, float] | None = None
) -> dict[str, Array]:
    """The checked columns of a table over `time`, each of which names one of `inputs`.

    `limits` has the largest plausible size of columns that come with no unit.
    """
    entries = {n: port for name, port in inputs.items() for n in scalar_names(name, port.shape)}
    units = {"time": "s", **{name: port.unit for name, port in entries.items()}}
    if isinstance(source, str | os.PathLike):
        held = [name for name, port in entries.items() if port.dtype is not float]
        table = Columns(source, units, limits=limits, max_size=MAX_LOG)
        place, columns = f"{source}:", log_of(table, skip_others=False).on_one_clock(held)
    else:
        place, columns = "inputs:", {}
        for name in source:
            try:
                columns[name] = np.asarray(source[name], dtype=float)
            except (TypeError, ValueError):
                raise InputError(f'inputs: "{name}" must be a list of numbers.') from None
            if limits and name in limits and np.isfinite(columns[name]).all():
                with located(place):
                    require_plausible_column(name, columns[name], units[name], LEEWAY * limits[name])
    with located(place):
        if "time" not in columns:
            raise InputError('a column "time" is needed.')
        time = columns["time"]
        for name, column in columns.items():
            if name not in units:
                raise no_such("input", name, entries)
            if column.ndim != 1 or column.shape != time.shape or not column.size or not np.isfinite(column).all():
                raise InputError(f'"{name}" needs one finite number for each time.')
            if name != "time" and entries[name].dtype is not float and (column != np.round(column)).any():
                raise InputError(f'"{name}" takes whole numbers, not {column[column != np.round(column)][0]:g}.')
        if (back := np.flatnonzero(np.diff(time) < 0)).size:
            raise InputError(f"time goes back from {time[back[0]]:.13g} s to {time[back[0] + 1]:.13g} s.")
    return columns


def playable(system: System) -> dict[str, Variable]:
    """What a table may feed: the system's inputs, and the parameters of black boxes that can change in a run."""
    parameters = {name: spare.taken for name, spare in tunable(system).items() if spare.taken}
    ports = {**parameters, **{name: system.ports[paths[0]] for name, paths in system.inputs.items()}}
    return {name: port for name, port in ports.items() if port.dtype not in TEXT_TYPES}


def starting_with(settings: Settings, time: Array) -> Settings:
    """The settings of a run that starts where a later table does. A stop before that counts from there."""
    if "start" in settings.given or time[0] <= settings.start:
        return settings
    if "stop" in settings.given and settings.stop <= time[0] and time[0] > LEAD_IN:
        return settings.replace(start=time[0], stop=time[0] + settings.stop)
    if "stop" in settings.given and time[0] <= LEAD_IN:
        return settings
    return settings.replace(start=time[0])


def with_inputs(system: S, source: Inputs) -> S:
    """A copy of the system whose inputs follow the table. Inputs without a column keep their start values."""
    targets, outputs = system.inputs, system.outputs
    ports = playable(system)
    columns = read_inputs(source, ports)
    signals = {}
    for name, port in ports.items():
        names = scalar_names(name, port.shape)
        if any(entry in columns for entry in names):
            if missing := [entry for entry in names if entry not in columns]:
                raise InputError(f"the inputs lack the columns {', '.join(missing)}.")
            signals[name] = port
    fed = system.copy()
    fed.settings = starting_with(system.settings, columns["time"])
    if not directory_of(fed).exposed:
        for name in [*targets, *outputs]:
            fed.expose(name, name)
    tuned = {name: spare for name, spare in tunable(system).items() if name in signals and name not in targets}
    open_ports(fed, tuned.values())
    targets |= {name: [spare.path] for name, spare in tuned.items()}
    fed.add("<inputs>", Playback(signals=signals, columns=columns))
    for name in signals:
        for path in targets[name]:
            fed.connect(f"<inputs>.out.{name}", path)
    return fed


@functools.singledispatch
def prepared(system: System, inputs: Inputs | None = None) -> System:
    """The system as it is run, fed by a table if there is one. A kind of system that needs more registers here."""
    return system if inputs is None else with_inputs(system, inputs)
