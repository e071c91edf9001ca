"""Tables over time as loggers write them, in which each channel has its own samples."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from time import time as now
from typing import NamedTuple

import numpy as np

from cosim.errors import InputError
from cosim.files.guard import note_read
from cosim.files.tables import Columns
from cosim.modeling.parameters import Array

MAX_LOG = 8 << 30
KEPT_LOGS = 4
SETTLED = 0.1  # s
DAY, HOUR = 86400.0, 3600.0
TIME_ALIASES = dict.fromkeys(("t", "timestamp", "time stamp", "utc time", "datetime"), "time")


class Samples(NamedTuple):
    """One channel. Its time never goes back."""

    time: Array
    values: Array

    def at(self, time: Array | float) -> Array:
        return np.asarray(np.interp(time, self.time, self.values))

    def between(self, start: float, stop: float) -> Samples:
        rows = slice(np.searchsorted(self.time, start), np.searchsorted(self.time, stop, "right"))
        return Samples(self.time[rows], self.values[rows])


@dataclass(frozen=True)
class Log:
    """The channels that a file has, by our names and in our units."""

    time: Array
    """Of every row."""
    channels: dict[str, Samples]
    account: str
    """Which columns were taken for what, and which were left."""
    has_others: bool

    def on_one_clock(self, held: Collection[str] = ()) -> dict[str, Array]:
        """A table with no gaps. They are bridged by straight lines, or for the `held` channels by the last value."""
        table = {"time": self.time}
        for name, samples in self.channels.items():
            if len(samples.time) == len(self.time):
                table[name] = samples.values
            elif name in held:
                table[name] = samples.values[np.maximum(np.searchsorted(samples.time, self.time, "right") - 1, 0)]
            else:
                table[name] = samples.at(self.time)
        return table


_recent: dict[str | None, Log] = {}  # A sweep or a fit asks for the same log again and again.


def past_midnight(time: Array) -> Array:
    """A time of day that counts on where it would begin again."""
    midnights = (np.diff(time) < HOUR - DAY) & (time[:-1] <= DAY)
    return np.concatenate([time[:1], time[1:] + DAY * np.cumsum(midnights)])


def log_of(columns: Columns, required: Sequence[str] = (), *, skip_others: bool = True) -> Log:
    """The log in these columns. A channel with no sample at all is left out, unless it is required."""
    if skip_others:
        columns.leave_misfits(["time", *required])
    table, path = columns.read(["time", *required], skip_others=skip_others, log=True), columns.sheet.path
    timed = np.isfinite(table["time"])
    time = past_midnight(table.pop("time")[timed])
    if not time.size:
        raise InputError(f"{path}: no row has a time.")
    if (back := np.flatnonzero(np.diff(time) < 0)).size:
        earlier, later = time[back[0] : back[0] + 2]
        raise InputError(f"{path}: time goes back from {earlier:.13g} s to {later:.13g} s. It must be one that rises.")
    channels = {}
    for name in list(table):
        values = table.pop(name)[timed]
        sampled = np.isfinite(values)
        if sampled.any():
            channels[name] = Samples(time, values) if sampled.all() else Samples(time[sampled], values[sampled])
        elif name in required or not skip_others:
            raise InputError(f'{path}: the column for "{name}" has no values.')
        else:
            columns.others.append(columns.known.pop(name))
    return Log(time, channels, columns.account(), any(columns.sheet.header[column] for column in columns.others))


def read_log(
    path: str | os.PathLike[str],
    units: Mapping[str, str],
    required: Sequence[str] = (),
    aliases: Mapping[str, str] | None = None,
    chosen: Mapping[str, str] | None = None,
    limits: Mapping[str, float] | None = None,
) -> Log:
    """The channels of a log that `units` names. The other arguments are those of `Columns`."""
    note_read(path)
    key = None
    with contextlib.suppress(OSError):
        status = Path(path).stat()
        version = status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
        # A file that has only just been written could change again within the same tick of its clock.
        if now() - status.st_ctime > SETTLED:
            key = repr((os.fspath(path), version, units, required, aliases, chosen, limits))
    if key not in _recent:
        aliases = {**TIME_ALIASES, **(aliases or {})}
        log = log_of(Columns(path, {"time": "s", **units}, aliases, limits, chosen, MAX_LOG), required)
        if key is None:
            return log
        if len(_recent) >= KEPT_LOGS:
            del _recent[next(iter(_recent))]
        _recent[key] = log
    return _recent[key]
