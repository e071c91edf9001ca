"""`cosim crash`."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Annotated

import typer

from systems.cli import _options as options

KINDS = "barrier, cargo, collision, crash-test, crush, curb, reconstruction, rollover or skid."


def command(
    kind: Annotated[str, typer.Argument(help=KINDS, show_default=False)],
    file: Annotated[Path | None, typer.Argument(help="A case file.", show_default=False)] = None,
    settings: options.Set = None,
    report: options.Report = None,
    as_json: options.Json = False,
    list_keys: Annotated[bool, typer.Option("--keys", help="List the keys of KIND, and calculate nothing.")] = False,
) -> None:
    """Calculate a road accident."""
    from systems import crash
    from systems.crash._calculate import CAVEAT, keys, rows_of

    if list_keys:
        options.print_table(keys(kind))
        return
    options.will_write(report)
    answer = crash.calculate(kind, options.parse_settings(settings), file=file)
    if report is not None:
        answer.write_report(report)
    if as_json:
        options.print_json({name: v._asdict() if isinstance(v, crash.Range) else v for name, v in answer.items()})
        return
    options.print_table(rows_of(answer))
    print(CAVEAT, file=sys.stderr)
