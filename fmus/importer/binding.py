"""Which of an FMU's variables are a part's ports and parameters, and what its interface can do."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from cosim import InputError, Parameter
from cosim.errors import located, no_such
from cosim.modeling import texts
from cosim.modeling.parameters import Array
from cosim.modeling.quantities import quantity
from fmus.importer.description import INTERFACES, MAX_VALUES, START, Description, Variable, gathered

OPTIONS = ("ports", "interface", "isolate", "timeout", "log")
# Checks a value under a name with a function, and names both in any error.
Parse = Callable[[str, Callable[[Any], Any], Any], Any]


class StartValue(Parameter):
    """A value that an FMU takes before it is initialized. It keeps the variable's type."""

    def __init__(self, variable: Variable) -> None:
        low, high = variable.bounds
        start = (
            variable.start[0]
            if not variable.shape or variable.dtype is str
            else np.reshape(variable.start, variable.shape)
        )
        super().__init__(start, variable.unit.unit, variable.doc, ge=low, le=high, shape=variable.shape)
        self.variable = variable

    def parse(self, value: Any) -> Any:
        variable = self.variable
        if value is self.default:
            return value
        if variable.dtype is float:
            return super().parse(value)
        items = np.array(value, dtype=object)
        if items.shape != self.shape:
            raise InputError(f"expected the shape {list(self.shape)}")
        checked = [self._item(item.item() if isinstance(item, np.generic) else item) for item in items.ravel()]
        return np.array(checked, dtype=object).reshape(self.shape) if self.shape else checked[0]

    def _item(self, item: Any) -> Any:
        kind, item = self.variable.type, dict(self.variable.items).get(item, item) if isinstance(item, str) else item
        if self.variable.dtype is str:
            if not isinstance(item, str) or "\0" in item:
                raise InputError("expected text")
            try:
                return bytes.fromhex(item).hex() if kind == "Binary" else item
            except ValueError:
                raise InputError("expected bytes as hexadecimal digits") from None
        if kind == "Boolean":
            if item not in (0, 1):
                raise InputError("expected true or false")
            return bool(item)
        if isinstance(item, bool) or not isinstance(item, int | float) or item % 1 != 0:
            raise InputError("expected a whole number")
        width = np.iinfo({"Integer": "int32", "Enumeration": "int32"}.get(kind, kind.lower()))
        low, high = self.bounds.get(">=", width.min), self.bounds.get("<=", width.max)
        if not low <= item <= high:
            raise InputError(f"it must lie between {low} and {high}")
        return int(item)


