"""What an exported FMU shows of a system: its variables, and where each lies in the running model."""

from __future__ import annotations

import enum
import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from cosim import BlackBox, Connector, Data, InputError, Parameter, System, Value
from cosim.compiler.fuse import Group, pack
from cosim.compiler.graph import Graph, require_connected
from cosim.compiler.trace import flat
from cosim.modeling.component import Part
from cosim.modeling.parameters import Array
from cosim.modeling.ports import Variable, layout
from cosim.modeling.system import directory_of
from fmus.archive import printable
from fmus.importer.description import START

# Follows the name of an output if an input has that name too.
OUT = "_out"
SUBSTEP, TRIM = "simulation.substep", "simulation.trim"
LONE = "part"
# Parameters that set several others at once, the widest first: a name, and the paths that it stands for.
SharedKeys = Mapping[str, Sequence[str]]


class Area(enum.IntEnum):
    """As in `core.h`. A constant is a parameter that holds its value."""

    TIME = 0
    PARAMETER = 1
    INPUT = 2
    OUTPUT = 3
    STATE = 4
    RATE = 5


@dataclass(eq=False)
class Entry:
    """One variable. The value reference of an array is that of its first entry, and the others follow it."""

    name: str
    like: Variable
    causality: str
    variability: str
    area: Area
    place: int
    reference: int
    start: Array | None = None
    bounds: Mapping[str, float] = field(default_factory=dict)
    derivative_of: Entry | None = None

    @property
    def references(self) -> range:
        return range(self.reference, self.reference + self.like.size)


