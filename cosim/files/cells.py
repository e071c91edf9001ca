"""The cells of a table as people save it: its delimiter, its header, and the way that it writes numbers."""

from __future__ import annotations

import contextlib
import csv
import functools
import math
import os
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import UTC, datetime
from itertools import islice

import numpy as np

from cosim.errors import InputError
from cosim.files.text import read_text, stream_lines
from cosim.modeling.parameters import Array

MAX_FILE = 64 << 20
KEPT_FILE = 4 << 20  # A larger file is not kept in memory, but read again for the columns that are asked for.
MAX_CELLS = 100_000_000  # in the columns that are used
BLOCK = 200_000  # cells that are converted at a time
MAX_TITLE = 200  # lines above the header
DELIMITERS = ",;\t| "
COMMENT = ("#", "%", "!", "//")
FLAGS = {"true": "1", "false": "0"}
GAPS = {"", "-", "nan", "na", "n/a", "#n/a", "#nv", "null", "none"}
_CLOCK = re.compile(r"(?:(\d{1,3}):)?(\d{1,3}):([0-5]\d(?:[.,]\d*)?)")
_NUMBER = re.compile(r"[-+−]?[.,]?\d[\d.,' \u2019\xa0\u202f]*(?:[eE][-+−]?\d+)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,' \u2019\xa0\u202f]\d{3})+")
_EITHER = re.compile(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}")  # The mark may be a decimal one, or set off thousands.


def is_number(cell: str) -> bool:
    return len(cell) < 100 and _NUMBER.fullmatch(cell) is not None


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return [word.strip('"') for word in re.findall(r'"[^"]*"|\S+(?: +[\[(][^\s\])]*[\])])?', line)]
    if '"' not in line:
        return [cell.strip() for cell in line.split(delimiter)]
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    except csv.Error:
        return [line]


def _uncommented(line: str) -> str:
    return re.sub(r"^ *[#%!/]+ *", "", line) if line.lstrip(" ").startswith(COMMENT) else line


