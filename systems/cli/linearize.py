"""`cosim linearize`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any

import typer

from systems.cli import _options as options

if TYPE_CHECKING:
    from cosim import RootLocus

MAX_VALUES = 1000


def command(
    target: options.Target,
    speed: Annotated[str | None, typer.Option(metavar="V", help="A vehicle's speed; negative in reverse.")] = None,
    radius: Annotated[
        str | None, typer.Option(metavar="R", help="Trim in a steady turn, positive to the left.")
    ] = None,
    steer: Annotated[str | None, typer.Option(metavar="ANGLE", help="Trim at this steering-wheel angle.")] = None,
    vary: Annotated[
        str | None, typer.Option(metavar="KEY=FROM:TO:COUNT", help="Find the root locus over a key.")
    ] = None,
    report: options.Report = None,
    settings: options.Set = None,
    as_json: options.Json = False,
) -> None:
    """Trim a system and print its modes. A vehicle has no driver."""
    from cosim import InputError
    from systems.loading import load
    from systems.report import modes
    from systems.vehicles.stability import speed_locus
    from systems.vehicles.vehicle import Vehicle

    options.will_write(report)
    values = options.parse_settings(settings)
    system = load(target, values)
    start = {name: v for name, v in {"speed": speed, "radius": radius, "steer": steer}.items() if v is not None}
    if start and not isinstance(system, Vehicle):
        raise InputError(f"--{next(iter(start))} is for vehicles, and {target} is none. Use --set.")
    if start:
        values |= {f"start.{name}": value for name, value in start.items()}
        system = load(target, values)

    locus, key, unit = None, "speed", "m/s"
    if vary is not None:
        locus, key, unit = _locus(target, values, vary)
    model = system.linearize()
    if report is not None:
        if locus is None and isinstance(system, Vehicle):
            locus = speed_locus(system)
        modes.write_modes(report, system, model, locus, key, unit)

    if as_json:
        options.print_json(modes.plain(system, model, locus))
        return
    if figures := modes.figures(system, model, locus, key, unit):
        options.print_table(figures)
        print()
    options.print_table([modes.HEADER, *modes.rows(model)])


def _locus(target: str, values: Mapping[str, Any], vary: str) -> tuple[RootLocus, str, str]:
    """The root locus that `--vary` asks for, its key, and the unit of its values."""
    from cosim import InputError, root_locus
    from systems.loading import load
    from systems.sweeps.points import Points, Span

    key, text = options.key_and_text("--vary", vary)
    span = Points({key: text}, None, "random", 0).axes[key]
    if not isinstance(span, Span) or not 2 <= len(span) <= MAX_VALUES:
        raise InputError(f'--vary takes FROM:TO:COUNT with a count from 2 to {MAX_VALUES}, not "{text}".')
    step = (span.high - span.low) / (len(span) - 1)
    locus = root_locus(
        lambda value: load(target, {**values, key: f"{value!r} {span.unit}" if span.unit else value}),
        [span.low + index * step for index in range(len(span))],
    )
    return locus, key, span.unit
