"""An FMU as a part: what users hold of it."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np

from cosim import BlackBox, Input, Output
from cosim.errors import located
from cosim.runtime.unit import Unit
from fmus.importer.binding import Binding
from fmus.importer.description import Description, Variable
from fmus.importer.instance import Instance
from fmus.importer.isolated import Isolated

Ports = Mapping[str, str | Sequence[str]]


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
        for name, v in binding.ports.items():
            like: dict[str, Any] = {"unit": v.unit.unit, "doc": v.doc, "shape": v.shape, "dtype": v.dtype}
            start = np.nan_to_num(np.reshape(v.start, v.shape).astype(float))
            self.declare(name, Input(**like, default=start) if v.causality == "input" else Output(**like))
        for variable, value in binding.given_starts:
            if variable.causality == "input":
                self._start_input(variable, value)

    def _start_input(self, variable: Variable, value: Any) -> None:
        """An input may have been given by the FMU's own name for it, or entry by entry."""
        for port in self.inputs:
            members = self._binding.ports[port].members
            if set(variable.members) <= set(members):
                places = [members.index(m) for m in variable.members] if len(members) > 1 else slice(None)
                self.start_values[port][places] = np.ravel(value)

    def _accepted(self) -> list[str]:
        return [*self._binding.starts, *self.inputs]

    def feedthrough(self) -> Mapping[str, Sequence[str]]:
        """For each output, the inputs that it follows at once. An output with no list follows them all."""
        ports, dependencies = self._binding.ports, self._binding.description.dependencies
        inputs = {member: name for name in self.inputs for member in ports[name].members}
        direct = {}
        for name in self.outputs:
            lists = [dependencies.get((reference, ports[name].type), inputs) for reference in ports[name].references]
            direct[name] = list(dict.fromkeys(inputs[known] for names in lists for known in names if known in inputs))
        return direct

    def replace(self, /, **changes: Any) -> Self:
        """A copy with other start values."""
        return type(self)(self._binding.description, {**self.given, **changes}, **self._binding.options)

    def _differentiable(self) -> Self:
        """This part, or a copy on Model Exchange if only that interface can give it a Jacobian."""
        binding = self._binding
        if binding.differentiates or "model-exchange" not in binding.description.interfaces:
            return self
        twin = type(self)(binding.description, self.given, **{**binding.options, "interface": "model-exchange"})
        twin.stand_in = self.stand_in
        return twin

    def _unit(self, name: str) -> Unit:
        kind = Isolated if self._binding.options["isolate"] else Instance
        return kind(name, self, self._binding)

    def __repr__(self) -> str:
        return f"Fmu({self._binding.description.label!r}, {self.given!r})"


def binding_of(fmu: Fmu) -> Binding:
    """What the package needs to know of an FMU. As a member, it would be part of the public API."""
    return fmu._binding  # noqa: SLF001 - the one way in.
