"""Result files, written block by block as a run goes. No writer holds more than a block of rows or one column."""

from __future__ import annotations

import csv
import io
import itertools
import os
import re
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import orjson

from cosim.errors import InputError
from cosim.files.extras import require_extra as require_extra
from cosim.files.formats import MAT_LEGEND as MAT_LEGEND
from cosim.files.output import check_writable, growing, replacing
from cosim.modeling.parameters import Array
from cosim.modeling.ports import Variable, scalar_names
from cosim.modeling.texts import TEXT_TYPES, as_words, encode, typed

BLOCK = 1 << 19  # numbers
FORMULA = re.compile(r"'*[=+\-@\t\r]")
# The comment of an MDF channel that holds text, or bytes as hexadecimal digits.
MDF_TEXT = "text"
MAT_ROWS = (1 << 28) - 64  # A variable holds less than 2 GiB.
MATLAB_KEYWORDS = (
    *("break", "case", "catch", "classdef", "continue", "else", "elseif", "end", "for", "function", "global"),
    *("if", "otherwise", "parfor", "persistent", "return", "spmd", "switch", "try", "while"),
)


def as_text(cell: str) -> str:
    """A CSV cell that a spreadsheet will not take for a formula."""
    return "'" + cell if FORMULA.match(cell) else cell


def columns_of(channels: Mapping[str, Variable]) -> list[tuple[str, Variable]]:
    """The name of each column of a result, with its channel: `time`, then each entry of each channel."""
    return [("time", Variable("s")), *((n, c) for key, c in channels.items() for n in scalar_names(key, c.shape))]


