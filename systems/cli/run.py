"""`cosim run`."""

from __future__ import annotations

import dataclasses
import sys
from typing import Annotated

import typer

from systems.cli import _options as options


def command(
    target: options.Target,
    maneuver: options.Maneuver = None,
    inputs: options.Inputs = None,
    stop: options.Stop = None,
    step: options.Step = None,
    master: options.Master = None,
    interval: options.Interval = None,
    record: options.Record = None,
    out: options.Out = None,
    report: options.Report = None,
    locus: Annotated[
        bool, typer.Option("--locus", help="Add a vehicle's root locus over speed to the report.")
    ] = False,
    realtime: Annotated[bool, typer.Option("--realtime", help="Keep pace with the clock, and count overruns.")] = False,
    settings: options.Set = None,
    as_json: options.Json = False,
) -> None:
    """Simulate a system."""
    from cosim import InputError, SimulationError
    from systems.report import figures_of

    if locus and report is None:
        raise InputError("--locus adds to a report. Give --report FILE.html too.")
    options.will_write(out, report)
    options.check_driver(inputs, maneuver)
    simulation = {"stop": stop, "step": step, "master": master, "interval": interval, "record": record}
    system = options.load_target(target, settings, maneuver, inputs, realtime=realtime or None, **simulation)
    try:
        result = system.simulate(inputs=inputs, out=out)
    except SimulationError as error:
        if out is not None and error.result is not None:
            error.args = (f"{error}\nThe rows so far are in {out}.",)
        raise
    if report is not None:
        from systems.report import write_report

        write_report(report, system, result, locus=locus)

    simulated = float(result.time[-1] - result.time[0])
    if as_json:
        options.print_json(
            {
                "simulated_time": simulated,
                "steps": result.steps,
                "wall_time": result.wall_time,
                "metrics": result.metrics,
                "events": [dataclasses.asdict(event) for event in result.events],
                "audit": result.audit,
                "overruns": result.overruns,
            }
        )
        return
    late = "" if result.overruns is None else f" Overruns: {result.overruns}."
    print(f"Simulated {simulated:g} s in {result.steps} steps and {result.wall_time:.3g} s.{late}", file=sys.stderr)
    options.print_table(figures_of(system, result))
