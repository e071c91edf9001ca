"""A group that is traced and fused only if something is asked of it that is not remembered."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

from cosim.compiler.fuse import Group
from cosim.compiler.graph import Graph
from cosim.compiler.memory import digest, remembered
from cosim.compiler.trace import constants
from cosim.modeling.component import Sampled

# The attributes of a `Group` that hold neither symbols nor values of its parts. One that a run reads belongs here.
FACTS = ("loops", "_torn", "clocks", "conditions", "counts", "coupling")


class Outline(Group):
    """It has at once what a run needs. Any other attribute, such as an expression, fuses the group."""

    _is_fused = True  # Until there is something to fuse.

    def __init__(self, graph: Graph, names: Sequence[str], observed: Collection[str]) -> None:
        self._arguments, self._is_fused = (graph, names, observed), False
        self._key = graph.key and digest(graph.key, sorted(names), sorted(observed))
        facts = remembered(self._key, "facts", self._facts)
        self._system = system = graph.system
        self._parts = {name: graph.components[name] for name in sorted(names)}
        states = {f"{name}.{key}": state for name, part in self._parts.items() for key, state in part.states.items()}
        self.states = {path: state for path, state in states.items() if not isinstance(state, Sampled)}
        self.sampled = {path: state for path, state in states.items() if isinstance(state, Sampled)}
        self.start_values = {f"{n}.{key}": v for n, part in self._parts.items() for key, v in part.start_values.items()}
        self.inputs = {path: system.ports[path] for path in facts["inputs"]}
        self.outputs = {path: system.ports[path] for path in facts["outputs"]}
        self.ranges = facts["ranges"]
        self.data: list[str] = facts["data"]
        """The paths of the run-time data, in the order of `constants`."""
        vars(self).update({name: facts[name] for name in FACTS})

    def _fuse(self) -> None:
        if not self._is_fused:
            self._is_fused = True
            super().__init__(*self._arguments)

    def _facts(self) -> dict[str, Any]:
        self._fuse()
        return {
            **{name: getattr(self, name) for name in FACTS},
            "inputs": list(self.inputs),
            "outputs": list(self.outputs),
            "data": list(self.constants),
            "ranges": [(name, replace(each, condition=None)) for name, each in self.ranges],
        }

    def __getattr__(self, name: str) -> Any:
        self._fuse()
        return object.__getattribute__(self, name)

    def values(self) -> dict[str, Any]:
        values = {f"{name}.{key}": v for name, part in self._parts.items() for key, v in constants(part).items()}
        return {path: values[path] if path in values else self.start_values[path] for path in self.data}

    def identity(self, derivatives: bool) -> str:
        return remembered(self._key, ("identity", derivatives), lambda: Group.identity(self, derivatives))
