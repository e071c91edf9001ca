"""`cosim new`."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Annotated

import typer

from systems.cli import _options as options

HEADER = "# Run this with: cosim run FILE\n# See every key, with its unit and range, with: cosim show FILE\n#\n"


def command(
    name: Annotated[str, typer.Argument(help="A catalogue name, or a vehicle's file.", show_default=False)],
    file: Annotated[Path, typer.Argument(help="The file to write.", show_default=False)],
    full: Annotated[bool, typer.Option("--full", help="Resolve a catalogue vehicle too, as a file always is.")] = False,
    settings: options.Set = None,
) -> None:
    """Write a catalogue system as a commented file to edit, or a vehicle with all its parts in full."""
    from cosim.errors import InputError
    from cosim.files.output import check_writable, write_file
    from systems.loading import describe_without_needs
    from systems.reading.targets import catalogue, locate
    from systems.resolving.writing import as_file

    source = locate(name)
    if check_writable(file).exists():
        raise InputError(f"{file} exists already. Choose another name, or remove it first.")
    if full or settings or name not in catalogue():
        text = as_file(describe_without_needs(name, options.parse_settings(settings)), file.parent)
    else:
        text = source.read_text(encoding="utf-8")
    write_file(file, HEADER + text)
    print(f"Wrote {file}.", file=sys.stderr)