class Writer:
    """Takes rows, and hands `put` their columns in blocks of a useful size, each in its channel's type."""

    def __init__(self, file: BinaryIO, path: Path, channels: Mapping[str, Variable]) -> None:
        self.columns = columns_of(channels)
        self.file = file
        self._waiting: list[Array] = []
        self._count = 0

    def put(self, columns: list[Any]) -> None:
        raise NotImplementedError

    def finish(self) -> None:
        """Complete the file."""

    def write(self, rows: Array) -> None:
        height = max(BLOCK // len(self.columns), 256)
        for start in range(0, len(rows), height):
            self._waiting.append(rows[start : start + height].copy())
            self._count += len(self._waiting[-1])
            if self._count >= height:
                self._flush()

    def _flush(self) -> None:
        if self._waiting:
            rows, self._waiting, self._count = np.concatenate(self._waiting), [], 0
            self.put([typed(values, c.dtype) for values, (_, c) in zip(rows.T, self.columns, strict=True)])

    def close(self) -> None:
        self._flush()
        self.finish()


class CsvWriter(Writer):
    """One header row of plain names, then SI values that read back exactly. Rows reach the disk at once.

    Text stands in quotes, and so do bytes, as hexadecimal digits.
    """

    def __init__(self, file: BinaryIO, path: Path, channels: Mapping[str, Variable]) -> None:
        super().__init__(file, path, channels)
        header = io.StringIO()
        csv.writer(header).writerow(as_text(name) for name, _ in self.columns)
        self.file.write(header.getvalue().removesuffix("\r\n").encode() + b"\n")

    def write(self, rows: Array) -> None:
        for start in range(0, len(rows), 4096):
            block = zip(rows[start : start + 4096].T, self.columns, strict=True)
            columns = [_cells(values, channel.dtype) for values, (_, channel) in block]
            self.file.write(b"\n".join(map(b",".join, zip(*columns, strict=True))) + b"\n")
        self.file.flush()


def _cells(values: Array, dtype: type) -> list[bytes]:
    """A column of a CSV file. orjson prints the shortest digits that read back exactly, and far sooner than `repr`."""
    if dtype in TEXT_TYPES:
        texts = (as_text(as_words(value)).replace('"', '""') for value in typed(values, dtype))
        return [f'"{text}"'.encode() for text in texts]
    if dtype is not float:
        return [b"%.0f" % value for value in values.tolist()]
    cells = orjson.dumps(np.ascontiguousarray(values, float), option=orjson.OPT_SERIALIZE_NUMPY)[1:-1].split(b",")
    for row in np.flatnonzero(~np.isfinite(values)):
        cells[row] = b"%f" % values[row]
    return cells


class ParquetWriter(Writer):
    """Apache Parquet. Each field has its unit in its metadata."""

    def __init__(self, file: BinaryIO, path: Path, channels: Mapping[str, Variable]) -> None:
        import pyarrow as pa
        import pyarrow.parquet

        super().__init__(file, path, channels)
        fields = [
            pa.field(n, pa.from_numpy_dtype(np.dtype(c.dtype)), metadata={"unit": c.unit}) for n, c in self.columns
        ]
        self._writer = pyarrow.parquet.ParquetWriter(self.file, pa.schema(fields), use_dictionary=False)

    def put(self, columns: list[Any]) -> None:
        import pyarrow as pa

        self._writer.write_table(pa.table(columns, schema=self._writer.schema))

    def finish(self) -> None:
        self._writer.close()


def _for_mdf(column: Any) -> Any:
    if column.dtype == object:
        return np.array([as_words(value).encode() for value in column], dtype=bytes)
    return column.astype(np.uint8) if column.dtype == bool else column


class MdfWriter(Writer):
    """ASAM MDF 4.10: one channel group with `time` as its master, and a unit on each channel."""

    def __init__(self, file: BinaryIO, path: Path, channels: Mapping[str, Variable]) -> None:
        import asammdf

        if not channels:
            raise InputError(f"cannot write {path}: MDF needs a channel beside time.")
        super().__init__(file, path, channels)
        self._spool = tempfile.TemporaryDirectory(dir=path.parent, ignore_cleanup_errors=True)
        self._mdf = asammdf.MDF(version="4.10", temporary_folder=self._spool.name)

    def put(self, columns: list[Any]) -> None:
        import asammdf

        time, *rest = map(_for_mdf, columns)
        if self._mdf.groups:
            self._mdf.extend(0, [(column, None) for column in (time, *rest)])
            return
        as_strings: dict[str, Any] = {"encoding": "utf-8", "comment": MDF_TEXT}
        signals = [
            asammdf.Signal(values, time, name=name, unit=c.unit, **(as_strings if c.dtype in TEXT_TYPES else {}))
            for values, (name, c) in zip(rest, self.columns[1:], strict=True)
        ]
        self._mdf.append(signals, comment="", common_timebase=True)

    def finish(self) -> None:
        self._mdf.save(self.file)

    def close(self) -> None:
        with self._spool, closing(self._mdf):
            super().close()


class MatWriter(Writer):
    """MATLAB's version 5: a column vector for each name, and the cell array `channels` of variable, name and unit."""

    def __init__(self, file: BinaryIO, path: Path, channels: Mapping[str, Variable]) -> None:
        super().__init__(file, path, channels)
        self._spool = tempfile.TemporaryFile(dir=path.parent)  # noqa: SIM115 - `finish` closes it.
        self._heights: list[int] = []

    def put(self, columns: list[Any]) -> None:
        if sum(self._heights) + len(columns[0]) > MAT_ROWS:
            raise OSError(f"a MAT file holds at most {MAT_ROWS} rows")
        numbers = [list(map(encode, column)) if column.dtype == object else column for column in columns]
        self._spool.write(np.array(numbers, dtype=float).data)
        self._heights.append(len(columns[0]))

    def _column(self, index: int) -> Any:
        """Text and bytes make a cell array."""
        column, start = np.empty(sum(self._heights)), 0
        for height in self._heights:
            self._spool.seek(8 * (start * len(self.columns) + index * height))
            column[start : start + height] = np.frombuffer(self._spool.read(8 * height))
            start += height
        dtype = self.columns[index][1].dtype
        return np.array(list(map(as_words, typed(column, dtype))), dtype=object) if dtype in TEXT_TYPES else column

    def finish(self) -> None:
        from scipy.io import savemat

        variables = matlab_names(name for name, _ in self.columns)
        legend = [[variable, name, c.unit] for variable, (name, c) in zip(variables, self.columns, strict=True)]
        with self._spool:
            savemat(self.file, {MAT_LEGEND: np.array(legend, dtype=object)})
            for index, variable in enumerate(variables):
                savemat(self.file, {variable: self._column(index)}, oned_as="column")


def matlab_names(names: Iterable[str]) -> list[str]:
    """A name of its own that MATLAB takes for each: `left.x1` becomes `left_x1`."""
    taken, variables = {MAT_LEGEND, *MATLAB_KEYWORDS}, []
    for name in names:
        stem = re.sub(r"\W+", "_", name, flags=re.ASCII).strip("_")
        stem = (stem if stem[:1].isalpha() else f"x{stem}")[:56]
        numbered = (f"{stem}_{number}" for number in itertools.count(2))
        variables.append(next(each for each in itertools.chain([stem], numbered) if each not in taken))
        taken.add(variables[-1])
    return variables


FORMATS: dict[str, type[Writer]] = {".csv": CsvWriter, ".parquet": ParquetWriter, ".mf4": MdfWriter, ".mat": MatWriter}
# The library that a format needs, and the extra that installs it.
EXTRAS = {".parquet": ("pyarrow", "parquet"), ".mf4": ("asammdf", "mdf")}


def check_format(path: str | os.PathLike[str], verb: str) -> str:
    """The extension of a result file. Refuses an unknown one, or one whose library is not installed."""
    suffix = Path(path).suffix.lower()
    if suffix not in FORMATS:
        raise InputError(f"cannot {verb} {path}: a result file ends in {', '.join(FORMATS)}.")
    if suffix in EXTRAS:
        require_extra(*EXTRAS[suffix], f"cannot {verb} {path}")
    return suffix


def check_destination(path: str | os.PathLike[str]) -> Path:
    """Refuse a result file of an unknown format, or one that cannot be written."""
    check_format(path, "write")
    return check_writable(path)


@contextmanager
def open_writer(path: str | os.PathLike[str], channels: Mapping[str, Variable]) -> Iterator[Writer]:
    """A writer for the format that the extension names.

    The file is complete however the block ends. Only if it cannot be written does the old one stay.
    """
    path = check_destination(path)
    kind, stopped = FORMATS[path.suffix.lower()], None
    with ExitStack() as stack:
        if kind is CsvWriter:
            file: BinaryIO = stack.enter_context(stack.enter_context(growing(path)).open("wb"))
        else:
            file = stack.enter_context(replacing(path))
        writer = kind(file, path, channels)
        try:
            yield writer
        except BaseException as error:
            stopped = error
        writer.close()
        if isinstance(stopped, OSError):
            raise stopped
    if stopped is not None:
        raise stopped
