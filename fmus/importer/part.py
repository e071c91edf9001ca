"""An FMU as a part: its ports and parameters."""

from __future__ import annotations

import dataclasses
import math
import os
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Self

import numpy as np

from cosim import BlackBox, Input, InputError, Output, Parameter
from cosim.errors import located, no_such
from cosim.parameters import Array
from cosim.unit import Unit
from cosim.units import quantity
from fmus.importer.description import INTERFACES, MAX_VALUES, START, Description, Variable, gathered

OPTIONS = ("ports", "interface", "isolate", "timeout")
Ports = Mapping[str, str | Sequence[str]]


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


class Fmu(BlackBox):
    """An imported FMU. Its description is read at once. Its code is loaded, and run, only by a simulation.

    `parameters` are start values by the FMU's names. `ports` gives its variables other names: each value is
    a variable, an array, a terminal, a common prefix, or a list of scalars. `interface` is "co-simulation" or
    "model-exchange". With `isolate` it runs in a process of its own, and a call may take `timeout` seconds.
    """

    def __init__(
        self,
        file: str | os.PathLike[str] | Description,
        parameters: Mapping[str, Any] | None = None,
        *,
        ports: Ports | None = None,
        interface: str | None = None,
        isolate: bool = False,
        timeout: float | str = 60.0,
    ) -> None:
        self._description = description = file if isinstance(file, Description) else Description.of_file(file)
        self._summary = self._description.summary
        self._options: dict[str, Any] = dict(
            zip(OPTIONS, (dict(ports or {}), interface, isolate, timeout), strict=True)
        )
        with located(f"{description.label}:"):
            self._interface = interface or next(iter(description.interfaces))
            if not isinstance(self._interface, str) or self._interface not in INTERFACES:
                raise no_such("interface", str(interface), INTERFACES)
            if self._interface not in description.interfaces:
                raise InputError(f'it has no interface "{interface}".')
            if not isinstance(isolate, bool):
                raise InputError("isolate must be true or false.")
            with located("timeout:"):
                self._timeout = quantity(timeout, "s")
            if not self._timeout > 0:
                raise InputError("timeout must be above 0 s.")
            super().__init__(**(parameters or {}))

    def setup(self) -> None:
        description = self._description
        self._variables = {name: self._sized(v) for name, v in description.variables.items()}
        if sum(v.size for v in self._variables.values()) > MAX_VALUES:
            raise InputError(f"its arrays would hold more than the limit of {MAX_VALUES} values.")
        # FMI 2 splits the arrays of our own FMUs, and here they are put together again.
        arrays = {m: array for array in description.arrays.values() for m in array.members if description.is_ours}
        self._bound = dict(self._mapped_ports())
        mapped = {member for variable in self._bound.values() for member in variable.members}
        self._starts: dict[str, StartValue] = {}
        for name, variable in self._variables.items():
            if name in arrays and mapped.isdisjoint(arrays[name].members):
                variable = arrays[name]
            is_port = variable.causality in ("input", "output") and variable.dtype is not str and variable.size
            if is_port and name not in mapped and self._bound.setdefault(variable.name, variable) is not variable:
                raise InputError(f'ports: the FMU has another port called "{variable.name}".')
            if variable.settable and not (is_port and variable.causality == "input"):
                self._starts[variable.name] = StartValue(variable)
        for name in self.given.keys() - self._starts.keys() - self._bound.keys():
            other = self._variables.get(name) or description.find(name)
            if other and other.settable:
                self._starts[name] = StartValue(other)

        for name, option in self._starts.items():
            self.declare(name, option)
        for name, v in self._bound.items():
            like: dict[str, Any] = {"unit": v.unit.unit, "doc": v.doc, "shape": v.shape, "dtype": v.dtype}
            start = np.nan_to_num(np.reshape(v.start, v.shape).astype(float))
            self.declare(name, Input(**like, default=start) if v.causality == "input" else Output(**like))
        # An input may have been given by the FMU's own name for it, or entry by entry.
        for name, option in self._starts.items():
            for port in self.inputs if option.variable.causality == "input" and name in self.given else ():
                members = self._bound[port].members
                if set(option.variable.members) <= set(members):
                    places = [members.index(m) for m in option.variable.members] if len(members) > 1 else slice(None)
                    self.start_values[port][places] = np.ravel(self._values[name])

    def _sized(self, variable: Variable) -> Variable:
        """The variable with the shape that the given structural parameters make."""
        if self.given.keys().isdisjoint(variable.dimensions):
            return variable
        sizes = {d: StartValue(self._description.variables[d]) for d in variable.dimensions if isinstance(d, str)}
        values = {d: self._parse(d, size.parse, self.given.get(d, size.default)) for d, size in sizes.items()}
        shape = tuple(values[d] if isinstance(d, str) else d for d in variable.dimensions)
        if shape == variable.shape:
            return variable
        start = (variable.start or (0,))[:1] * min(math.prod(shape), MAX_VALUES)
        return dataclasses.replace(variable, shape=shape, start=start)

    def _mapped_ports(self) -> Iterator[tuple[str, Variable]]:
        description = self._description
        known = [*description.aliases, *description.arrays, *description.variables]

        def port(name: str) -> Variable | None:
            found = description.find(name)
            is_port = found and found.causality in ("input", "output") and found.dtype is not str
            return self._variables.get(found.name, found) if found and is_port else None

        for new, old in self._options["ports"].items():
            names = [old] if isinstance(old, str) else old
            if not isinstance(names, list | tuple) or not names or not all(isinstance(name, str) for name in names):
                raise InputError(f"ports: {new} must name a variable of the FMU, or list scalars.")
            found = [variable for variable in map(port, names) if variable]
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

    def _accepted(self) -> list[str]:
        return [*self._starts, *self.inputs]

    def _given_starts(self) -> list[tuple[Variable, Any]]:
        """The start values that the user gave."""
        return [(self._starts[name].variable, self._values[name]) for name in self.given if name in self._starts]

    def _state_starts(self, name: str, states: Mapping[str, Array]) -> Iterator[tuple[Variable, Array]]:
        """The start values for those of a system's states that are this part's. Only our own FMUs have them."""
        for path, values in states.items() if self._description.is_ours else ():
            start = self._description.find(path.removeprefix(f"{name}.") + START)
            if path.startswith(f"{name}.") and start and start.settable and start.size == values.size:
                yield start, values

    def feedthrough(self) -> Mapping[str, Sequence[str]]:
        """For each output, the inputs that it follows at once. An output with no list follows them all."""
        inputs = {member: name for name in self.inputs for member in self._bound[name].members}
        direct = {}
        for name in self.outputs:
            variable = self._bound[name]
            lists = [self._description.dependencies.get((r, variable.type), inputs) for r in variable.references]
            direct[name] = list(dict.fromkeys(inputs[known] for names in lists for known in names if known in inputs))
        return direct

    def replace(self, /, **changes: Any) -> Self:
        """A copy with other start values."""
        return type(self)(self._description, {**self.given, **changes}, **self._options)

    def _can(self, *flags: str) -> bool:
        """Whether the FMU sets one of these capability flags."""
        return any(self._description.interfaces[self._interface].get(f, "").strip() in ("true", "1") for f in flags)

    def _saves(self) -> bool:
        return self._can("canGetAndSetFMUstate", "canGetAndSetFMUState")

    def _differentiates(self) -> bool:
        return self._can("providesDirectionalDerivative", "providesDirectionalDerivatives")

    def _step_limits(self) -> tuple[int, float | None]:
        """The `max_order` and the `fixed_step` of its unit."""
        if self._interface == "model-exchange":
            return 2, None
        # Before FMI 3 an FMU cannot say which derivatives it takes, and some fail on the second.
        order = self._can("canInterpolateInputs") * (1 + self._description.is_ours)
        order = 2 if self._can("providesIntermediateUpdate") else order
        if self._can("canHandleVariableCommunicationStepSize"):
            return order, None
        step = self._description.internal_step or self._description.experiment.get("stepSize", 0)
        return order, step if step > 0 else math.inf

    def _differentiable(self) -> Self:
        """This part, or a copy on Model Exchange if only that interface can give it a Jacobian."""
        if self._differentiates() or "model-exchange" not in self._description.interfaces:
            return self
        twin = type(self)(self._description, self.given, **{**self._options, "interface": "model-exchange"})
        twin.stand_in = self.stand_in
        return twin

    def _unit(self, name: str) -> Unit:
        from fmus.importer.instance import Instance
        from fmus.importer.isolated import Isolated

        return Isolated(name, self) if self._options["isolate"] else Instance(name, self)

    def __repr__(self) -> str:
        return f"Fmu({self._description.label!r}, {self.given!r})"
