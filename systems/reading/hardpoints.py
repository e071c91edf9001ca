"""A suspension's hardpoints as a table: a name, x, y and z in each row."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from cosim.errors import InputError
from cosim.files.cells import is_number
from cosim.files.tables import Columns

AXES = {"x": "m", "y": "m", "z": "m"}


def read_hardpoints(path: Path, chosen: Mapping[str, str] | None = None) -> dict[str, list[float]]:
    """The points by name, in meters. The names are those of the first column with words in it."""
    columns = Columns(path, AXES, chosen=chosen)
    table, sheet = columns.read(list(AXES), skip_others=True), columns.sheet
    worded = [column for column in columns.others if all(cell and not is_number(cell) for cell in sheet.cells(column))]
    if not worded:
        raise sheet.error(sheet.header_line, "a column must give the name of each point.")
    names = [re.sub(r"[\s-]+", "_", cell.strip()).lower() for cell in sheet.cells(worded[0])]
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(f'{path}: "{twice[0]}" stands twice. Give each axle a table of its own, for its left wheel.')
    return dict(zip(names, np.column_stack([table[axis] for axis in AXES]).tolist(), strict=True))
