"""The cells of a table as people save it: its delimiter, its header, and the way that it writes numbers."""

from __future__ import annotations

import contextlib
import csv
import functools
import math
import os
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import chain

import numpy as np

from cosim.errors import InputError
from cosim.files.text import read_text
from cosim.modeling.parameters import Array

MAX_FILE = 64 << 20
MAX_CELLS = 20_000_000
MAX_TITLE = 200  # lines above the header
DELIMITERS = ",;\t| "
COMMENT = ("#", "%", "!", "//")
FLAGS = {"true": "1", "false": "0"}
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
    """A header and the rows under it. The header is the line with the most cells that `knows` accepts."""

    def __init__(self, path: str | os.PathLike[str], knows: Callable[[str], bool]) -> None:
        self.path = path
        self._lines = read_text(path, MAX_FILE).split("\n")

        def merit(choice: tuple[int, str]) -> tuple[int, bool, bool, int]:
            line = self._lines[choice[0]]
            cells = _split(_uncommented(line), choice[1])
            known = sum(knows(cell) for cell in set(cells) if not is_number(cell))
            if choice[1] == " " and not all(is_number(cell) or knows(cell) for cell in cells):
                known = min(known, 1) if re.search("[,;\t|]", line) is None else 0  # It is likely a title.
            return known, line == _uncommented(line), choice[1] != " " or known > 0, len(cells)

        filled = [index for index, line in enumerate(self._lines[:MAX_TITLE]) if line.strip(DELIMITERS + '"')]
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

    def error(self, line: int, message: str) -> InputError:
        return InputError(f"{self.path}: line {line}: {message}")

    def _below(self) -> Iterator[tuple[int, str]]:
        for number, line in enumerate(self._lines[self.header_line :], self.header_line + 1):
            if line.strip(DELIMITERS + '"\xa0'):
                yield number, line

    @functools.cached_property
    def under_header(self) -> tuple[int, list[str], bool]:
        """The first line under the header if it holds words, as a row of units does, and whether it is a comment."""
        number, line = next(self._below(), (0, ""))
        cells = _split(_uncommented(line), self.delimiter)
        comment = line != _uncommented(line) and not line.lstrip().startswith("%" + self.delimiter)
        cells = cells if comment else _split(line, self.delimiter)
        words = [cell for cell in cells if cell not in ("", "1")]
        if words and not any(is_number(cell) or cell.lower() in FLAGS for cell in words):
            return number, (cells + [""] * len(self.header))[: len(self.header)], comment
        return 0, [""] * len(self.header), False

    @functools.cached_property
    def _body(self) -> tuple[list[int], list[str]]:
        """The line number of each row of values, and all their cells in one list, row by row."""
        lines: list[int] = []
        flat: list[str] = []
        width = len(self.header)
        for number, line in self._below():
            if number != self.under_header[0] and line != self._lines[self._top]:
                cells = _split(line, self.delimiter)
                # A spreadsheet's errors, such as #N/A, are values and no comments.
                if cells and cells[0].startswith(COMMENT) and not re.fullmatch(r"#[A-Z/0]+[!?]|#N/?[AV]|##+", cells[0]):
                    continue
                if any(cells[width:]):
                    hint = " With decimal commas, part the cells by semicolons." if self.delimiter == "," else ""
                    raise self.error(number, f"it has {len(cells)} cells, but the header has {width}.{hint}")
                lines.append(number)
                flat += cells if len(cells) == width else (cells + [""] * width)[:width]
                if len(flat) > MAX_CELLS:
                    raise self.error(number, f"the table passes the limit of {MAX_CELLS:,} cells.")
        if not lines:
            raise self.error(self.header_line, "no values follow this header.")
        return lines, flat

    def cells(self, column: int) -> list[str]:
        return self._body[1][column :: len(self.header)]

    def numbers(self, columns: Sequence[int], first_row: Sequence[str] = ()) -> Array:
        """These columns as a matrix. `first_row` holds cells of the header that are numbers too."""
        lines = [self.header_line] * bool(first_row) + self._body[0]
        cells = [*first_row, *chain.from_iterable(zip(*map(self.cells, columns), strict=True))]

        def fault(index: int, cause: str) -> InputError:
            name = self.header[columns[index % len(columns)]][:40]
            return self.error(lines[index // len(columns)], f'"{cells[index][:40]}" under "{name}" {cause}.')

        decimal = self._decimal_mark(cells, fault)
        values = _values(cells, decimal)
        if not (finite := np.isfinite(values)).all():
            mixed = is_number(cells[finite.argmin()]) and np.isnan(values[finite.argmin()])
            cause = (
                f'is no number with the decimal mark "{decimal}" of this table' if mixed else "is not a finite number"
            )
            raise fault(int(finite.argmin()), cause)
        return values.reshape(-1, len(columns))

    def _decimal_mark(self, cells: Sequence[str], fault: Callable[[int, str], InputError]) -> str:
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
        return "," if self.delimiter == ";" else "."


def _values(cells: Sequence[str], decimal: str) -> Array:
    if decimal == "." and "_" not in "".join(cells):
        with contextlib.suppress(ValueError):  # Most tables are plain, and this is much faster.
            return np.array(cells, dtype=float)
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
