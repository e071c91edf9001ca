"""Read result files back."""

from __future__ import annotations

import contextlib
import csv
import io
import os
import re
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from cosim.errors import InputError, located
from cosim.files import tables
from cosim.files.formats import reading, require_mdf
from cosim.files.guard import note_read
from cosim.files.logs import TIME_ALIASES, past_midnight
from cosim.files.text import read_text
from cosim.modeling.parameters import Array
from cosim.modeling.ports import Variable
from cosim.modeling.quantities import conversion
from cosim.modeling.texts import encode
from cosim.results.writers import FORMULA, MAT_LEGEND, MDF_TEXT, check_format

Columns = list[tuple[str, str, Any]]
"""The name, the unit and the values of each column."""
MAX_CSV = 1 << 30


class _Texts(list[Any]):
    """The values of a channel of text or bytes. Such columns of other programs' files are remarks, and no channels."""


def _csv(path: Path) -> Columns:
    """A file as it was written is read quickly and exactly. Any other goes to the reader of people's tables."""
    text = io.StringIO(read_text(path, MAX_CSV))
    header = next(csv.reader(text), [])
    if header[:1] == ["time"] and (with_text := _with_text(text, len(header))):
        return [(*_named(cell), column) for cell, column in zip(header, with_text, strict=True)]
    with warnings.catch_warnings(action="ignore"), contextlib.suppress(ValueError):
        values = np.loadtxt(text, delimiter=",", ndmin=2, comments=None).T
        if header[:1] == ["time"] and len(values) == len(header):
            return [(*_named(cell), column) for cell, column in zip(header, values, strict=True)]
    return _table(path)


def _table(path: Path) -> Columns:
    """The columns of numbers in a log, with NaN in their gaps."""
    table = tables.Columns(path, {"time": "s"}, TIME_ALIASES, max_size=MAX_CSV)
    sheet, time = table.sheet, table.read(["time"], skip_others=True, log=True)["time"]
    if sheet.cut_off and sheet.has_numbers(len(sheet.header) - 1):
        raise InputError(f"{path}: its last row has fewer cells than the header. The file may have been cut off.")
    clock, timed = table.known["time"], np.isfinite(time)
    others = [column for column in table.others if sheet.header[column] and sheet.has_numbers(column)]
    _, under, is_comment = sheet.under_header
    columns: Columns = [("time", "s", past_midnight(time[timed]))]
    for column, numbers in zip(others, sheet.numbers([clock, *others], clock=clock)[timed].T[1:], strict=True):
        name, unit = _named(sheet.header[column])
        columns.append((name, unit or ("" if is_comment else under[column].strip("[(-)]")), numbers))
    return columns


def _with_text(text: io.StringIO, width: int) -> list[Any] | None:
    """The columns of a file that has bare numbers and quoted text, as it was written. Else `text` is left as it was."""
    start = text.tell()
    rows = csv.reader(text, quoting=csv.QUOTE_NONNUMERIC)
    with contextlib.suppress(ValueError, csv.Error):
        first = next(rows, [])
        # Other programs quote numbers that have a decimal comma.
        quoted = [cell for cell in first if isinstance(cell, str) and not re.fullmatch(r"[-+]?[\d.]+,[\d.]+", cell)]
        if len(first) == width and isinstance(first[0], float) and quoted:
            columns = list(zip(first, *rows, strict=True))
            if all(len(set(map(type, column))) == 1 for column in columns):
                return [c if isinstance(c[0], float) else _Texts(map(_unguarded, c)) for c in columns]
    text.seek(start)
    return None


def _unguarded(cell: str) -> str:
    return cell[1:] if cell[:1] == "'" and FORMULA.match(cell) else cell


def _named(cell: str) -> tuple[str, str]:
    """The name in a header's cell, and the unit in one such as `vx [km/h]`."""
    cell = _unguarded(cell) if cell[:1] == "'" else cell.strip(" ")
    match = re.fullmatch(r"(.+) [\[(]([^\[\]]+)[\])]", cell[:300])
    return (match[1], match[2].strip("-")) if match else (cell, "")


def _parquet(path: Path) -> Columns:
    import pyarrow.parquet

    with path.open("rb") as file:
        table = pyarrow.parquet.ParquetFile(file).read()
    units = [(field.metadata or {}).get(b"unit", b"").decode() for field in table.schema]
    columns = [
        _Texts(column.to_pylist()) if field.metadata and field.type in ("string", "binary") else column.to_numpy()
        for field, column in zip(table.schema, table.columns, strict=True)
    ]
    return list(zip(table.column_names, units, columns, strict=True))


def _mdf(path: Path) -> Columns:
    """Where there are several channel groups, each has NaN at the times of the others."""
    import asammdf

    require_mdf(path)
    with asammdf.MDF(path) as mdf:
        if len(mdf.groups) > 1:
            return _table(path)
        others = [(None, 0, index) for index in range(len(mdf.groups[0].channels)) if index != mdf.masters_db.get(0)]
        signals = [
            (s.name, s.unit, _Texts(each.decode() for each in s.samples) if s.comment == MDF_TEXT else s.samples)
            for s in mdf.select(others)
        ]
        return [("time", "s", mdf.get_master(0)), *signals]


def _mat(path: Path) -> Columns:
    """A file without the legend gives its variables by their own names."""
    from scipy.io import loadmat

    with path.open("rb") as file:
        variables = loadmat(file)
    if MAT_LEGEND in variables:
        legend = [["".join(cell) for cell in row] for row in variables[MAT_LEGEND]]
    else:
        legend = [[name, name, ""] for name in variables if not name.startswith("__")]
    columns = [(name, unit, np.ravel(variables[variable])) for variable, name, unit in legend]
    return [
        (name, unit, _Texts(map("".join, values)) if MAT_LEGEND in variables and values.dtype == object else values)
        for name, unit, values in columns
    ]


READERS: dict[str, Callable[[Path], Columns]] = {".csv": _csv, ".parquet": _parquet, ".mf4": _mdf, ".mat": _mat}


def read_channels(path: str | os.PathLike[str]) -> tuple[dict[str, Variable], Array]:
    """The channels and the rows of a result file. A column is left out unless it has numbers, or is our own text."""
    reader = READERS[check_format(path, "read")]
    note_read(path)
    with reading(path, "a result"):
        found = reader(Path(path))
        texts = {name: type(values[0]) for name, _, values in found if isinstance(values, _Texts) and values}
        columns = [(name, unit, np.asarray(list(map(encode, v)) if name in texts else v)) for name, unit, v in found]
    with located(f"{path}:"):
        numeric = {name: (unit, values) for name, unit, values in columns if values.dtype.kind in "fiub"}
        if len({name for name, _, _ in columns}) < len(columns):
            raise InputError("two columns have the same name.")
        if "time" not in numeric:
            raise InputError('a result needs a column "time", in seconds.')
        unit, time = numeric.pop("time")
        time = time * conversion(unit or "s", "s")[0]
        if not time.size or not np.isfinite(time).all() or (np.diff(time) < 0).any():
            raise InputError("a result needs at least one row, and a finite time that never goes back.")
    kept = {name: (unit, values) for name, (unit, values) in numeric.items() if values.shape == time.shape}
    types = {"f": float, "b": bool, "i": int, "u": int}
    channels = {
        name: Variable(unit, dtype=texts.get(name, types[values.dtype.kind])) for name, (unit, values) in kept.items()
    }
    return channels, np.column_stack([time, *(values for _, values in kept.values())]).astype(float, copy=False)
