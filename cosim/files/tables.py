"""The one reader of tables of numbers: which column is which, and in what unit."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping, Sequence

import numpy as np

from cosim.errors import InputError, located, suggest
from cosim.files.cells import FLAGS, Sheet, is_number
from cosim.modeling.parameters import Array
from cosim.modeling.plausibility import require_plausible_column
from cosim.modeling.quantities import conversion, refuse_slips

# Units as headers spell them. Only these are taken from the end of a name, as in `speed_kmh`.
SPELLINGS = {
    **{unit.lower(): unit for unit in ("s", "ms", "min", "m", "mm", "cm", "km", "ft", "rad", "deg", "mph", "rpm")},
    **{unit.lower(): unit for unit in ("N", "kN", "Nm", "Pa", "kPa", "bar", "psi", "percent")},
    **dict.fromkeys(("kmh", "kph", "kmph", "km_h"), "km/h"),
    **dict.fromkeys(("mps", "m_s"), "m/s"),
    **{"sec": "s", "pct": "percent", "radps": "rad/s", "rad_s": "rad/s", "º": "deg"},
}


def converted(values: Array, written: str, unit: str) -> Array:
    """Values in the unit that a table has `written`, in any letter case, as values in `unit`."""
    written = re.sub(r"^[\[(](.*)[\])]$", r"\1", written).strip()
    if written in ("", "-") and unit in ("", "1"):
        return values
    refuse_slips(written, unit)
    try:
        factor, offset = conversion(written or unit, unit)
    except InputError:
        factor, offset = conversion(SPELLINGS.get(written.lower(), written.lower()), unit)
    with np.errstate(over="ignore"):
        values = values * factor + offset
    if not np.isfinite(values).all():
        raise InputError("its values are too large")
    return values


def split_unit(cell: str) -> tuple[str, str]:
    """The name and the unit in a header such as `speed [km/h]`, `speed (km/h)`, `speed in km/h` or `speed_kmh`."""
    if match := re.fullmatch(r"(.+)\[([^\[\]]*)\]|(.+?)\((.*)\)|(.+?)(?: in | / |, )(.+)", cell[:200]):
        name, unit = (group.strip() for group in match.groups() if group is not None)
        return name, unit
    for separator in re.finditer("[_ /]", cell[:200]):
        if (unit := cell[separator.end() :].lower()) in SPELLINGS or unit in ("km/h", "m/s"):
            return cell[: separator.start()], SPELLINGS.get(unit, unit)
    return cell, ""


def _plain(name: str) -> str:
    return re.sub(r"[\s_-]+", "_", name.strip()).casefold()


class Columns:
    """A file's columns by name. `units` has the names that may appear, and `aliases` other headers for them.

    `limits` has the largest plausible size of columns. It holds only for those that are written with no unit.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        units: Mapping[str, str],
        aliases: Mapping[str, str] | None = None,
        limits: Mapping[str, float] | None = None,
    ) -> None:
        self.units, self._limits = units, limits or {}
        self.bare: set[str] = set()
        """The columns that have been read, and had no unit."""
        spelled = {**(aliases or {}), **{name: name for name in units}}
        self._names = {**{_plain(key): name for key, name in reversed(spelled.items())}, **spelled}
        self.sheet = Sheet(path, lambda cell: self._meaning(cell) is not None)
        self.known: dict[str, int] = {}
        self.others: list[int] = []
        for column, cell in enumerate(self.sheet.header):
            if (meaning := self._meaning(cell)) is None:
                self.others.append(column)
            elif self.known.setdefault(meaning[0], column) != column:
                raise self.sheet.error(self.sheet.header_line, f'there are two columns of "{meaning[0]}".')

    def _meaning(self, cell: str) -> tuple[str, str] | None:
        for name, unit in ((cell, ""), split_unit(cell)):
            if known := self._names.get(name) or self._names.get(_plain(name)):
                return known, unit
        return None

    def _refuse_others(self) -> None:
        """Beside the known columns there may be remarks, empty columns, and a first one that numbers the rows."""
        for column in self.others:
            name, cells = self.sheet.header[column][:60], self.sheet.cells(column)
            hint = suggest(split_unit(name)[0], self.units)
            values = any(is_number(cell) or cell.lower() in FLAGS for cell in cells)
            numbering = column == 0 and not name and all(map(str.isdigit, cells))
            if (values and not numbering) or hint.startswith("Did you mean"):
                message = f'there is no column "{name}". {hint}'
                raise self.sheet.error(self.sheet.header_line, message if name else f"column {column + 1} has no name.")

    def _unit_row(self) -> list[str]:
        """The row of units. A comment counts as one only if every unit in it fits."""
        _, cells, comment = self.sheet.under_header
        try:
            for name, column in self.known.items() if comment else ():
                converted(np.zeros(1), cells[column], self.units[name])
        except InputError:
            return [""] * len(cells)
        return cells

    def read(self, required: Sequence[str] = (), *, skip_others: bool = False) -> dict[str, Array]:
        """The values of each known column."""
        sheet = self.sheet
        if self.known and not skip_others:
            self._refuse_others()
        needed = required if required or self.known else list(self.units)
        if missing := [name for name in needed if name not in self.known]:
            found = ", ".join(cell[:30] for cell in sheet.header[:12])
            raise sheet.error(sheet.header_line, f'a column "{missing[0]}" is needed, but the header is: {found}.')
        table, under = {}, self._unit_row()
        for (name, column), values in zip(self.known.items(), sheet.numbers([*self.known.values()]).T, strict=True):
            meaning = self._meaning(sheet.header[column])
            assert meaning
            line = sheet.under_header[0] if under[column] else sheet.header_line
            with located(f'{sheet.path}: line {line}: the unit of "{name}":'):
                units = [unit for unit in (meaning[1], under[column]) if unit.strip("[(-)]")] or [""]
                table[name], *again = (converted(values, unit, self.units[name]) for unit in units)
                if again and not np.allclose(table[name], again[0], atol=0):
                    raise InputError(f'the header says "{units[0]}", and the row under it "{units[1]}".')
            if units == [""]:
                self.bare.add(name)
                with located(f"{sheet.path}:"):
                    require_plausible_column(name, values, self.units[name], self._limits.get(name, np.inf))
        return table


def read_table(
    path: str | os.PathLike[str],
    units: Mapping[str, str],
    required: Sequence[str] = (),
    *,
    aliases: Mapping[str, str] | None = None,
    skip_others: bool = False,
) -> dict[str, Array]:
    """The columns of a CSV file. `units` names the columns that may appear, and the unit to return each in."""
    return Columns(path, units, aliases).read(required, skip_others=skip_others)
