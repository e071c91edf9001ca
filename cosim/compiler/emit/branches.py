"""Find the long computations that only one branch of a `where` needs, so that the code can skip them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import casadi as ca

from cosim.compiler.emit.packing import Item, Plan
from cosim.compiler.emit.program import SELECT, in_order

# A shorter branch costs less than a jump that is mispredicted now and then.
WORTH_SKIPPING = 200


@dataclass(eq=False)
class Branch:
    """Items that are needed only while a condition holds."""

    condition: Item
    items: list[Item]


def with_branches(plan: Plan, results: Sequence[int]) -> Sequence[Item | Branch]:
    """The plan's items in order, with those of each long first branch of a `where` taken together."""
    guards: dict[Item, Item | None] = dict.fromkeys(results)
    members: dict[Item, list[Item]] = defaultdict(list)
    for item in reversed(plan.items):
        guard, sources = guards[item], plan.sources(item)
        if guard is not None and sources:
            members[guard].append(item)
        selects = guard is None and plan.operation(item) in (SELECT, ca.OP_IF_ELSE_ZERO)
        for place, source in enumerate(sources):
            use = sources[0] if selects and place == 1 else guard
            guards[source] = use if guards.get(source, use) == use else None

    branches = [Branch(guard, items[::-1]) for guard, items in members.items() if len(items) > WORTH_SKIPPING]
    inside = {item: branch for branch in branches for item in branch.items}

    def sources_of(step: Item | Branch) -> list[Item | Branch]:
        if isinstance(step, Branch):
            needed = [step.condition, *(source for item in step.items for source in plan.sources(item))]
            return [inside.get(source, source) for source in needed if inside.get(source) is not step]
        return [inside.get(source, source) for source in plan.sources(step)]

    steps: list[Item | Branch] = list(results)
    return (branches and in_order(steps, sources_of)) or plan.items
