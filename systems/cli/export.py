"""`cosim export`."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Annotated

import typer

from systems.cli import _options as options


def command(
    target: Annotated[str, typer.Argument(help="A catalogue name, a file or a model.", show_default=False)],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The .fmu or .ssp to write.", show_default=False)],
    component: Annotated[str | None, typer.Option(metavar="NAME", help="One part, or all under a name.")] = None,
    fmi: Annotated[
        int | None, typer.Option(metavar="2|3", help="The version of FMI: by default 3, and 2 in an SSP.")
    ] = None,
    platform: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="linux, windows, macos or all. This machine if left out.")
    ] = None,
    maneuver: Annotated[str | None, typer.Option(metavar="NAME", help="Keep the driver, to drive this.")] = None,
    settings: options.Set = None,
) -> None:
    """Write a system or a part of it as an FMU, or as an SSP with an FMU for each part."""
    from systems import inventory
    from systems.exporting import export
    from systems.resolving.instances import make
    from systems.resolving.plausible import check_recipe

    options.will_write(out)
    model = None if maneuver or component else inventory.built_in(target, options.parse_settings(settings))
    if model:
        check_recipe(model)
    system = make(model) if model else options.load_target(target, settings, maneuver)
    export(system, out, component=component, fmi=fmi, platforms=platform or (), with_driver=maneuver is not None)
    print(f"Wrote {out}.", file=sys.stderr)