class Interface:
    """The variables of a system or of one part. Names are those of its ports, and paths for all else.

    `starts` are start values of states, by path, in place of the system's own.
    """

    def __init__(
        self, system: System, shared: SharedKeys, prefix: str = "", starts: Mapping[str, Array] | None = None
    ) -> None:
        require_equations(system.parts)
        require_connected(system, [path for paths in system.inputs.values() for path in paths])
        self.system, self.prefix = system, prefix
        self.group = Group(Graph(system), list(system.parts), set(system.outputs.values()))
        self.constants, self.tables = pack(self.group.values().values())
        self.entries: dict[str, Entry] = {}
        self.bindings: list[tuple[int, int]] = []
        self._sizes = dict.fromkeys(Area, 0)
        self._count = 0

        self.states: dict[str, Entry] = {}
        self.rates: list[Entry] = []
        self._add_ports()
        self._add_states({**self.group.start_values, **(starts or {})})
        self._add("time", Variable("s"), "independent", Area.TIME)
        self._add_parameters(shared)

    @classmethod
    def of_part(cls, name: str, part: Part, starts: Mapping[str, Array] | None = None, /, **settings: Any) -> Interface:
        """The interface of one part, whose names carry no prefix. `starts` may hold its states, as `name.x`."""
        require_equations({name: part})
        system = System(name, **settings).add(LONE, part)
        for port in [*part.inputs, *part.outputs]:
            system.expose(port, f"{LONE}.{port}")
        own = {f"{LONE}.{key}": starts[f"{name}.{key}"] for key in part.states if starts and f"{name}.{key}" in starts}
        return cls(system, {}, f"{LONE}.", own)

    def _add(
        self, name: str, like: Variable, causality: str, area: Area, place: int | None = None, **more: Any
    ) -> Entry:
        name = printable(name.removeprefix(self.prefix) if causality in ("parameter", "local") else name)
        while name in self.entries:
            name += "_"
        variability = more.pop("variability", None) or (
            "fixed" if area == Area.PARAMETER else "continuous" if like.dtype is float else "discrete"
        )
        place = self._sizes[area] if place is None else place
        entry = self.entries[name] = Entry(name, like, causality, variability, area, place, self._count, **more)
        self._sizes[area] += like.size
        self._count += like.size
        return entry

    def _add_ports(self) -> None:
        system, group = self.system, self.group
        self.inputs: dict[str, Entry] = {}
        for name, paths in system.inputs.items():
            entry = self._add(name, system.ports[paths[0]], "input", Area.INPUT, start=group.start_values[paths[0]])
            self.inputs |= dict.fromkeys(paths, entry)
        places, states = layout(group.outputs), group.state_layout()
        self.outputs: dict[Entry, str] = {}
        for name, path in system.outputs.items():
            name += OUT * (name in self.entries)
            is_state = path in states and name == path.removeprefix(self.prefix)
            area, place = (Area.STATE, states[path]) if is_state else (Area.OUTPUT, places[path])
            variability = "discrete" if path in group.sampled else None
            entry = self._add(name, system.ports[path], "output", area, place.start, variability=variability)
            self.outputs[entry] = path
            if is_state:
                self.states[path] = entry

    def _add_states(self, starts: Mapping[str, Array]) -> None:
        group, settings = self.group, self.system.settings
        substep = settings.substep or (settings.step if settings.master == "fused" else min(settings.step, 1e-3))
        step = Variable("s", "the longest step of the Co-Simulation's integrator")
        self._add(SUBSTEP, step, "parameter", Area.PARAMETER, start=np.array([substep]), bounds={">=": 1e-12})
        trim = Variable("1", "solve for an equilibrium at initialization", dtype=bool)
        self._add(TRIM, trim, "parameter", Area.PARAMETER, start=np.array([float(settings.trim)]))
        self.starts: dict[str, Entry] = {}
        for path, place in group.state_layout().items():
            state = {**group.states, **group.sampled}[path]
            start = Variable(state.unit, "the state's start value", shape=state.shape, dtype=state.dtype)
            self.starts[path] = self._add(path + START, start, "parameter", Area.PARAMETER, start=starts[path])
            if path not in self.states:
                variability = "discrete" if path in group.sampled else None
                self.states[path] = self._add(path, state, "local", Area.STATE, place.start, variability=variability)
            if path in group.states:
                unit = f"({state.unit})/s" if "/" in state.unit else state.unit and f"{state.unit}/s"
                name, like = f"der({self.states[path].name})", Variable(unit, shape=state.shape)
                self.rates.append(self._add(name, like, "local", Area.RATE, derivative_of=self.states[path]))

    def _add_parameters(self, shared: SharedKeys) -> None:
        """Those that the equations use are parameters. Those that Python has read are constants.

        A parameter is tunable, unless it acts only on the start or sets a sample time.
        """
        group = self.group

        def used_by(functions: Iterable[str]) -> NDArray[np.bool_]:
            both = flat(*(group.expressions[key] for key in functions), 0)
            return np.array(ca.which_depends(both, group.p, 1, False), dtype=bool)

        functions = group.expressions.keys() - {"alike"}
        used, timing = used_by(functions), used_by(["periods"])
        running = used_by(functions - {"trim", "drift", "loop_start"})
        values = group.values()
        sizes = [1 if isinstance(value, Data) else np.size(value) for value in values.values()]
        places = dict(zip(values, itertools.accumulate(sizes, initial=1), strict=False))
        offered: dict[str, tuple[Variable, dict[str, Any]]] = {}
        for name, part in self.system.parts.items():
            for key, like, value, bounds in _numbers(part):
                path, start = f"{name}.{key}", np.ravel(value).astype(float)
                if key.partition(".")[0] in part.fixed or key in part.fixed:
                    self._add(path, like, "local", Area.PARAMETER, start=start, variability="constant")
                elif path in values:
                    offered[path] = like, {"start": start, "bounds": bounds}
        for key, paths in [*shared.items(), *((path, [path]) for path in offered)]:
            if not paths or not all(path in offered for path in paths):
                continue
            like, more = offered[paths[0]]
            alike = all(
                offered[p][0].unit == like.unit and np.array_equal(offered[p][1]["start"], more["start"]) for p in paths
            )
            constants = [places[path] + i for path in paths for i in range(like.size)]
            if alike and used[constants].any():
                variability = "tunable" if running[constants].any() and not timing[constants].any() else "fixed"
                entry = self._add(key, like, "parameter", Area.PARAMETER, variability=variability, **more)
                self.bindings += [(entry.place + i, places[path] + i) for path in paths for i in range(like.size)]

    def feeds(self) -> list[int]:
        """For each scalar input of the group, the place of the FMU's input that feeds it."""
        return [self.inputs[path].place + i for path, port in self.group.inputs.items() for i in range(port.size)]

    def dependencies(self, with_tunable: bool) -> tuple[dict[int, set[int]], dict[int, set[int]]]:
        """For each scalar output, state and rate, by value reference: what it depends on in a run, and at the start.

        FMI 3 counts tunable parameters among the knowns of a run, and FMI 2 does not.
        """
        group = self.group
        unknowns = flat(group.expressions["rates"], group.expressions["outputs"])
        pattern = _sparsity(group, unknowns, flat(group.x, group.d, group.u, group.p))
        paths = [*group.states, *group.sampled]
        states = [{r} if path in group.states else set() for path in paths for r in self.states[path].references]
        starts = [{r} for path in paths for r in self.starts[path].references]
        inputs = [{r} for path in group.inputs for r in self.inputs[path].references]
        references = [r for entry in self.entries.values() if entry.area == Area.PARAMETER for r in entry.references]
        constants: list[set[int]] = [set() for _ in self.constants]
        for parameter, constant in self.bindings:
            constants[constant].add(references[parameter])
        tunable = {
            r for e in self.entries.values() if with_tunable and e.variability == "tunable" for r in e.references
        }

        found = []
        places = layout(group.outputs)
        for knowns in ([*states, *inputs, *(each & tunable for each in constants)], [*starts, *inputs, *constants]):
            rows: list[set[int]] = [set() for _ in range(unknowns.numel())]
            for row, column in pattern:
                rows[row] |= knowns[column]
            own = dict(zip((r for path in paths for r in self.states[path].references), knowns, strict=False))
            own |= zip((r for rate in self.rates for r in rate.references), rows, strict=False)
            for entry, path in self.outputs.items():
                own |= zip(entry.references, rows[group.x.numel() :][places[path]], strict=True)
            found.append(own)
        return found[0], found[1]

    def connectors(self) -> dict[str, Connector]:
        """The connectors that are whole among the ports, by name."""
        known = {name.removeprefix(self.prefix): c for name, c in directory_of(self.system).connectors.items()}
        ports = {entry.name for entry in [*self.inputs.values(), *self.outputs]}
        return {
            name: connector
            for name, connector in known.items()
            if all(path in ports for path, member in connector.walk(name) if not isinstance(member, Connector))
        }


