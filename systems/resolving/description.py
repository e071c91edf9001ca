"""What a target says, once its layers are merged. It is plain data: nothing in it is built or loaded."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from systems.vehicles.slots import Axles

# The sources of values that nobody wrote. One that meets a figure of a spec sheet has that key as its source.
DEFAULT, DERIVED, SIZED, ESTIMATED = "default", "derived", "sized", "estimated"


class Origin(NamedTuple):
    """Where a value came from."""

    source: str
    """A file, `--set`, or what else gave it."""
    place: str
    """The file and the table, as an error begins with them."""
    scope: str = ""
    """The table alone, such as `tire.front`."""


@dataclass
class Recipe:
    """A class and the values that it is to be made with."""

    kind: type[Any] | None = None
    place: str = ""
    """The last table that spoke of it."""
    values: dict[str, Any] = field(default_factory=dict)
    origins: dict[str, Origin] = field(default_factory=dict)
    """By key, and for a group of values also by `key.entry`."""


@dataclass
class Package:
    """An FMU or an SSP, with values by its own names."""

    file: Path
    origin: Origin
    """The table that names the file."""
    values: dict[str, Any] = field(default_factory=dict)
    options: dict[str, Any] = field(default_factory=dict)
    origins: dict[str, Origin] = field(default_factory=dict)


class Connection(NamedTuple):
    first: str
    second: str
    place: str


class Exposure(NamedTuple):
    """One of a system's own ports, and the ports behind it."""

    name: str
    paths: list[str]
    place: str


class SpecSheet(NamedTuple):
    """The figures of `[vehicle]`, in SI."""

    given: dict[str, Any]
    estimated: dict[str, Any]
    is_whole: bool
    """The vehicle comes from the sheet, which does not merely change it."""


@dataclass
class VehicleRecipes:
    """What only a vehicle has."""

    axles: Axles
    environment: Recipe
    start: Recipe
    maneuver: Recipe
    slots: dict[str, Recipe]
    """The equation model of each slot's parts, by names such as `tire.fl`."""
    black_boxes: dict[str, Recipe | Package]
    """What takes the place of some of them."""
    sheet: SpecSheet


@dataclass
class Description:
    """A whole target. It is a vehicle, a package or neither, and any but a package may list parts."""

    name: str
    label: str
    """What errors call it."""
    files: list[Path]
    """Every file that it names, its own first."""
    simulation: Recipe
    vehicle: VehicleRecipes | None = None
    package: Package | None = None
    parts: dict[str, Recipe | Package | Description] = field(default_factory=dict)
    connections: list[Connection] = field(default_factory=list)
    ports: list[Exposure] = field(default_factory=list)
