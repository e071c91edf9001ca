"""What a run recorded."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from typing import Any

from cosim.errors import suggest
from cosim.modeling.parameters import Array
from cosim.modeling.ports import Variable, layout
from cosim.modeling.texts import TEXT_TYPES, typed
from cosim.results.events import Event
from cosim.results.readers import read_channels
from cosim.results.rows import Rows
from cosim.results.writers import columns_of, open_writer, require_extra


class Result(Mapping[str, Array]):
    """Channels by name, `time` first. Each is an array with one row for each recorded time."""

    def __init__(self, channels: Mapping[str, Variable], rows: Array | Rows) -> None:
        self._rows = rows if isinstance(rows, Rows) else Rows(rows)
        self._recorded, self._channels = dict(channels), {"time": Variable("s"), **channels}
        self._places = layout(self._channels)
        # The rows may have further columns after those of the channels.
        self._columns = slice(sum(channel.size for channel in self._channels.values()))
        self.units = {name: channel.unit for name, channel in self._channels.items()}
        """The unit of each channel."""
        self.metrics: dict[str, Any] = {}
        """The key figures of the run, in SI."""
        self.events: list[Event] = []
        """What a user must know about the run, in the order of time. A sound run has none."""
        self.steps = 0
        """The number of communication steps."""
        self.wall_time = 0.0
        """The seconds spent stepping and recording."""
        self.audit: dict[str, dict[str, float]] = {}
        """For each power bond between units: the energy that it `created` and that `passed` in J, and their `share`."""
        self.overruns: int | None = None
        """In a real-time run, the steps that ended late."""

    @property
    def time(self) -> Array:
        """The time of each row."""
        return self["time"]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the channels to a file, in the format that its extension names."""
        with open_writer(path, self._recorded) as writer:
            for block in self._rows.blocks(self._columns):
                writer.write(block)

    @staticmethod
    def read(path: str | os.PathLike[str]) -> Result:
        """The channels in a result file, with the units that it holds. Each entry of an array is a channel."""
        return Result(*read_channels(path))

    def to_pandas(self) -> Any:
        """A DataFrame over `time` with a column for each entry of each channel. `attrs["units"]` has their units."""
        require_extra("pandas", "pandas", "cannot make a DataFrame")
        import pandas

        columns = columns_of(self._recorded)
        values = {
            name: typed(column, c.dtype)
            for column, (name, c) in zip(self._rows.columns(self._columns).T, columns, strict=True)
        }
        frame = pandas.DataFrame(values).set_index("time")
        frame.attrs["units"] = {name: channel.unit for name, channel in columns}
        return frame

    def __getitem__(self, name: str) -> Array:
        if name not in self._channels:
            raise KeyError(f"there is no channel {name!r}. {suggest(name, self._channels)}")
        channel = self._channels[name]
        values = self._rows.columns(self._places[name]).reshape(len(self._rows), *channel.shape)
        return typed(values, channel.dtype) if channel.dtype in TEXT_TYPES else values

    def __contains__(self, name: object) -> bool:
        return name in self._channels

    def __iter__(self) -> Iterator[str]:
        return iter(self._channels)

    def __len__(self) -> int:
        return len(self._channels)

    def __repr__(self) -> str:
        return f"<Result: {len(self._rows)} rows of {', '.join(self._channels)}>"


def until(result: Result, time: float) -> Result:
    """The rows of a result up to a time, and at least the first, with all the events."""
    rows, channels = result._rows, result._recorded  # noqa: SLF001 - a function beside the class.
    part = Result(channels, rows.columns(slice(None))[: max(int(result.time.searchsorted(time, "right")), 1)])
    part.events = result.events
    return part
