"""`cosim tire`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from systems.cli import _options as options


def command(
    file: Annotated[str, typer.Argument(help="A .tir file, a tire model's name, or a target.", show_default=False)],
    wheel: Annotated[str | None, typer.Option(metavar="NAME", help="Which of a target's tires, such as rl.")] = None,
    points: Annotated[
        Path | None, typer.Option(metavar="CSV", help="A table of Fz, kappa, alpha, gamma, Vx and optionally P.")
    ] = None,
    out: options.Out = None,
    report: options.Report = None,
    settings: options.Set = None,
) -> None:
    """Show a tire's steady-state curves, or add Fx, Fy, Mx, My and Mz to a table of points."""
    from components.tire import Tire
    from components.tire._rig import INPUTS, measure
    from cosim.files.tables import Columns
    from systems.cli import _points
    from systems.report.page import write_page
    from systems.report.tire import TireCurves

    options.will_write(out, report)
    _points.require_csv(out)
    tire = _points.load_part(Tire, "tire", file, settings, wheel)
    if points:
        columns = Columns(points, INPUTS, {"pressure": "P"})
        _points.add_columns(columns, list(INPUTS)[:-1], lambda given: measure(tire, given), out)
    if points and not report:
        return
    curves = TireCurves(tire)
    if report:
        write_page(report, Path(file).name, curves.subtitle(), curves.figures(), curves.plots())
    if not points:
        options.print_table(curves.figures())
        if out:
            _points.write_columns(curves.table(), out)
