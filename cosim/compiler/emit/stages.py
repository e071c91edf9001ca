"""Cut the rates and outputs of a coupled unit into stages, each of which is computed only when it has to be.

A master asks such a unit for a few outputs at a time, and gives it more inputs in between. A stage holds what
can be known once the inputs of one wave are there. What later stages read from it is kept.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import casadi as ca

from cosim.compiler.emit.branches import Branch, Step, items_of, needed_by, with_branches
from cosim.compiler.emit.packing import WIDTH, Item, Plan
from cosim.compiler.emit.program import VARIABLES

# Later waves are taken together, so that each stage has one of the bits of an int.
LAST_WAVE = 8
FOR_RATES, FOR_OTHER_UNITS = 1, 2


class Coupling(NamedTuple):
    """What to expect of a master. A wrong guess costs time, and changes no value."""

    waves: Sequence[int]
    """For each entry of `v`, the wave in which it becomes known. That of the time and the states is 0."""
    feeds: Sequence[bool]
    """For each output, whether another unit takes it."""


@dataclass
class Stage:
    """Steps in order, and the results that they give, by their place among the rates and then the outputs."""

    steps: list[Step] = field(default_factory=list)
    results: list[int] = field(default_factory=list)
    bit: int = 0
    needs: int = 0
    """Its own bit, and those of the stages that must run before it."""


class Stages:
    """The stages in order. The rates take the first places among the kept values."""

    def __init__(self, plan: Plan, rates: Sequence[int], outputs: Sequence[int], coupling: Coupling) -> None:
        self.plan, self.results, self.rates = plan, [*rates, *outputs], len(rates)
        self._steps = [step for step in with_branches(plan, self.results) if not self.is_read(step)]
        self._maker = {item: step for step in self._steps for item in items_of(step) if not self.is_read(item)}
        self._sources = {step: [self.origin(item) for item in needed_by(plan, step)] for step in self._steps}
        self.stages, self._stage_of = self._cut(coupling)

        self.places: dict[Item, int] = {}
        """Where each item that another stage reads is kept."""
        self.size = self.rates
        for index, stage in enumerate(self.stages):
            stage.bit = stage.needs = 1 << index
            for source in (source for step in stage.steps for source in self._sources[step]):
                if source in self._maker and (earlier := self.stage_of(source)) is not stage:
                    stage.needs |= earlier.needs
                    self.places[source] = 0
        for item in sorted(self.places, key=lambda item: isinstance(item, int)):
            width = 1 if isinstance(item, int) else WIDTH
            self.places[item] = self.size + -self.size % width
            self.size = self.places[item] + width

    def is_read(self, step: Step) -> bool:
        """Whether a step takes no computing: it is fixed, a variable, or a lane of a pack."""
        return not isinstance(step, Branch) and (step in self.plan.home or not self.plan.sources(step))

    def origin(self, item: Item) -> Item:
        """The pack that an item is a lane of, or else the item."""
        return self.plan.home[item][0] if isinstance(item, int) and item in self.plan.home else item

    def stage_of(self, item: Item) -> Stage:
        """The stage that computes an item."""
        return self._stage_of[self._maker[item]]

    def _variable(self, item: Item) -> int | None:
        node = self.plan.program.nodes[item] if isinstance(item, int) else ()
        return node[2] if node[:2] == (ca.OP_INPUT, VARIABLES) else None

    def _cut(self, coupling: Coupling) -> tuple[list[Stage], dict[Step, Stage]]:
        """Group the steps by their wave and by what they are for. What is only recorded comes last."""
        waves: dict[Step, int] = {}

        def wave_of(item: Item) -> int:
            if item in self._maker:
                return waves[self._maker[item]]
            return 0 if (variable := self._variable(item)) is None else min(coupling.waves[variable], LAST_WAVE)

        for step in self._steps:
            waves[step] = max(map(wave_of, self._sources[step]))

        purposes = [*[FOR_RATES] * self.rates, *(FOR_OTHER_UNITS * feeds for feeds in coupling.feeds)]
        uses: dict[Step, int] = defaultdict(int)
        for result, purpose in zip(map(self.origin, self.results), purposes, strict=True):
            uses[self._maker.get(result, result)] |= purpose
        for step in reversed(self._steps):
            for source in self._sources[step]:
                uses[self._maker.get(source, source)] |= uses[step]

        stages: dict[tuple[int, int], Stage] = defaultdict(Stage)

        def stage(wave: int, use: int) -> Stage:
            return stages[wave if use else LAST_WAVE, -use]

        stage_of = {step: stage(waves[step], uses[step]) for step in self._steps}
        for step, own in stage_of.items():
            own.steps.append(step)
        for place, result in enumerate(map(self.origin, self.results)):
            own = stage_of[self._maker[result]] if result in self._maker else stage(wave_of(result), purposes[place])
            own.results.append(place)
        return [stages[key] for key in sorted(stages)], stage_of

    def needs(self) -> list[int]:
        """For each rate and then each output, the bits of the stages that give it."""
        needs = {place: stage.needs for stage in self.stages for place in stage.results}
        return [needs[place] for place in range(len(self.results))]

    def spoils(self, variables: int) -> list[int]:
        """For each entry of `v`, the bits of the stages that depend on it."""
        bits: dict[Step, int] = defaultdict(int)
        for stage in self.stages:
            for result in (self.origin(self.results[place]) for place in stage.results):
                bits[self._maker.get(result, result)] |= stage.bit
        for step in reversed(self._steps):
            bits[step] |= self._stage_of[step].bit
            for source in self._sources[step]:
                bits[self._maker.get(source, source)] |= bits[step]
        found = {self._variable(item): value for item, value in bits.items() if isinstance(item, int)}
        return [found.get(variable, 0) for variable in range(variables)]