class Binding:
    """One use of an FMU. `options` holds each of `OPTIONS`, as `Fmu` takes them."""

    def __init__(self, description: Description, options: dict[str, Any], opened: Sequence[str] = ()) -> None:
        self.description, self.options = description, options
        self.opened = opened
        """The spare ports that are in use."""
        self.interface = options["interface"] or next(iter(description.interfaces))
        if not isinstance(self.interface, str) or self.interface not in INTERFACES:
            raise no_such("interface", str(self.interface), INTERFACES)
        if self.interface not in description.interfaces:
            raise InputError(f'it has no interface "{self.interface}".')
        for switch in ("isolate", "log"):
            if not isinstance(options[switch], bool):
                raise InputError(f"{switch} must be true or false.")
        with located("timeout:"):
            self.timeout = quantity(options["timeout"], "s")
        if not self.timeout > 0:
            raise InputError("timeout must be above 0 s.")
        self.variables: dict[str, Variable] = {}
        """The FMU's variables, in the shapes that the structural parameters give them."""
        self.ports: dict[str, Variable] = {}
        """The variable behind each of the part's inputs and outputs."""
        self.starts: dict[str, StartValue] = {}
        """The part's parameters."""
        self.given_starts: list[tuple[Variable, Any]] = []
        """The start values that the user gave."""

    def bind(self, given: Mapping[str, Any], parse: Parse) -> None:
        """Find the variables, the ports and the parameters of a part with these values."""
        description = self.description
        self.variables = {name: self._sized(v, given, parse) for name, v in description.variables.items()}
        if sum(v.size for v in self.variables.values()) > MAX_VALUES:
            raise InputError(f"its arrays would hold more than the limit of {MAX_VALUES} values.")
        # FMI 2 splits the arrays of our own FMUs, and here they are put together again.
        arrays = {m: array for array in description.arrays.values() for m in array.members if description.is_ours}
        self.ports = dict(self._mapped_ports())
        mapped = {member for variable in self.ports.values() for member in variable.members}
        for name, variable in self.variables.items():
            if name in arrays and mapped.isdisjoint(arrays[name].members):
                variable = arrays[name]
            is_port = variable.causality in ("input", "output") and variable.dtype is not str and variable.size
            if is_port and name not in mapped and self.ports.setdefault(variable.name, variable) is not variable:
                raise InputError(f'ports: the FMU has another port called "{variable.name}".')
            if variable.settable and not (is_port and variable.causality == "input"):
                self.starts[variable.name] = StartValue(variable)
        self._open(self.opened)
        for name in given.keys() - self.starts.keys() - self.ports.keys():
            other = self.variables.get(name) or description.find(name)
            if other and other.settable:
                self.starts[name] = StartValue(other)

    def _open(self, names: Sequence[str]) -> None:
        fed = {member for variable in self.ports.values() if variable.is_taken for member in variable.members}
        for name in names:
            variable = self.find(name)
            assert variable
            # What one port sets, another can only read.
            is_fed = not fed.isdisjoint(variable.members)
            self.ports[name] = dataclasses.replace(variable, causality="local", tunable=False) if is_fed else variable
            fed.update(variable.members if variable.is_taken else ())

    def spare_ports(self, only_inputs: bool) -> dict[str, Variable]:
        """All the variables by each of their names, or else those that take values in a run and have no port yet."""
        names = [*self.description.variables, *self.description.arrays, *self.description.aliases]
        found = {name: variable for name in names if (variable := self.find(name)) and variable.size}
        if not only_inputs:
            return found
        fed = {m for name, v in self.ports.items() if v.is_taken and name not in self.opened for m in v.members}
        return {name: v for name, v in found.items() if v.is_taken and fed.isdisjoint(v.members)}

    def find(self, name: str) -> Variable | None:
        """A variable or an array by any of its names, in its present shape."""
        found = self.description.find(name)
        return found and self.variables.get(found.name, found)

    def _sized(self, variable: Variable, given: Mapping[str, Any], parse: Parse) -> Variable:
        """The variable with the shape that the given structural parameters make."""
        if given.keys().isdisjoint(variable.dimensions):
            return variable
        sizes = {d: StartValue(self.description.variables[d]) for d in variable.dimensions if isinstance(d, str)}
        values = {d: parse(d, size.parse, given.get(d, size.default)) for d, size in sizes.items()}
        shape = tuple(values[d] if isinstance(d, str) else d for d in variable.dimensions)
        if shape == variable.shape:
            return variable
        start = (variable.start or (0,))[:1] * min(math.prod(shape), MAX_VALUES)
        return dataclasses.replace(variable, shape=shape, start=start)

    def _mapped_ports(self) -> Iterator[tuple[str, Variable]]:
        description = self.description
        known = [*description.aliases, *description.arrays, *description.variables]

        def port(name: str) -> Variable | None:
            found = self.find(name)
            return found if found and found.causality in ("input", "output") and found.dtype is not str else None

        for new, old in self.options["ports"].items():
            names = [old] if isinstance(old, str) else old
            if not isinstance(names, list | tuple) or not names or not all(isinstance(name, str) for name in names):
                raise InputError(f"ports: {new} must name a variable of the FMU, or list scalars.")
            found = [variable for variable in map(self.find, names) if variable and variable.size]
            if len(found) == len(names):
                variable = found[0] if isinstance(old, str) else gathered(new, found, (len(found),))
                if variable is None:
                    raise InputError(f"ports: {new} must list scalars of one type, unit and direction.")
                yield new, variable
            elif under := {n[len(old) :]: v for n in known if n.startswith(f"{old}.") and (v := port(n))}:
                whole = {m for v in under.values() if len(v.members) > 1 for m in v.members}
                taken = {v.members: rest for rest, v in reversed(under.items()) if v.name not in whole}
                yield from ((new + rest, v) for rest, v in under.items() if taken.get(v.members) == rest)
            else:
                with located("ports:"):
                    raise no_such("input or output", next(n for n in names if not port(n)), filter(port, known))

    def first_values(self, variable: Variable) -> Array:
        """A variable's start value, as a port holds it."""
        given = (value for other, value in self.given_starts if other.members == variable.members)
        items = np.ravel(np.array(next(given, variable.start), dtype=object))
        return np.array([texts.parse(i, variable.port_type) for i in items] if variable.dtype is str else items, float)

    def state_starts(self, name: str, states: Mapping[str, Array]) -> Iterator[tuple[Variable, Array]]:
        """The start values for those of a system's states that are this part's. Only our own FMUs have them."""
        for path, values in states.items() if self.description.is_ours else ():
            start = self.description.find(path.removeprefix(f"{name}.") + START)
            if path.startswith(f"{name}.") and start and start.settable and start.size == values.size:
                yield start, values

    def can(self, *flags: str) -> bool:
        """Whether the FMU sets one of these capability flags."""
        return any(self.description.interfaces[self.interface].get(f, "").strip() in ("true", "1") for f in flags)

    @property
    def saves(self) -> bool:
        return self.can("canGetAndSetFMUstate", "canGetAndSetFMUState")

    @property
    def differentiates(self) -> bool:
        return self.can("providesDirectionalDerivative", "providesDirectionalDerivatives")

    @property
    def is_exact(self) -> bool:
        """Whether its outputs are sure to follow its inputs at once: by the standard, or because we have made it."""
        return self.interface == "model-exchange" or self.description.is_ours

    @property
    def gives_tangents(self) -> bool:
        """Whether its directional derivatives are the slopes of all its ports, as it shows them between steps."""
        are_plain = all(variable.causality in ("input", "output") for variable in self.ports.values())
        return self.differentiates and self.is_exact and are_plain

    @functools.cached_property
    def intermediate_inputs(self) -> list[Variable]:
        """The inputs that it takes inside a step."""
        if self.interface == "model-exchange" or not self.can("providesIntermediateUpdate"):
            return []
        return [v for v in self.ports.values() if v.causality == "input" and v.intermediate and not v.discrete]

    def step_limits(self) -> tuple[int, float | None]:
        """The `max_order` and the `fixed_step` of its unit."""
        if self.interface == "model-exchange":
            return 2, None
        # Before FMI 3 an FMU cannot say which derivatives it takes, and some fail on the second.
        order = self.can("canInterpolateInputs") * (1 + self.description.is_ours)
        order = 2 if self.intermediate_inputs else order
        if self.can("canHandleVariableCommunicationStepSize"):
            return order, None
        step = self.description.internal_step or self.description.experiment.get("stepSize", 0)
        return order, step if step > 0 else math.inf