class Sheet:
    """A header and the rows under it. The header is the line with the most cells that `knows` accepts.

    `lines` stands in for the text of the file.
    """

    cut_off = 0
    """The line of the last row that was read, if it has fewer cells than the header."""

    def __init__(
        self,
        path: str | os.PathLike[str],
        knows: Callable[[str], bool],
        limit: int = MAX_FILE,
        lines: list[str] | None = None,
    ) -> None:
        self.path, self._limit, self._kept = path, limit, lines
        if lines is None and not (os.path.isfile(path) and os.path.getsize(path) > KEPT_FILE):  # noqa: PTH113, PTH202
            self._kept = read_text(path, MAX_FILE).split("\n")
        self._lines = list(islice(self._all_lines(), MAX_TITLE))

        def merit(choice: tuple[int, str]) -> tuple[int, bool, bool, int]:
            line = self._lines[choice[0]]
            cells = _split(_uncommented(line), choice[1])
            known = sum(knows(cell) for cell in set(cells) if not is_number(cell))
            if choice[1] == " " and not all(is_number(cell) or knows(cell) for cell in cells):
                known = min(known, 1) if re.search("[,;\t|]", line) is None else 0  # It is likely a title.
            return known, line == _uncommented(line), choice[1] != " " or known > 0, len(cells)

        filled = [index for index, line in enumerate(self._lines) if line.strip(DELIMITERS + '"')]
        if not filled:
            raise InputError(f"{path}: the file has no table in its first {MAX_TITLE} lines.")
        worded = [index for index in filled if re.search("[^\\d\\s,;|.eE+-]", self._lines[index])] or filled[:1]
        self._top, self.delimiter = max(((i, d) for i in worded for d in DELIMITERS), key=merit)
        self.header = _split(_uncommented(self._lines[self._top]), self.delimiter)
        if len(self.header) == 1:
            self.delimiter = ";"
        self.header_line = self._top + 1
        for index in filled[: filled.index(self._top)]:
            cells = _split(self._lines[index], self.delimiter)
            if len(cells) == len(self.header) > 1 and all(map(is_number, cells)):
                raise self.error(index + 1, f"these numbers stand above the header, which is line {self.header_line}.")

    def place(self, line: int) -> str:
        return f"{self.path}: line {line}:" if line else f"{self.path}:"

    def error(self, line: int, message: str) -> InputError:
        return InputError(f"{self.place(line)} {message}")

    def _all_lines(self) -> Iterable[str]:
        return stream_lines(self.path, self._limit) if self._kept is None else self._kept

    def _below(self) -> Iterator[tuple[int, str]]:
        for number, line in enumerate(islice(self._all_lines(), self.header_line, None), self.header_line + 1):
            if line.strip(DELIMITERS + '"\xa0') and line != self._lines[self._top]:
                yield number, line

    @functools.cached_property
    def under_header(self) -> tuple[int, list[str], bool]:
        """The first line under the header if it holds words, as a row of units does, and whether it is a comment."""
        number, line = next(self._below(), (0, ""))
        cells = _split(_uncommented(line), self.delimiter)
        comment = line != _uncommented(line) and not line.lstrip().startswith("%" + self.delimiter)
        cells = cells if comment else _split(line, self.delimiter)
        words = [cell for cell in cells if cell not in ("", "1")]
        if words and not any(is_number(cell) or cell.lower() in FLAGS or _is_time(cell) for cell in words):
            return number, (cells + [""] * len(self.header))[: len(self.header)], comment
        return 0, [""] * len(self.header), False

    def _rows(self) -> Iterator[tuple[int, list[str]]]:
        """The line number and the cells of each row of values. The cells may have spaces around them."""
        width, units_line, is_empty = len(self.header), self.under_header[0], True
        for number, line in self._below():
            is_plain = self.delimiter != " " and '"' not in line
            cells = line.split(self.delimiter) if is_plain else _split(line, self.delimiter)
            first = cells[0].strip() if cells else ""
            # A spreadsheet's errors, such as #N/A, are values and no comments.
            is_comment = first.startswith(COMMENT) and not re.fullmatch(r"#[A-Z/0]+[!?]|#N/?[AV]|##+", first)
            if number == units_line or is_comment:
                continue
            if len(cells) > width and "".join(cells[width:]).strip():
                hint = " With decimal commas, part the cells by semicolons." if self.delimiter == "," else ""
                raise self.error(number, f"it has {len(cells)} cells, but the header has {width}.{hint}")
            is_empty, self.cut_off = False, number * (len(cells) < width)
            yield number, cells if len(cells) >= width else cells + [""] * (width - len(cells))
        if is_empty:
            raise self.error(self.header_line, "no values follow this header.")

    @functools.cached_property
    def _kept_rows(self) -> list[tuple[int, list[str]]]:
        return list(self._rows())

    def cells(self, column: int) -> list[str]:
        return [cells[column].strip() for _, cells in (self._rows() if self._kept is None else self._kept_rows)]

    def has_numbers(self, column: int) -> bool:
        return any(is_number(cells[column].strip()) for _, cells in self._rows())

    def _blocks(self, columns: Sequence[int], first_row: Sequence[str]) -> Iterator[tuple[list[int], list[str]]]:
        """Line numbers, and the cells of these columns in one list, row by row."""
        lines, flat, count = [self.header_line] * bool(first_row), list(first_row), 0
        for number, cells in self._rows():
            if len(flat) >= BLOCK:
                if (count := count + len(flat)) > MAX_CELLS:
                    raise self.error(number, f"the columns in use pass the limit of {MAX_CELLS:,} cells.")
                yield lines, flat
                lines, flat = [], []
            lines.append(number)
            flat += [cells[column].strip() for column in columns]
        yield lines, flat

    def numbers(self, columns: Sequence[int], first_row: Sequence[str] = (), clock: int | None = None) -> Array:
        """These columns as a matrix. `first_row` holds cells of the header that are numbers too.

        A log has a `clock`: the column of its time, which may be a time of day or a date. Its gaps become NaN.
        """
        blocks, decimal, width = [], None, len(columns)
        for lines, cells in self._blocks(columns, first_row):
            fault = functools.partial(self._fault, columns, lines, cells)
            if clock is not None:
                # A row with no time, such as one that names the channels' sources, is no sample.
                for at in range(columns.index(clock), len(cells), width):
                    if not cells[at]:
                        cells[at - at % width : at - at % width + width] = [""] * width
            decimal = decimal or self._decimal_mark(cells, fault)
            mark = decimal or ("," if self.delimiter == ";" else ".")
            values = _values(cells, mark)
            for index in np.flatnonzero(~np.isfinite(values)).tolist():
                if columns[index % width] == clock and _is_time(cells[index]):
                    values[index] = _seconds(cells[index])
                elif clock is None or cells[index].lower() not in GAPS:
                    is_mixed = is_number(cells[index]) and np.isnan(values[index])
                    mixed = f'is no number with the decimal mark "{mark}" of this table'
                    raise fault(index, mixed if is_mixed else "is not a finite number")
            blocks.append(values.reshape(-1, width))
        return np.concatenate(blocks)

    def _fault(self, columns: Sequence[int], lines: list[int], cells: list[str], index: int, cause: str) -> InputError:
        name = self.header[columns[index % len(columns)]][:40]
        return self.error(lines[index // len(columns)], f'"{cells[index][:40]}" under "{name}" {cause}.')

    def _decimal_mark(self, cells: Sequence[str], fault: Callable[[int, str], InputError]) -> str | None:
        """The mark of the first number that shows it. Where none does, the delimiter may."""
        doubt = None
        for index, cell in enumerate(cells):
            if ("." in cell or "," in cell) and is_number(cell):
                if not _EITHER.fullmatch(cell):
                    mark = "." if cell.rfind(".") > cell.rfind(",") else ","
                    return mark if cell.count(mark) == 1 else ".,".replace(mark, "")
                if ("," in cell) != (self.delimiter == ";"):
                    doubt = index if doubt is None else doubt
        if doubt is not None:
            raise fault(doubt, "may have a decimal mark or a thousands mark. Add a zero to it, or take the mark out")
        return None


def _is_time(cell: str) -> bool:
    return ":" in cell and math.isfinite(_seconds(cell))


def _seconds(cell: str) -> float:
    """A time of day in seconds since midnight, or an ISO date in Unix time. NaN for other text."""
    if match := _CLOCK.fullmatch(cell):
        return 3600 * int(match[1] or 0) + 60 * int(match[2]) + float(match[3].replace(",", "."))
    try:
        moment = datetime.fromisoformat(cell)
    except ValueError:
        return math.nan
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def _values(cells: Sequence[str], decimal: str) -> Array:
    if decimal == "." and "_" not in "".join(cells):
        with contextlib.suppress(ValueError):  # Most tables are plain, and this is much faster.
            return np.array([cell or "nan" for cell in cells], dtype=float)
    return np.array([_value(cell, decimal) for cell in cells])


def _value(cell: str, decimal: str) -> float:
    """The number in a cell, or NaN."""
    if not cell.isdigit():
        cell = FLAGS.get(cell.lower(), cell).replace("−", "-")
        whole, mark, fraction = cell.partition(decimal)
        if len(whole) > 4 and _GROUPED.fullmatch(whole):
            whole = re.sub(r"[^-\d]", "", whole)
        cell = "" if "." in whole or "_" in cell else whole + "." * len(mark) + fraction
    try:
        return float(cell)
    except ValueError:
        return math.nan
