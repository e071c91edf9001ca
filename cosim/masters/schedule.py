"""Turn the port graph into programs for the C loop in `runtime/c/master.c`."""

from __future__ import annotations

import functools
import itertools
import operator
from collections.abc import Collection, Iterable, Mapping, Sequence

from cosim.compiler.graph import Graph, Loop, Ports
from cosim.runtime.unit import Unit

COPY, EVALUATE, STEP, SOLVE, END = range(5)
# What one wave does, in this order.
EVALUATING, COPYING, SOLVING = range(3)
Program = list[tuple[int, int, int, int]]
LAST = (END, 0, 0, 0)


class Schedule:
    """The three programs of a run. It tracks which ports are stale, and refreshes each only when it is needed.

    A program's links are places in `links`, which names the target port and the entry of it.
    """

    def __init__(self, graph: Graph, units: Sequence[Unit], periods: Sequence[int], shown: Collection[str]) -> None:
        self._system, self._units = graph.system, units
        self.owner = {path: i for i, unit in enumerate(units) for path in (*unit.inputs, *unit.outputs)}
        self._ports = self._between_units(graph)
        order, loops = graph.untangle(self._ports)
        self._rank = {path: index for index, path in enumerate(order)}
        self.loop_of = {path: loop for loop in loops for path in loop.ports}
        self.links: list[tuple[str, int]] = []
        self.ahead: set[str] = set()
        """The inputs that already have the value of a step's end when their unit takes that step."""
        self._stepped: set[int] = set()
        self._stale = set(self._ports)
        inputs = [path for unit in units for path in unit.inputs]
        self.exchange = [*self._refresh(self._ports), LAST]

        self.advance: Program = []
        for index, unit in enumerate(units):
            if self._system.settings.master == "gauss-seidel":
                self.ahead |= (early := self._early(unit))
                self.advance += self._refresh(early)
            self.advance.append((STEP, index, 0, 0))
            self._stepped.add(index)
            self._stale |= _reach(self._ports.succ, unit.outputs, exclude=self._stale)
        # What a unit with a period shows cannot be computed later, when a row is due.
        held = [path for unit, period in zip(units, periods, strict=True) if period for path in unit.outputs]
        self.advance += [*self._refresh([*inputs, *held]), LAST]
        self.observe = [*self._refresh(shown), LAST]

    def follows_inputs(self, output: str) -> bool:
        """Whether an output depends at once on any input of its unit."""
        return bool(self._ports.pred[output])

    def stages_for(self, outputs: Iterable[str]) -> int:
        """The bits of the stages that give these outputs of one unit."""
        return functools.reduce(operator.or_, (self._units[self.owner[path]].stages_for(path) for path in outputs), 0)

    def _between_units(self, graph: Graph) -> Ports:
        """The graph of the units' own ports, without what is inside fused groups."""
        ports, links = Ports(self.owner), self._system.links
        inputs = {path for unit in self._units for path in unit.inputs}
        for unit in self._units:
            for path in unit.inputs:
                inside = _reach(graph.ports.succ, graph.ports.succ[path], exclude=inputs)
                ports.add_edges_from((path, output) for output in inside if output in unit.outputs)
                if path in links:
                    ports.add_edge(links[path].source, path)
        return ports

    def _early(self, unit: Unit) -> set[str]:
        """The inputs that take new values before their unit steps.

        A value that mixes both ends of the step is newer, but would spoil an extrapolation.
        """
        early = self._stale.intersection(unit.inputs)
        if not self._system.settings.order:
            return early
        waiting = [path for i, other in enumerate(self._units) if i not in self._stepped for path in other.outputs]
        return early - _reach(self._ports.succ, waiting)

    def _refresh(self, wanted: Iterable[str]) -> Program:
        needed = _reach(self._ports.pred, wanted, within=self._stale)
        self._stale -= needed
        return self._compute(sorted(needed, key=self._rank.__getitem__), self.loop_of)

    def _compute(self, paths: Sequence[str], loop_of: Mapping[str, Loop]) -> Program:
        """Compute ports in waves: evaluate the units whose inputs are there, then copy, then solve loops."""
        wave: dict[str, int] = {}
        actions = []
        for path in paths:
            if path in wave:
                continue
            together = loop_of[path].ports if path in loop_of else [path]
            now = max((wave.get(before, 0) for port in together for before in self._ports.pred[port]), default=0)
            if path in loop_of:
                actions.append((now, SOLVING, self._rank[path], path))
            elif path in self._units[self.owner[path]].outputs:
                actions.append((now, EVALUATING, self.owner[path], path))
            elif path in self._system.links:
                actions.append((now, COPYING, 0, path))
            known_next_wave = path in loop_of or path in self._system.links
            wave |= dict.fromkeys(together, now + 1 if known_next_wave else now)
        program: Program = []
        for (_, phase, index), group in itertools.groupby(sorted(actions), key=lambda action: action[:3]):
            ports = [action[-1] for action in group]
            if phase == EVALUATING:
                program.append((EVALUATE, index, index in self._stepped, self.stages_for(ports)))
            elif phase == COPYING:
                program.append((COPY, *self._link(ports), 0))
            else:
                loop = loop_of[ports[0]]
                body = self._compute([path for path in loop.ports if path not in loop.torn], {})
                program += [(SOLVE, *self._link(loop.torn), 0), *body, LAST]
        return program

    def _link(self, targets: Sequence[str]) -> tuple[int, int]:
        first = len(self.links)
        self.links += [(path, entry) for path in targets for entry in range(self._system.ports[path].size)]
        return first, len(self.links)


def _reach(
    neighbors: Mapping[str, Iterable[str]],
    start: Iterable[str],
    *,
    within: Collection[str] | None = None,
    exclude: Collection[str] = (),
) -> set[str]:
    """The ports in `start` and all that lie beyond them."""
    found: set[str] = set()
    stack = list(start)
    while stack:
        path = stack.pop()
        if path not in found and path not in exclude and (within is None or path in within):
            found.add(path)
            stack += neighbors[path]
    return found
