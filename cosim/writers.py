"""Result files, written block by block as a run goes."""

from __future__ import annotations

import csv
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from cosim.errors import InputError, SimulationError
from cosim.parameters import Array
from cosim.ports import Variable, scalar_names


def as_text(cell: str) -> str:
    """A CSV cell that a spreadsheet will not take for a formula."""
    return "'" + cell if cell.startswith(("=", "+", "-", "@", "\t", "\r")) else cell


class CsvWriter:
    """One header row of plain names, then SI values that read back exactly."""

    def __init__(self, path: Path, channels: Mapping[str, Variable]) -> None:
        names = ["time", *(name for key, c in channels.items() for name in scalar_names(key, c.shape))]
        whole = [False, *(c.dtype is not float for c in channels.values() for _ in range(c.size))]
        self._format = ",".join("%.0f" if integer else "%r" for integer in whole) + "\n"
        self._file = path.open("w", encoding="utf-8", newline="")
        csv.writer(self._file, lineterminator="\n").writerow(map(as_text, names))

    def write(self, rows: Array) -> None:
        self._file.write("".join([self._format % tuple(row) for row in rows.tolist()]))
        self._file.flush()

    def close(self) -> None:
        self._file.close()


FORMATS = {".csv": CsvWriter}


def check_writable(path: str | os.PathLike[str]) -> Path:
    """Refuse a path that cannot be written, without touching it."""
    path = Path(path)
    if path.is_dir():
        raise InputError(f"cannot write {path}: it is a folder.")
    if not path.parent.is_dir():
        raise InputError(f"cannot write {path}: there is no folder {path.parent}.")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise InputError(f"cannot write {path}: permission denied.")
    return path


def check_destination(path: str | os.PathLike[str]) -> Path:
    """Refuse a result file of an unknown format, or one that cannot be written."""
    if Path(path).suffix.lower() not in FORMATS:
        raise InputError(f"cannot write {path}: a result file ends in {', '.join(FORMATS)}.")
    return check_writable(path)


@contextmanager
def open_writer(path: str | os.PathLike[str], channels: Mapping[str, Variable]) -> Iterator[CsvWriter]:
    """A writer for the format that the extension names. The file is complete however the block ends."""
    path = check_destination(path)
    try:
        writer = FORMATS[path.suffix.lower()](path, channels)
        try:
            yield writer
        finally:
            writer.close()
    except OSError as error:
        raise SimulationError(f"cannot write {path}: {error.strerror or error}.") from error
