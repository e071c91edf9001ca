"""The system file of a fit."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cosim import System
from cosim.files.output import write_file
from systems.reading.targets import FORMAT, catalogue
from systems.resolving.writing import as_layer

PACKAGED = "model"  # The part that an FMU or an SSP becomes, since a file cannot extend one.


def write_fitted(path: Path, target: str, system: System, values: Mapping[str, Any], errors: Mapping[str, Any]) -> None:
    """Write a file that extends the target by these values, with their standard `errors` as remarks."""
    base = target if target in catalogue() else Path(target)
    values = {k: Path(v) if isinstance(v, str) and os.path.isfile(v) else v for k, v in values.items()}  # noqa: PTH113
    top: dict[str, Any] = {"format": FORMAT, "extends": base}
    remarks = {key: f"± {error:.2g}" for key, error in errors.items() if isinstance(error, float)}
    if isinstance(base, Path) and base.suffix.lower() != ".toml":
        top = {"format": FORMAT, f"components.{PACKAGED}.system": base}
        top |= {f"simulation.{key}": system.settings[key] for key in ("start", "stop", "step")}
        top["ports"] = {name: f"{PACKAGED}.{name}" for name in [*system.inputs, *system.outputs]}
        values = {key if key.startswith("simulation.") else f"{PACKAGED}.{key}": v for key, v in values.items()}
        remarks = {f"{PACKAGED}.{key}": remark for key, remark in remarks.items()}
    write_file(path, as_layer({**top, **values}, remarks, path.parent))
