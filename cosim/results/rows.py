"""The rows of a run. A long run keeps them on disk, so that its memory does not grow with it."""

from __future__ import annotations

import tempfile
import weakref
from collections.abc import Iterator
from typing import IO, Any

import numpy as np

from cosim.errors import SimulationError
from cosim.modeling.parameters import Array

IN_MEMORY = 1 << 19  # numbers


class Rows:
    """A table that grows by blocks. Those on disk lie column by column, so that one column is quick to read."""

    def __init__(self, first: Array) -> None:
        self.width = first.shape[1]
        self._recent, self._count = [first], len(first)
        self._file: IO[bytes] | None = None
        self._heights: list[int] = []

    def append(self, block: Array) -> None:
        """Add rows, which the caller must not change afterwards."""
        self._recent.append(block)
        self._count += len(block)
        if self._count * self.width > IN_MEMORY:
            try:
                if self._file is None:
                    self._file = tempfile.TemporaryFile(prefix="cosim-")  # noqa: SIM115 - closed with this object.
                    weakref.finalize(self, self._file.close)
                self._file.seek(8 * self.width * sum(self._heights))
                self._file.write(self._joined().T.tobytes())
                self._file.flush()
            except OSError as error:
                raise SimulationError(
                    f"cannot keep the rows in {tempfile.gettempdir()}: {error.strerror}. Record less, or set TMPDIR."
                ) from error
            self._heights.append(self._count)
            self._recent, self._count = [np.empty((0, self.width))], 0

    def _joined(self) -> Array:
        if len(self._recent) > 1:
            self._recent = [np.concatenate(self._recent)]
        return self._recent[0]

    def blocks(self, columns: slice = slice(None)) -> Iterator[Array]:
        """All the rows of some adjacent columns, a block at a time."""
        first, last, _ = columns.indices(self.width)
        before = 0
        for height in self._heights:
            assert self._file is not None
            self._file.seek(8 * (before * self.width + first * height))
            yield np.frombuffer(self._file.read(8 * height * (last - first))).reshape(-1, height).T
            before += height
        yield self._joined()[:, columns]

    def columns(self, columns: slice = slice(None)) -> Array:
        """Some adjacent columns, whole."""
        return np.concatenate(list(self.blocks(columns))) if self._heights else self._joined()[:, columns]

    def __len__(self) -> int:
        return sum(self._heights) + self._count

    def __reduce__(self) -> Any:
        return Rows, (self.columns(),)
