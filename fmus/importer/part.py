"""An FMU as a part: what users hold of it."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import Any, Self, TypeVar

import numpy as np

from cosim import BlackBox, Input, Output
from cosim.errors import located
from cosim.runtime.unit import Unit
from fmus.importer.binding import Binding
from fmus.importer.description import Description, Variable
from fmus.importer.instance import Instance
from fmus.importer.isolated import Isolated

Ports = Mapping[str, str | Sequence[str]]
F = TypeVar("F", bound="Fmu")


class Fmu(BlackBox):
    """An imported FMU. Its description is read at once. Its code is loaded, and run, only by a simulation.

    `parameters` are start values by the FMU's names. `ports` gives its variables other names: each value is
    a variable, an array, a terminal, a common prefix, or a list of scalars. `interface` is "co-simulation" or
    "model-exchange". With `isolate` it runs in a process of its own, and a call may take `timeout` seconds.
    With `log`, its messages and the calls to it are written to the standard error.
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
        log: bool = False,
    ) -> None:
        description = file if isinstance(file, Description) else Description.of_file(file)
        self.__doc__ = description.summary
        with located(f"{description.label}:"):
            options = {"ports": dict(ports or {}), "interface": interface, "isolate": isolate, "timeout": timeout}
            self._binding = Binding(description, {**options, "log": log})
            super().__init__(**(parameters or {}))

    def setup(self) -> None:
        binding = self._binding
        binding.bind(self.given, self._parse)
        for name, option in binding.starts.items():
            self.declare(name, option)
        given = [name for name in self.given if name in binding.starts]
        binding.given_starts = [(binding.starts[name].variable, self._values[name]) for name in given]
        for name, variable in binding.ports.items():
            self.declare(name, _input(variable, variable.start) if variable.is_taken else Output(**_like(variable)))
        for variable, _ in binding.given_starts:
            if variable.is_taken:
                self._start_input(variable)

    def _start_input(self, variable: Variable) -> None:
        """An input may have been given by the FMU's own name for it, or entry by entry."""
        for port in self.inputs:
            members = self._binding.ports[port].members
            if set(variable.members) <= set(members):
                places = [members.index(m) for m in variable.members] if len(members) > 1 else slice(None)
                self.start_values[port][places] = self._binding.first_values(variable)

    def _accepted(self) -> list[str]:
        return [*self._binding.starts, *self.inputs]

    def feedthrough(self) -> Mapping[str, Sequence[str]]:
        """For each output, the inputs that it follows at once. An output with no list follows them all."""
        binding = self._binding
        inputs = {member: name for name in self.inputs for member in binding.ports[name].members}
        # Lists need not name parameters, and those of FMI 2 cannot.
        parameters = [name for name in self.inputs if binding.ports[name].tunable]
        states = {state.name for state, _ in binding.description.states}
        direct = {}
        for name in self.outputs:
            variable = binding.ports[name]
            unlisted = () if variable.name in states or not variable.varies else inputs
            lists = [binding.description.dependencies.get((r, variable.type), unlisted) for r in variable.references]
            followed = [inputs[known] for names in lists for known in names if known in inputs]
            is_complete = binding.description.version == 3 or variable.name in states
            direct[name] = list(dict.fromkeys([*followed, *(() if is_complete else parameters)]))
        return direct

    def replace(self, /, **changes: Any) -> Self:
        """A copy with other start values."""
        return rebuilt(type(self), self._binding, {**self.given, **changes})

    def _may_lag(self) -> bool:
        return not self._binding.is_exact

    def _spare_ports(self, only_inputs: bool) -> Mapping[str, Input | None]:
        binding = self._binding
        given = {variable.name: value for variable, value in binding.given_starts}
        found = binding.spare_ports(only_inputs)
        return {name: _input(v, given.get(v.name, v.start)) if v.is_taken else None for name, v in found.items()}

    def _spare_states(self) -> Sequence[str]:
        return [x.name for x, _ in self._binding.description.states if self._binding.variables[x.name].size]

    def _with_ports(self, names: Sequence[str]) -> Self:
        binding = self._binding
        opened = [*binding.opened, *(name for name in dict.fromkeys(names) if name not in binding.ports)]
        return self._twin(Binding(binding.description, binding.options, opened))

    def _differentiable(self) -> Self:
        """This part, or a copy on Model Exchange if only that interface can give it a Jacobian."""
        binding = self._binding
        if binding.differentiates or "model-exchange" not in binding.description.interfaces:
            return self
        return self._twin(
            Binding(binding.description, {**binding.options, "interface": "model-exchange"}, binding.opened)
        )

    def _twin(self, binding: Binding) -> Self:
        # As they were parsed, since a port does not know the items of an enumeration.
        parsed = {name: self._values[name] for name in self.given if name in self._binding.starts}
        twin = rebuilt(type(self), binding, {**self.given, **parsed})
        twin.stand_in = self.stand_in
        return twin

    def _unit(self, name: str) -> Unit:
        kind = Isolated if self._binding.options["isolate"] else Instance
        return kind(name, self, self._binding)

    def __repr__(self) -> str:
        return f"Fmu({self._binding.description.label!r}, {self.given!r})"


def _like(variable: Variable) -> dict[str, Any]:
    return {"unit": variable.unit.unit, "doc": variable.doc, "shape": variable.shape, "dtype": variable.port_type}


def _input(variable: Variable, start: Any) -> Input:
    items = np.reshape(np.array(start, dtype=object), variable.shape)
    default = items.tolist() if variable.dtype is str else np.nan_to_num(items.astype(float))
    return Input(**_like(variable), default=default)


def rebuilt(kind: type[F], like: Binding, given: Mapping[str, Any]) -> F:
    """An FMU with the description, the options and the ports of a binding, and these start values."""
    fmu = kind.__new__(kind)
    vars(fmu).update(_binding=Binding(like.description, like.options, like.opened), __doc__=like.description.summary)
    with located(f"{like.description.label}:"):
        BlackBox.__init__(fmu, **given)
    return fmu


def binding_of(fmu: Fmu) -> Binding:
    """What the package needs to know of an FMU. As a member, it would be part of the public API."""
    return fmu._binding  # noqa: SLF001 - the one way in.
