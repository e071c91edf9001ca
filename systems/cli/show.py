"""`cosim show`."""

from __future__ import annotations

from typing import Annotated

import typer

from systems.cli import _options as options


def command(
    name: Annotated[str, typer.Argument(help="A model, a maneuver or a target.", show_default=False)],
    settings: options.Set = None,
    as_json: options.Json = False,
) -> None:
    """Show the ports and parameters of a model or a target."""
    from systems import describe

    model = describe.built_in(name, options.parse_settings(settings))
    parts = {name: model} if model else options.load_target(name, settings).parts
    described = [describe.part(key, part) for key, part in parts.items()]
    if as_json:
        options.print_json(described)
        return
    for entry in described:
        print(f"{entry['name']}: {entry['description']}")
        for title, columns in (
            ("parameters", ("name", "value", "unit", "range", "description")),
            ("ports", ("name", "direction", "type", "unit", "description")),
        ):
            if entry[title]:
                print(f"\n  {title}")
                options.print_table([[describe.brief(row[c]) for c in columns] for row in entry[title]], "    ")
        print()
