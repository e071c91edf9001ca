"""A target that is one FMU, or an SSP."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from cosim import InputError, System
from cosim.settings import Settings
from systems import imported
from systems.layers import Layer, dotted, tables
from systems.parts import configure


def load(path: Path, overrides: Sequence[Layer]) -> System:
    """The system in an `.fmu`, an `.ssp` or an `.ssd`, with `--set` over it."""
    for layer in overrides:
        if "name" in layer.table("maneuver").values:
            raise InputError(f"{layer.place} only a vehicle has a maneuver, and this is a packaged system.")
    system, defaults = (_lone_fmu if path.suffix.lower() == ".fmu" else _ssp)(path, overrides)
    defaults = {key: value for key, value in defaults.items() if value is not None and math.isfinite(value)}
    if defaults.get("step", 1) <= 0:
        del defaults["step"]
    if defaults.get("stop", -math.inf) <= defaults.get("start", 0):
        defaults["stop"] = defaults.get("start", 0) + Settings.declared["stop"].default  # type: ignore[attr-defined]
    system.settings = configure(Settings, tables(overrides, "simulation"), defaults).replace(trim=False)
    return system


def _lone_fmu(path: Path, overrides: Sequence[Layer]) -> tuple[System, dict[str, Any]]:
    """The keys are the FMU's own names, and so are the channels."""
    from fmus import Fmu
    from fmus.importer.description import Description

    description = Description.of_file(path)
    parameters, options = imported.settings_of(tables(overrides, without=["simulation"]))
    for key in [key for key in options if key != "ports" and description.find(key)]:
        parameters[key] = options.pop(key)
    for layer in tables(overrides, "simulation"):
        parameters |= {f"simulation.{k}": v for k, v in layer.values.items() if description.find(f"simulation.{k}")}
    fmu = Fmu(description, parameters, **options)
    system = System(path.stem).add(path.stem, fmu)
    for port in [*fmu.inputs, *fmu.outputs]:
        system.expose(port, f"{path.stem}.{port}")
    experiment, fixed = description.experiment, fmu._step_limits()[1]
    step = fixed if fixed and math.isfinite(fixed) else experiment.get("stepSize")
    return system, {"start": experiment.get("startTime"), "stop": experiment.get("stopTime"), "step": step}


def _ssp(path: Path, overrides: Sequence[Layer]) -> tuple[System, dict[str, Any]]:
    """The keys are `component.parameter`, and `component.isolate` and the like."""
    from fmus.ssp.reader import read_ssp

    values: dict[str, Any] = {}
    for layer in tables(overrides, without=["simulation"]):
        values |= dotted(layer.values)
    return read_ssp(path, values)
