"""`cosim list`."""

from __future__ import annotations

from typing import Annotated

import typer

from systems.cli import _options as options


def command(
    kind: Annotated[str | None, typer.Argument(help="systems, maneuvers, masters, or a slot such as tire.")] = None,
    as_json: options.Json = False,
) -> None:
    """List what is built in."""
    from systems.inventory import contents, groups

    entries = [
        {"name": name, "kind": group, "description": text}
        for group in ([kind] if kind else groups())
        for name, text in contents(group).items()
    ]
    if as_json:
        options.print_json(entries)
    else:
        columns = ["name", "description"] if kind else ["kind", "name", "description"]
        options.print_table([[entry[column] for column in columns] for entry in entries])
