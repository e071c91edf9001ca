"""`cosim fit`."""

from __future__ import annotations

import dataclasses
import sys
from pathlib import Path
from typing import Annotated

import typer

from systems.cli import _options as options

Logs = Annotated[list[Path], typer.Option("--log", metavar="FILE", help="A log to fit to.", show_default=False)]
Checks = Annotated[list[Path] | None, typer.Option("--check", metavar="FILE", help="A log that is only judged.")]
Free = Annotated[
    list[str] | None,
    typer.Option("--free", metavar="KEY[=LOW:HIGH]", help="What may change. A vehicle has a standard set."),
]
Match = Annotated[
    list[str] | None, typer.Option("--match", metavar="CHANNEL", help="What to match; by default all that is measured.")
]
Workers = Annotated[int | None, typer.Option(metavar="N", min=1, help="The number of processes; by default all cores.")]


def command(
    target: options.Target,
    logs: Logs,
    checks: Checks = None,
    free: Free = None,
    match: Match = None,
    out: options.Out = None,
    report: options.Report = None,
    workers: Workers = None,
    settings: options.Set = None,
    as_json: options.Json = False,
) -> None:
    """Find the values with which a system predicts its logs."""
    from systems.fitting import fit
    from systems.report.fit import error_table, value_table

    options.will_write(out, report)
    ranges = {key.strip(): ends.split(":") if ends else None for key, _, ends in (e.partition("=") for e in free or ())}
    values = options.parse_settings(settings)
    found = fit(
        target,
        logs,
        values,
        free=ranges,
        match=match or (),
        check=checks or (),
        out=out,
        report=report,
        workers=workers,
    )
    if as_json:
        options.print_json(dataclasses.asdict(found))
    else:
        is_vehicle = "vx" in found.units
        for header, rows in (value_table(found), error_table(found, is_vehicle)):
            options.print_table([header, *rows])
            print()
    for note in found.notes:
        print(f"note: {note}", file=sys.stderr)
    if found.interrupted:
        raise typer.Exit(130)
