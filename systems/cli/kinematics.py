"""`cosim kinematics`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from systems.cli import _options as options


def command(
    target: options.Target,
    axle: Annotated[str, typer.Option(metavar="NAME", help="front, rear, or another of the target's axles.")] = "front",
    points: Annotated[Path | None, typer.Option(metavar="CSV", help="A table of travel and rack.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="A .csv, or a .toml with a tabular twin.")] = None,
    report: options.Report = None,
    settings: options.Set = None,
) -> None:
    """Sweep an axle through its travel and its steering, for the left wheel's camber, toe and half track."""
    import numpy as np

    from cosim import InputError
    from cosim.errors import located
    from cosim.tables import read_table
    from cosim.writers import check_writable
    from systems import kinematics
    from systems.report.page import write_page

    suffix = out and out.suffix.lower()
    if out and suffix not in (".csv", *(() if points else (".toml",))):
        raise InputError(f"{out}: the file must end in .csv or, without --points, in .toml.")
    for path in filter(None, (out, report)):
        check_writable(path)
    suspension = kinematics.axle_of(options.load_target(target, settings), axle)
    if points:
        given = read_table(points, {"travel": "m", "rack": "m"})
        with located(f"{points}:"):
            table = kinematics.sweep(suspension, given.get("travel", 0), given.get("rack", 0))
    else:
        sweeps = kinematics.travel_sweep(suspension), kinematics.steer_sweep(suspension)
        table = {name: np.concatenate([sweep[name] for sweep in sweeps]) for name in kinematics.UNITS}
    rows = np.column_stack([table[name] for name in kinematics.UNITS]) + 0.0

    if report:
        write_page(report, f"{target}: {axle} axle", "The left wheel", *kinematics.drawn(suspension))
    if out and suffix == ".toml":
        out.write_text(kinematics.tabular_file(suspension, axle, target, out.parent), encoding="utf-8")
    elif out:
        lines = [",".join(kinematics.UNITS), *(",".join(map(repr, row)) for row in rows.tolist())]
        out.write_text("\n".join(lines) + "\n", encoding="utf-8")
    else:
        shown = rows * [1e3, 1e3, 180 / np.pi, 180 / np.pi, 1e3]
        header = ["travel [mm]", "rack [mm]", "camber [°]", "toe [°]", "half track [mm]"]
        options.print_table([header, *([f"{value:z9.3f}" for value in row] for row in shown)])
