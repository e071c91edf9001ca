"""`cosim compare`."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Annotated

import typer

from systems.cli import _options as options

Runs = Annotated[list[str], typer.Argument(help="Targets to run, or result files.", show_default=False)]
With = Annotated[
    list[str] | None,
    typer.Option("--with", metavar="KEY=VALUE", help="Run the first target once more, with this change."),
]


def command(
    runs: Runs,
    changes: With = None,
    maneuver: options.Maneuver = None,
    inputs: options.Inputs = None,
    stop: options.Stop = None,
    step: options.Step = None,
    master: options.Master = None,
    interval: options.Interval = None,
    record: options.Record = None,
    report: options.Report = None,
    settings: options.Set = None,
    as_json: options.Json = False,
) -> None:
    """Lay runs over each other, to see what a change did."""
    from cosim import InputError, Result, System
    from cosim.results.writers import FORMATS
    from systems.report import compare

    options.will_write(report)
    targets = [run for run in runs if Path(run).suffix.lower() not in FORMATS]
    if not targets and any([changes, settings, maneuver, inputs, stop, step, master, interval, record]):
        raise InputError("result files are compared as they are. Name a target to use the options of a run.")
    options.check_driver(inputs, maneuver)
    names = [*runs, *(changes or ())]
    if not 2 <= len(set(names)) == len(names) <= compare.MAX_RUNS:
        raise InputError(
            f"name from 2 to {compare.MAX_RUNS} different runs, or one target and a change --with KEY=VALUE."
        )

    def load(target: str, *more: str) -> System:
        simulation = {"stop": stop, "step": step, "master": master, "interval": interval, "record": record}
        return options.load_target(target, [*(settings or ()), *more], maneuver, inputs, **simulation)

    systems = {target: load(target) for target in targets} | {each: load(targets[0], each) for each in changes or ()}
    files = {name: Result.read(name) for name in runs if name not in systems}
    made = {
        name: files[name] if name in files else (systems[name], systems[name].simulate(inputs=inputs)) for name in names
    }
    subjects = compare.subjects_of(made)
    for subject in subjects:
        if subject.name in files and (left := compare.unused(subject, subjects)):
            more = f" and {len(left) - 30} more" * (len(left) > 30)
            print(f"{subject.name}: no other run has {', '.join(left[:30])}{more}.", file=sys.stderr)
    if report is not None:
        compare.write_comparison(report, made)
    if as_json:
        first = subjects[0].result
        listed = [
            {
                "name": s.name,
                "metrics": s.result.metrics,
                "differences": compare.differences(first, s.result),
                "rms_errors": compare.rms_errors(first, s.result),
            }
            for s in subjects
        ]
        options.print_json({"runs": listed})
        return
    for header, rows in (
        compare.figure_table(subjects),
        compare.difference_table(subjects, 8),
        compare.rms_table(subjects, 8),
    ):
        if rows:
            options.print_table([header, *rows])
            print()
