"""What the commands share that look at one part: the part, and the table of `--points`."""

from __future__ import annotations

import csv
import io
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TypeVar

import components
from cosim import InputError
from cosim.errors import located, no_such
from cosim.files.cells import is_number
from cosim.files.output import write_file
from cosim.files.tables import Columns
from cosim.modeling.component import Part
from cosim.modeling.parameters import Array
from systems.cli import _options as options
from systems.reading.layers import overrides_layer
from systems.reading.targets import catalogue
from systems.resolving.instances import make
from systems.resolving.plausible import check_recipe
from systems.resolving.slot_tables import layers_of, slot_recipe

P = TypeVar("P", bound=Part)


def load_part(kind: type[P], slot: str, target: str, settings: Sequence[str] | None, wheel: str | None = None) -> P:
    """The part in a slot of a system, or the one for a data file or a model's name."""
    if target in catalogue() or target.lower().endswith(".toml"):
        parts = options.load_target(target, settings).parts
        found = {name.partition(".")[2]: part for name, part in parts.items() if name.partition(".")[0] == slot}
        if wheel and wheel not in found:
            raise no_such("wheel", wheel, found)
        part = found[wheel] if wheel else next(iter(found.values()), None)
    else:
        if target not in components.models(slot) and not Path(target).suffix and not Path(target).is_file():
            raise no_such(f"file, system or {slot} model", target, [*catalogue(), *components.models(slot)])
        values = {key.removeprefix(f"{slot}."): value for key, value in options.parse_settings(settings).items()}
        values = {"model" if target in components.models(slot) else "file": target, **values}
        layer = overrides_layer({slot: values}, f"cosim {slot}")
        recipe = slot_recipe(slot, layers_of(slot, (), [layer], {}))
        check_recipe(recipe)
        part = make(recipe)
    if not isinstance(part, kind):
        raise InputError(f"{target} has no {slot} that this command can evaluate: a model of `cosim list {slot}`.")
    return part


def require_csv(out: Path | None) -> None:
    """Refuse a name for the table that promises another format."""
    if out and out.suffix.lower() != ".csv":
        raise InputError(f"{out}: the file must end in .csv.")


def write_columns(columns: Mapping[str, Array | Sequence[str]], out: Path | None) -> None:
    """Write a CSV file, or print it. Text that a spreadsheet would take for a formula is marked as text."""

    def cell(value: str | float) -> str:
        if not isinstance(value, str):
            return repr(float(value) + 0.0)
        return "'" + value if value.startswith(tuple("=+-@")) and not is_number(value) else value

    text = io.StringIO()
    rows = [columns.keys(), *zip(*columns.values(), strict=True)]
    csv.writer(text, lineterminator="\n").writerows(map(cell, row) for row in rows)
    if out:
        write_file(out, text.getvalue())
    else:
        print(text.getvalue(), end="")


def add_columns(
    columns: Columns, required: Sequence[str], compute: Callable[[dict[str, Array]], dict[str, Array]], out: Path | None
) -> None:
    """Write a table again in SI, with the columns that `compute` adds. Its other columns are kept as they are."""
    given, sheet = columns.read(required, skip_others=True), columns.sheet
    with located(f"{sheet.path}:"):
        added = compute(given)
    kept = {sheet.header[column]: sheet.cells(column) for column in columns.others if sheet.header[column]}
    write_columns({**given, **{name: cells for name, cells in kept.items() if name not in added}, **added}, out)
