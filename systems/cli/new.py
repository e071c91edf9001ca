"""`cosim new`."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Annotated

import typer


def command(
    name: Annotated[str, typer.Argument(help="See: cosim list systems.", show_default=False)],
    file: Annotated[Path, typer.Argument(help="The file to write.", show_default=False)],
) -> None:
    """Write a catalogue system as a commented file to edit."""
    from cosim.errors import InputError, no_such
    from cosim.files.output import check_writable, write_file
    from systems.reading.targets import catalogue, locate

    if name not in catalogue():
        raise no_such("system", name, catalogue())
    if check_writable(file).exists():
        raise InputError(f"{file} exists already. Choose another name, or remove it first.")
    header = "# Run this with: cosim run FILE\n# See every key, with its unit and range, with: cosim show FILE\n#\n"
    write_file(file, header + locate(name).read_text(encoding="utf-8"))
    print(f"Wrote {file}.", file=sys.stderr)
