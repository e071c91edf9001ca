"""The one reader of tables of numbers."""

from __future__ import annotations

import csv
import os
from collections.abc import Mapping, Sequence

import numpy as np

from cosim.errors import InputError, located, no_such
from cosim.parameters import Array
from cosim.text import read_text


def read_table(
    path: str | os.PathLike[str], units: Mapping[str, str], required: Sequence[str] = ()
) -> dict[str, Array]:
    """The columns of a CSV file. `units` names the columns that may appear, and the unit to return each in."""
    header, *rows = list(csv.reader(read_text(path).splitlines())) or [[]]
    names = [name.strip() for name in header]
    with located(f"{path}:"):
        for name in names:
            if name not in units:
                raise no_such("column", name, units)
        if missing := [name for name in required if name not in names]:
            raise InputError(f'a column "{missing[0]}" is needed.')
        values = []
        for line, row in enumerate(rows, 2):
            try:
                values += [[float(cell) for cell, _ in zip(row, names, strict=True)]] if row else []
            except ValueError:
                raise InputError(f"line {line} must hold {len(names)} numbers.") from None
    return dict(zip(names, np.array(values).reshape(-1, len(names)).T, strict=True))
