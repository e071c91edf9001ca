"""Tables in other formats than text. Each looks like a `Sheet`, and loads only the columns that are asked for."""

from __future__ import annotations

import functools
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from cosim.errors import InputError
from cosim.files.cells import MAX_CELLS, MAX_FILE, Sheet
from cosim.files.extras import require_extra
from cosim.files.guard import note_read
from cosim.modeling.parameters import Array

MAT_LEGEND = "channels"
# A VBOX file states no units beside its columns.
VBOX_UNITS = {"time": "hhmmss", "velocity": "km/h", "heading": "deg", "latacc": "g", "longacc": "g", "yawrate": "deg/s"}


@contextmanager
def reading(path: str | os.PathLike[str], as_what: str = "") -> Iterator[None]:
    """Turn whatever a library raises for a file into an error that names it."""
    try:
        yield
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}.") from None
    except Exception as error:  # Each library has its own types for a damaged file.
        subject = f"{path} as {as_what}" if as_what else path
        raise InputError(f"cannot read {subject}: {str(error)[:300].rstrip('.')}.") from error


def require_mdf(path: str | os.PathLike[str]) -> None:
    """Refuse another kind of file before asammdf opens it."""
    with Path(path).open("rb") as file:
        if file.read(8).strip() not in (b"MDF", b"UnFinMF"):
            raise ValueError("it does not begin as an MDF file does")


class _Binary(Sheet):
    """Named columns with units. A format gives `_describe` and `_load`."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path, self.header_line = path, 0
        described = self._describe()
        self.header = [name for name, _ in described]
        self.under_header = 0, [unit for _, unit in described], False

    def _describe(self) -> list[tuple[str, str]]:
        raise NotImplementedError

    def _load(self, columns: Sequence[int]) -> list[Any]:
        raise NotImplementedError

    def _require_room(self, cells: int) -> None:
        if cells > MAX_CELLS:
            raise self.error(0, f"the columns in use pass the limit of {MAX_CELLS:,} cells.")

    def cells(self, column: int) -> list[str]:
        with reading(self.path):
            return [str(value) for value in self._load([column])[0].tolist()]

    def has_numbers(self, column: int) -> bool:
        with reading(self.path):
            values = self._load([column])[0]
        return bool(values.dtype.kind in "fiub" and values.ndim == 1)

    def numbers(self, columns: Sequence[int], first_row: Sequence[str] = (), clock: int | None = None) -> Array:
        with reading(self.path):
            loaded = self._load(columns)
        for column, values in zip(columns, loaded, strict=True):
            name = self.header[column][:60]
            if values.dtype.kind not in "fiub" or values.ndim != 1 or not values.size:
                raise self.error(0, f'"{name}" is not a column of numbers.')
            if len(values) != len(loaded[0]):
                raise self.error(0, f'"{name}" has {len(values)} rows, and another column {len(loaded[0])}.')
            if (bad := ~np.isfinite(values) if clock is None else np.isinf(values)).any():
                raise self.error(0, f'row {bad.argmax() + 1} of "{name}" is not a finite number.')
        matrix = np.column_stack(loaded).astype(float, copy=False)
        return np.vstack([np.array(first_row, dtype=float), matrix]) if first_row else matrix


class _Parquet(_Binary):
    def _describe(self) -> list[tuple[str, str]]:
        require_extra("pyarrow", "parquet", f"cannot read {self.path}")
        import pyarrow.parquet

        with Path(self.path).open("rb") as file:
            schema = pyarrow.parquet.read_schema(file)
        return [(field.name, (field.metadata or {}).get(b"unit", b"").decode()) for field in schema]

    def _load(self, columns: Sequence[int]) -> list[Any]:
        import pyarrow.parquet

        names = [self.header[column] for column in columns]
        with Path(self.path).open("rb") as file:
            source = pyarrow.parquet.ParquetFile(file)
            self._require_room(source.metadata.num_rows * len(names))
            table = source.read(list(dict.fromkeys(names)))
        loaded = [table[name].to_numpy() for name in names]
        loaded = [each - np.datetime64(0, "s") if each.dtype.kind == "M" else each for each in loaded]
        return [each / np.timedelta64(1, "s") if each.dtype.kind == "m" else each for each in loaded]


class _Mat(_Binary):
    """Each vector is a column, also in a struct that is alone in its file. A result file's legend gives the units."""

    def _describe(self) -> list[tuple[str, str]]:
        from scipy.io import loadmat, whosmat

        with Path(self.path).open("rb") as file:
            variables = whosmat(file)
            self._fields = self._fields_of(file) if [v[1:] for v in variables] == [((1, 1), "struct")] else {}
            shapes = {name: field.shape for name, field in self._fields.items()} or {v[0]: v[1] for v in variables}
            self._sizes = {name: int(np.prod(shape)) for name, shape in shapes.items() if min(shape, default=0) == 1}
            file.seek(0)
            rows = loadmat(file, variable_names=[MAT_LEGEND]).get(MAT_LEGEND, ())
        rows = rows if getattr(rows, "dtype", None) == np.dtype(object) else ()
        legend = [["".join(cell) for cell in row] for row in rows] or [[name, name, ""] for name in self._sizes]
        self._variables = [variable for variable, _, _ in legend]
        return [(name, unit) for _, name, unit in legend]

    def _fields_of(self, file: BinaryIO) -> dict[str, Any]:
        """The fields of the one struct, which can only be loaded whole."""
        from scipy.io import loadmat

        if Path(self.path).stat().st_size > MAX_FILE:
            raise self.error(
                0, f"a struct may have {MAX_FILE >> 20} MiB. Save its fields with MATLAB's `save -struct`."
            )
        file.seek(0)
        (struct,) = (value for name, value in loadmat(file).items() if not name.startswith("__"))
        return {name: struct[name][0, 0] for name in struct.dtype.names or ()}

    def _load(self, columns: Sequence[int]) -> list[Any]:
        from scipy.io import loadmat

        names = [self._variables[column] for column in columns]
        self._require_room(sum(self._sizes[name] for name in names))
        with Path(self.path).open("rb") as file:
            variables = self._fields or loadmat(file, variable_names=names)
        return [np.ravel(variables[name]) for name in names]


