"""`cosim kinematics`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from systems.cli import _options as options

MAX_TRAVEL = 1.5  # m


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

    from cosim.files.output import write_file
    from cosim.files.tables import Columns
    from systems.cli import _points
    from systems.report.page import write_page
    from systems.vehicles import kinematics

    options.will_write(out, report)
    twin = out if out and out.suffix.lower() == ".toml" and not points else None
    _points.require_csv(None if twin else out)
    suspension = kinematics.axle_of(options.load_target(target, settings), axle)
    if points:

        def added(given: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
            table = kinematics.sweep(suspension, given["travel"], given["rack"])
            return {name: table[name] for name in kinematics.COLUMNS}

        columns = Columns(points, {"travel": "m", "rack": "m"}, limits={"travel": MAX_TRAVEL, "rack": MAX_TRAVEL})
        _points.add_columns(columns, ["travel", "rack"], added, out)
    elif twin:
        write_file(twin, kinematics.tabular_file(suspension, axle, target, twin.parent))
    else:
        sweeps = kinematics.travel_sweep(suspension), kinematics.steer_sweep(suspension)
        table = {name: np.concatenate([sweep[name] for sweep in sweeps]) for name in kinematics.COLUMNS}
        if out:
            _points.write_columns(table, out)
        else:
            shown = np.column_stack([*table.values()]) * [1e3, 1e3, 180 / np.pi, 180 / np.pi, 1e3]
            header = ["travel [mm]", "rack [mm]", "camber [°]", "toe [°]", "half track [mm]"]
            options.print_table([header, *([f"{value:z9.3f}" for value in row] for row in shown)])
    if report:
        write_page(report, f"{Path(target).stem}: {axle} axle", "The left wheel", *kinematics.drawn(suspension))
