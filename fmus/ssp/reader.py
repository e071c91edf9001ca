"""From an SSP to a system. The names of nested systems become prefixes."""

from __future__ import annotations

import copy
import warnings
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from cosim import Component, Input, Output, Setting, System
from cosim.errors import CosimWarning, InputError, located, no_such
from cosim.modeling.ports import Variable
from cosim.modeling.quantities import quantity
from cosim.modeling.system import Link
from fmus.importer.binding import OPTIONS
from fmus.importer.description import Description
from fmus.importer.part import Fmu
from fmus.ssp.documents import REALS, Linear, Place, Unit, Value, number, type_of
from fmus.ssp.structure import PARAMETERS, Bound, End, Structure
from fmus.units import Reading


class Border(Component):
    """A connector of the outermost system whose value is that of no port, since it is converted or only passed on."""

    like = Setting(None, "its unit, shape and type")

    def setup(self) -> None:
        like = {"unit": self.like.unit, "shape": self.like.shape, "dtype": self.like.dtype}
        self.declare("inner", Input(**like, default=0))
        self.declare("value", Output(**like))

    def equations(self) -> None:
        self["value"] = self["inner"]


def read_ssp(path: Path, overrides: Mapping[str, Any]) -> tuple[System, dict[str, Any]]:
    """The system, and its default `start`, `stop` and `step`.

    `overrides` are values by `component.name`, or by the name of a system's connector.
    """
    structure = Structure(Place(None, str(path)))
    if structure.unmatched:
        names = ", ".join(structure.unmatched[:5]) + ", ..." * (len(structure.unmatched) > 5)
        warnings.warn(f"{path}: these values have nothing to set: {names}.", CosimWarning, stacklevel=2)
    with located(f"{path}:"):
        system = System(path.stem)
        given = _take_overrides(structure, overrides)
        for name, fmu in _make_parts(structure, given).items():
            system.add(name, fmu)
        _wire(structure, system)
        if not system.parts:
            raise InputError("the system is empty.")
        experiment = structure.root.find("DefaultExperiment")
        times = {key: None if experiment is None else number(experiment, f"{key}Time") for key in ("start", "stop")}
        steps = [
            number(node, key)
            for tag, key in (("FixedStepAlgorithm", "baseStepSize"), ("FixedStepMaster", "stepSize"))
            for node in structure.root.iterfind(f".//Annotation//{tag}")
        ]
    for name, doubt in structure.converter.doubts.items():
        warnings.warn(f'{path}: the unit "{name}" {doubt}.', CosimWarning, stacklevel=2)
    return system, {**times, "step": next(iter(steps), None)}


