"""`cosim tire`."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from systems.cli import _options as options

if TYPE_CHECKING:
    from components.tire import Tire


def command(
    file: Annotated[str, typer.Argument(help="A .tir file, a tire model's name, or a target.", show_default=False)],
    wheel: Annotated[str | None, typer.Option(metavar="NAME", help="Which of a target's tires, such as rl.")] = None,
    points: Annotated[
        Path | None, typer.Option(metavar="CSV", help="A table of Fz, kappa, alpha, gamma, Vx and optionally P.")
    ] = None,
    fit: Annotated[
        Path | None, typer.Option(metavar="CSV", help="Fit the Magic Formula to such a table with Fx, Fy or Mz.")
    ] = None,
    out: options.Out = None,
    report: options.Report = None,
    settings: options.Set = None,
) -> None:
    """Show a tire's steady-state curves, add Fx, Fy, Mx, My and Mz to a table of points, or fit it to one."""
    from components.tire import Tire
    from components.tire._rig import INPUTS, measure
    from cosim import InputError
    from cosim.files.tables import Columns
    from systems.cli import _points
    from systems.report.page import write_page
    from systems.report.tire import TireCurves

    options.will_write(out, report)
    if fit and (points or out is None or out.suffix.lower() != ".tir"):
        raise InputError("--fit writes a tire property file. Give --out FILE.tir, and no --points.")
    _points.require_csv(None if fit else out)
    tire = _points.load_part(Tire, "tire", file, settings, wheel)
    if fit and out:
        tire, out = _fitted(tire, fit, out), None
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


def _fitted(start: Tire, table: Path, out: Path) -> Tire:
    """Fit a tire, write its file, and print how well that file gives the table's forces."""
    import numpy as np

    from components.tire._rig import INPUTS, measure
    from components.tire._tir_writer import as_tir
    from components.tire.magic_formula import MagicFormula
    from cosim import InputError
    from cosim.files.output import write_file
    from systems.fitting.tire import fit_tire, read_forces, swept

    if not isinstance(start, MagicFormula):
        raise InputError("--fit starts from a .tir file or from the model magic-formula.")
    measured, account = read_forces(table)
    print(account, file=sys.stderr)
    tire = fit_tire(start, measured)
    write_file(out, as_tir(tire))
    found = measure(tire, {name: measured[name] for name in INPUTS if name in measured})
    rows = [["error [% of peak]", "RMS", "largest"]]
    for force in swept(measured):
        errors = 100 * (found[force] - measured[force]) / abs(measured[force]).max()
        rows.append([force, f"{np.sqrt(np.mean(errors**2)):.2f}", f"{abs(errors).max():.2f}"])
    options.print_table(rows)
    print()
    return tire
