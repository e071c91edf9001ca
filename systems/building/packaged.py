"""A target that is one FMU, or an SSP."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

from cosim import System
from cosim.modeling.settings import Settings
from fmus import Fmu
from fmus.importer.description import Description
from fmus.importer.part import binding_of
from fmus.ssp.reader import read_ssp
from systems.resolving.description import Package, Recipe
from systems.resolving.instances import make

FEEDTHROUGH = "feedthrough"


def unpack(package: Package, simulation: Recipe) -> System:
    """The system in an `.fmu`, an `.ssp` or an `.ssd`. Its default experiment lies under `simulation`."""
    # `feedthrough` is a list of inputs, or a table of such lists, which tells it from a parameter of that name.
    lists = {key: value for key, value in package.values.items() if FEEDTHROUGH in key.split(".") and _is_names(value)}
    package = replace(package, values={key: value for key, value in package.values.items() if key not in lists})
    if package.file.suffix.lower() == ".fmu":
        system, defaults = _lone_fmu(package, simulation)
        lists = {f"{system.name}.{key}": value for key, value in lists.items()}
    else:
        system, defaults = read_ssp(package.file, package.values)
    defaults = {key: value for key, value in defaults.items() if value is not None and math.isfinite(value)}
    if defaults.get("step", 1) <= 0:
        del defaults["step"]
    if defaults.get("stop", -math.inf) <= defaults.get("start", 0):
        defaults["stop"] = defaults.get("start", 0) + Settings.declared["stop"].default  # type: ignore[attr-defined]
    system.settings = make(simulation, defaults).replace(trim=False)
    if lists:
        by_part = {key.replace(f".{FEEDTHROUGH}", "", 1): value for key, value in lists.items()}
        system.settings = system.settings.replace(feedthrough=system.settings.feedthrough | by_part)
    return system


def _is_names(value: Any) -> bool:
    return isinstance(value, list | tuple) and all(isinstance(item, str) for item in value)


def _lone_fmu(package: Package, simulation: Recipe) -> tuple[System, dict[str, Any]]:
    """The keys are the FMU's own names, and so are the channels."""
    path, parameters, options = package.file, dict(package.values), dict(package.options)
    description = Description.of_file(path)
    for key in [key for key in options if key != "ports" and description.find(key)]:
        parameters[key] = options.pop(key)
    settings = {f"simulation.{key}": value for key, value in simulation.values.items()}
    parameters |= {key: value for key, value in settings.items() if description.find(key)}
    fmu = Fmu(description, parameters, **options)
    system = System(path.stem).add(path.stem, fmu)
    for port in [*fmu.inputs, *fmu.outputs]:
        system.expose(port, f"{path.stem}.{port}")
    experiment, fixed = description.experiment, binding_of(fmu).step_limits()[1]
    step = fixed if fixed and math.isfinite(fixed) else experiment.get("stepSize")
    return system, {"start": experiment.get("startTime"), "stop": experiment.get("stopTime"), "step": step}
