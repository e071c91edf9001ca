"""What commands share: their options, and the way from a command line to a system."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from cosim import System

Target = Annotated[str, typer.Argument(help="A catalogue name or a file.", show_default=False)]
Set = Annotated[list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Change a key of the system file.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON value on standard output.")]
Maneuver = Annotated[str | None, typer.Option(metavar="NAME", help="See: cosim list maneuvers.")]
Inputs = Annotated[Path | None, typer.Option(metavar="FILE", help="A table of inputs over time.")]
Stop = Annotated[str | None, typer.Option(metavar="T", help="The stop time.")]
Step = Annotated[str | None, typer.Option(metavar="H", help="The communication step.")]
Master = Annotated[str | None, typer.Option(metavar="NAME", help="See: cosim list masters.")]
Interval = Annotated[str | None, typer.Option(metavar="T", help="The time between recorded rows.")]
Record = Annotated[list[str] | None, typer.Option(metavar="PATTERN", help='Channels or ports to record, as "fz_*".')]
Out = Annotated[Path | None, typer.Option(metavar="FILE", help="The file to write.")]
Report = Annotated[Path | None, typer.Option(metavar="FILE.html", help="Write a report that opens offline.")]


def key_and_text(option: str, entry: str) -> tuple[str, str]:
    """The two sides of KEY=VALUE."""
    from cosim import InputError

    key, equals, text = entry.partition("=")
    if not equals or not key.strip():
        raise InputError(f'{option} takes KEY=VALUE, such as chassis.mass=1200, not "{entry}".')
    return key.strip(), text


def parse_settings(settings: Sequence[str] | None) -> dict[str, Any]:
    """The values of `--set` by key."""
    from systems.reading.layers import parse_value

    return {key: parse_value(text) for key, text in (key_and_text("--set", entry) for entry in settings or ())}


def will_write(*outputs: Path | None) -> None:
    """A command's first line. It refuses files that cannot be written, and from then on any of them that is read."""
    from cosim.files.guard import claim

    claim(*outputs)


def check_driver(inputs: Path | None, maneuver: str | None) -> None:
    """Refuse two options that both drive."""
    from cosim import InputError

    if inputs is not None and maneuver is not None:
        raise InputError("--inputs replaces the driver, so nobody is left to drive a --maneuver. Give one of them.")


def simulation_keys(**options: Any) -> dict[str, Any]:
    """The keys of `[simulation]` for those options that were given."""
    return {f"simulation.{name}": value for name, value in options.items() if value is not None}


def load_target(
    target: str,
    settings: Sequence[str] | None,
    maneuver: str | None = None,
    inputs: Path | None = None,
    **simulation: Any,
) -> System:
    """The system that a command line names. With `inputs`, a vehicle has no driver."""
    from systems.loading import load
    from systems.vehicles.vehicle import Vehicle, for_inputs

    system = load(target, {**parse_settings(settings), **simulation_keys(**simulation)}, maneuver=maneuver)
    return for_inputs(system) if inputs is not None and isinstance(system, Vehicle) else system


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_json(value: Any) -> None:
    """Print strict JSON, in which a number that is not finite is null."""
    print(json.dumps(_plain(value), default=str))


def print_table(rows: Sequence[Sequence[str]], indent: str = "") -> None:
    """Print rows in aligned columns."""
    widths = [min(max(map(len, column)), 44) for column in zip(*rows, strict=True)]
    for row in rows:
        print(indent + "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())
