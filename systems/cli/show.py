"""`cosim show`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

import typer

from systems.cli import _options as options


def command(
    name: Annotated[str, typer.Argument(help="A model, a maneuver or a target.", show_default=False)],
    settings: options.Set = None,
    as_json: options.Json = False,
) -> None:
    """Show the ports and parameters of a model or a target, and where each value came from."""
    from systems import inventory

    described = _described(name, options.parse_settings(settings), as_json)
    if as_json:
        options.print_json(described)
        return
    for entry in described:
        print(f"{entry['name']}: {entry['description']}")
        for title, columns in (
            ("parameters", ("name", "value", "unit", "range", "origin", "description")),
            ("ports", ("name", "direction", "type", "unit", "description")),
        ):
            if entry[title]:
                print(f"\n  {title}")
                options.print_table([[inventory.brief(row[c]) for c in columns] for row in entry[title]], "    ")
        print()


def _described(name: str, values: dict[str, Any], as_json: bool) -> list[dict[str, Any]]:
    """In JSON the target's own file is just "file", so that a copy under another name shows as the same."""
    from systems import inventory
    from systems.building.build import build
    from systems.loading import describe
    from systems.reading.targets import catalogue
    from systems.resolving.instances import make
    from systems.resolving.origins import origins_of, source_of

    own_file = None
    if recipe := inventory.built_in(name, values):
        parts, origins = {name: make(recipe)}, {name: recipe.origins}
    else:
        description = describe(name, values)
        parts = build(description).parts
        own_file = f"{name}.toml" if name in catalogue() else str(Path(name))
        origins = {key: origins_of(description, key) for key in parts}
    described = [inventory.part(key, part) for key, part in parts.items()]
    for entry, (key, part) in zip(described, parts.items(), strict=True):
        for parameter in entry["parameters"]:
            source = source_of(origins[key], part, parameter["name"])
            parameter["origin"] = "file" if as_json and source == own_file else source
    return described