def _take_overrides(structure: Structure, overrides: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """Bind those of systems' connectors, and return the others by component."""
    given: dict[str, dict[str, Any]] = {name: {} for name in structure.members}
    for key, value in overrides.items():
        ends = [end for end in structure.split(key) if end.owner in structure.members or end in structure.connectors]
        if not ends:
            own = [end.name for end in structure.connectors if not end.owner]
            raise no_such("component", key.partition(".")[0], [*structure.members, *own])
        if (end := ends[-1]).owner in structure.members:
            given[end.owner][end.name] = value
        else:
            structure.values[end] = Bound(_in_unit_of(structure, end, value), None)
    return given


def _in_unit_of(structure: Structure, end: End, value: Any) -> Value:
    """The user's value for a connector, which may carry a unit."""
    chains = [chain[chain.index(end) :] for chain in map(structure.chain, structure.feeds) if end in chain]
    if end in structure.feeds or not any(len(chain) > 1 for chain in chains):
        why = f"{structure.feeds[end].source} feeds it" if end in structure.feeds else "it feeds nothing"
        raise InputError(f"cannot set {end}: {why}.")
    unit = next((unit.reading.unit for unit in map(structure.unit_at, chains) if unit.known), "")
    with located(f"{end}:"):
        return Value(quantity(value, unit) if unit and isinstance(value, str) else value, Unit("", Reading(unit)))


def _is_live(structure: Structure, source: End) -> bool:
    """Whether the value comes from a running FMU."""
    return source.owner in structure.members and structure.kind(source) != "constant"


def _is_own_input(structure: Structure, source: End) -> bool:
    """Whether the value comes from outside. A parameter that has no value is taken so too."""
    return not source.owner and not (structure.kind(source) in PARAMETERS and source in structure.values)


def _is_calculated(structure: Structure, target: End) -> bool:
    """Whether it is a parameter that gets its value from another FMU, while both are initialized."""
    return (structure.kind(structure.chain(target)[0]), structure.kind(target)) == ("calculatedParameter", "parameter")


def _with_ports_for(description: Description, names: Collection[str]) -> Description:
    """A copy in which these fixed parameters pass for tunable ones, so that they can be fed at the start."""
    twin, members = copy.copy(description), {m for v in map(description.find, names) if v for m in v.members}
    twin.variables, twin.arrays = (
        {name: replace(v, tunable=True) if members.issuperset(v.members) else v for name, v in table.items()}
        for table in (description.variables, description.arrays)
    )
    return twin


def _routes(structure: Structure) -> dict[End, list[End]]:
    """For each first source, the ports and the outermost connectors that it feeds in a run."""
    routes: dict[End, list[End]] = {}
    for target in structure.feeds:
        source, variable = structure.chain(target)[0], structure.variable(target)
        if not variable:
            wanted = not target.owner
        elif _is_live(structure, source):
            wanted = True
            if not (variable.is_taken or _is_calculated(structure, target)):
                raise InputError(
                    f"cannot connect {source} to {target}: only inputs and outputs can be, and tunable parameters."
                )
        else:
            is_tuned = variable.tunable and structure.kind(source) == "input"
            wanted = _is_own_input(structure, source) and (variable.causality == "input" or is_tuned)
        if wanted:
            routes.setdefault(source, []).append(target)
    return routes


def _make_parts(structure: Structure, given: Mapping[str, Mapping[str, Any]]) -> dict[str, Fmu]:
    ports: dict[str, dict[str, str]] = {name: {} for name in structure.members}
    for source, targets in _routes(structure).items():
        for end in [source, *targets] if _is_live(structure, source) else targets:
            if end.owner in ports:
                ports[end.owner][end.name] = end.name
    values: dict[str, dict[str, Any]] = {name: {} for name in structure.members}
    for end in [*structure.values, *structure.feeds]:
        if (variable := structure.variable(end)) and (value := structure.start_value(end)) is not None:
            value = structure.to_port(end).of(value)
            if variable.shape and np.size(value) == variable.size:
                value = np.array(value, dtype=object).reshape(variable.shape).tolist()
            values[end.owner][end.name] = value
    parts = {}
    for name, member in structure.members.items():
        options: dict[str, Any] = {"ports": ports[name], "interface": member.interface}
        for key, value in given[name].items():
            (options if key in OPTIONS[1:] and not member.description.find(key) else values[name])[key] = value
        calculated = [port for port in ports[name] if _is_calculated(structure, End(name, port))]
        parts[name] = Fmu(_with_ports_for(member.description, calculated), values[name], **options)
    return parts


def _declared(structure: Structure, end: End) -> Variable:
    """The shape and the type that a system's connector says it has."""
    connector = structure.connectors[end]
    tag = "Real" if (typed := type_of(connector)) is None else typed.tag
    if tag in ("String", "Binary", "Clock"):
        raise InputError(f"{end} is {tag}, which cannot pass from one connector of the system to another.")
    shape = tuple(int(number(dimension, "size", 1)) for dimension in connector.iterfind("Dimension"))
    return Variable(shape=shape, dtype=float if tag in REALS else bool if tag == "Boolean" else int)


def _add_border(structure: Structure, system: System, end: End, like: Variable, start: Any = None) -> str:
    """Returns the name of the part."""
    reading = structure.unit(end).reading
    shown = Variable(reading.unit if reading[1:] == (1, 0) else "", shape=like.shape, dtype=like.dtype)
    with located(f"{end}:"):
        system.add(f"<{end}>", Border(like=shown, **({} if start is None else {"inner": start})))
    return f"<{end}>"


def _outside_source(
    structure: Structure, system: System, source: End, linears: Mapping[End, Linear]
) -> tuple[Sequence[str], str | None]:
    """For a source that is no FMU's port: the inputs that stand for it, and its border's output if it needs one."""
    inner = [system.ports[str(target)] for target in linears if target.owner]
    is_plain = all(target.owner and linear == (1, 0) for target, linear in linears.items())
    if is_plain and len({port.unit for port in inner}) == 1:
        return [str(target) for target in linears], None
    start = structure.start_value(source)
    for target, linear in linears.items():
        if start is None and linear.factor and (bound := structure.start_value(target)) is not None:
            start = structure.to_port(target).then(linear.inverse()).of(bound)
    like = inner[0] if inner else _declared(structure, next(iter(linears)))
    name = _add_border(structure, system, source, like, start)
    return [f"{name}.inner"], f"{name}.value"


def _wire(structure: Structure, system: System) -> None:
    inputs: dict[str, Sequence[str]] = {}
    outputs: dict[End, str] = {}
    for source, targets in _routes(structure).items():
        is_live = _is_live(structure, source)
        from_port = structure.to_port(source).inverse() if is_live else Linear()
        linears = {t: from_port.then(structure.along(structure.chain(t))).then(structure.to_port(t)) for t in targets}
        origin: str | None = str(source)
        if not is_live:
            paths, origin = _outside_source(structure, system, source, linears)
            if _is_own_input(structure, source):
                inputs[source.name] = paths
        if origin is None:
            continue
        port = system.ports[origin]
        for target, linear in linears.items():
            if target.owner:
                other = system.ports[str(target)]
                if (port.shape, port.dtype) != (other.shape, other.dtype):
                    raise InputError(f"cannot connect {source} to {target}: they differ in type or shape.")
                system.links[str(target)] = Link(origin, *linear)
            elif linear == (1, 0) and is_live:
                outputs[target] = origin
            else:
                name = _add_border(structure, system, target, port)
                system.links[f"{name}.inner"], outputs[target] = Link(origin, *linear), f"{name}.value"
    if inputs or outputs:
        _expose(structure, system, inputs, {end: outputs[end] for end in structure.feeds if end in outputs})


def _expose(
    structure: Structure, system: System, inputs: Mapping[str, Sequence[str]], outputs: Mapping[End, str]
) -> None:
    """A system with no inputs, or no outputs, of its own has those of its components."""
    own = {end.name: [path] for end, path in outputs.items()}
    if not any(structure.kind(end) == "output" for end in outputs):
        own |= {name: [path] for name, path in system.outputs.items() if not name.startswith("<")}
    open_inputs = {name: paths for name, paths in system.inputs.items() if not name.startswith("<")}
    for name, paths in [*(inputs or open_inputs).items(), *own.items()]:
        system.expose(name, *paths)