def _numbers(part: Part) -> Iterator[tuple[str, Variable, Any, Mapping[str, float]]]:
    """The name, the form, the value and the bounds of each parameter, and of each input as if it were left open."""
    for key, member in part.members.items():
        if isinstance(member, Parameter) and (value := part[key]) is not None:
            group = (
                {f"{key}.{entry}": item for entry, item in value.items()} if isinstance(value, dict) else {key: value}
            )
            for name, item in group.items():
                yield name, Variable(member.unit, member.doc, shape=np.shape(item)), item, member.bounds
    for key, port in part.inputs.items():
        yield key, port, part.start_values[key], {}


def require_equations(parts: Mapping[str, Part]) -> None:
    for name, part in parts.items():
        if isinstance(part, BlackBox):
            raise InputError(f"{name} is a black box ({type(part).__name__}), and only equations can become an FMU.")


def _sparsity(group: Group, unknowns: Value, knowns: Value) -> list[tuple[int, int]]:
    """The pairs of an unknown and a known that it depends on, directly or through an algebraic loop."""
    if not group.loops:
        return list(zip(*ca.jacobian_sparsity(unknowns, knowns).get_triplet(), strict=True))
    count, size = unknowns.numel(), knowns.numel()
    both = ca.jacobian_sparsity(flat(unknowns, group.expressions["loop"]), flat(knowns, group.z))
    depends = np.array(ca.DM.ones(both)) > 0
    for index in range(group.z.numel()):
        depends[depends[:, size + index]] |= depends[count + index]
    return list(zip(*np.nonzero(depends[:count, :size]), strict=True))


def limits(entry: Entry) -> tuple[float, float]:
    """The least and the greatest value that a parameter takes."""
    if entry.start is not None and entry.variability == "constant":
        return math.inf, -math.inf
    bounds = entry.bounds
    low = math.nextafter(bounds[">"], math.inf) if ">" in bounds else bounds.get(">=", -math.inf)
    return low, math.nextafter(bounds["<"], -math.inf) if "<" in bounds else bounds.get("<=", math.inf)