class _Mdf(_Binary):
    """The channels of all groups. There is a row for each time at which one of those in use has a sample."""

    def _describe(self) -> list[tuple[str, str]]:
        require_extra("asammdf", "mdf", f"cannot read {self.path}")
        import asammdf

        require_mdf(self.path)
        with asammdf.MDF(self.path) as mdf:
            self._places = [
                (group, index)
                for group, each in enumerate(mdf.groups)
                for index in range(len(each.channels))
                if index != mdf.masters_db.get(group)
            ]
            self._lengths = [each.channel_group.cycles_nr for each in mdf.groups]
            names = [(mdf.get_channel_name(*at), mdf.get_channel_unit(None, *at)) for at in self._places]
        return [("time", "s"), *names]

    def _load(self, columns: Sequence[int]) -> list[Any]:
        import asammdf

        places = {column: self._places[column - 1] for column in columns if column} or {1: self._places[0]}
        self._require_room(sum(self._lengths[group] for group, _ in places.values()))
        with asammdf.MDF(self.path) as mdf:
            selected = mdf.select([(None, *at) for at in places.values()], ignore_value2text_conversions=True)
            signals = {column: signal.validate() for column, signal in zip(places, selected, strict=True)}
        time = functools.reduce(np.union1d, [signal.timestamps for signal in signals.values()])
        self._require_room(len(time) * len(columns))
        loaded = {0: time}
        for column, signal in signals.items():
            loaded[column] = signal.samples
            if signal.samples.dtype.kind in "fiub" and signal.samples.ndim == 1 and len(signal) != len(time):
                loaded[column] = np.full(len(time), np.nan)
                loaded[column][np.searchsorted(time, signal.timestamps)] = signal.samples
        return [loaded[column] for column in columns]


def _workbook_lines(path: str | os.PathLike[str]) -> list[str]:
    """The first sheet as text, with tabs between its cells."""
    require_extra("python_calamine", "xlsx", f"cannot read {path}")
    from python_calamine import CalamineWorkbook

    with Path(path).open("rb") as file:
        rows = CalamineWorkbook.from_filelike(file).get_sheet_by_index(0).to_python(skip_empty_area=False)
    return ["\t".join(" ".join(str(cell).split()) for cell in row) for row in rows]


BINARY: dict[str, type[_Binary]] = {".parquet": _Parquet, ".mat": _Mat, ".mf4": _Mdf, ".mdf": _Mdf}


def open_sheet(path: str | os.PathLike[str], knows: Callable[[str], bool], limit: int) -> Sheet:
    """The table in a file of at most `limit` bytes. Any extension but those of the other formats means text."""
    suffix = Path(path).suffix.lower()
    if suffix not in (*BINARY, ".xlsx"):
        sheet = Sheet(path, knows, limit)
        if suffix == ".vbo":
            units = [VBOX_UNITS.get(cell.lower(), "") for cell in sheet.header]
            sheet.under_header = sheet.under_header[0], units, False
        return sheet
    note_read(path)
    limit = limit if suffix in BINARY else MAX_FILE
    with reading(path):
        if Path(path).stat().st_size > limit:
            raise InputError(f"{path}: the file is larger than the limit of {limit >> 20} MiB.")
        return BINARY[suffix](path) if suffix in BINARY else Sheet(path, knows, lines=_workbook_lines(path))
