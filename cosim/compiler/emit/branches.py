"""Find the long computations that only one branch of a `where` needs, so that the code can skip them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import casadi as ca

from cosim.compiler.emit.packing import Item, Plan
from cosim.compiler.emit.program import SELECT, in_order

# A shorter branch costs less than a jump that is mispredicted now and then.
WORTH_SKIPPING = 200
# A jump that parameters decide is always predicted. A call of one of these costs more than that many operations.
WORTH_SKIPPING_ALWAYS = 20
_CALLS = {
    getattr(ca, f"OP_{name}")
    for name in ["EXP", "LOG", "POW", "CONSTPOW", "SIN", "COS", "TAN", "ASIN", "ACOS", "ATAN", "ATAN2", "TANH"]
}
_CHOICES = (SELECT, ca.OP_IF_ELSE_ZERO)


class Guard(NamedTuple):
    """A condition, and whether it has to hold or to fail."""

    condition: Item
    holds: bool = True
    depth: int = 0
    """Keeps choices apart of which one feeds the other, since one branch could not serve both."""


@dataclass(eq=False)
class Branch:
    """Items that are needed only under a guard."""

    guard: Guard
    items: list[Item]


Step = Item | Branch


def items_of(step: Step) -> list[Item]:
    return step.items if isinstance(step, Branch) else [step]


def needed_by(plan: Plan, step: Step) -> Sequence[Item]:
    """The items that a step reads from outside of itself."""
    if not isinstance(step, Branch):
        return plan.sources(step)
    own = set(step.items)
    return [step.guard.condition, *(s for item in step.items for s in plan.sources(item) if s not in own)]


def with_branches(plan: Plan, results: Sequence[int]) -> Sequence[Step]:
    """The plan's items in order, with those of each long branch of a `where` taken together."""

    def is_long(items: list[Item]) -> bool:
        return len(items) > WORTH_SKIPPING

    def is_costly(items: list[Item]) -> bool:
        return len(items) > WORTH_SKIPPING_ALWAYS or any(plan.operation(item) in _CALLS for item in items)

    choices = {item: plan.sources(item)[0] for item in plan.items if plan.operation(item) in _CHOICES}
    first_only = {item: [Guard(condition)] for item, condition in choices.items()}
    steps = _branched(plan, plan.items, results, first_only, is_long)

    fixed = {item: condition for item, condition in choices.items() if plan.is_fixed(condition)}
    if not fixed:
        return steps
    depth: dict[Item, int] = {}
    for item in plan.items:
        depth[item] = (item in fixed) + max((depth[source] for source in plan.sources(item)), default=0)
    both = {item: [Guard(fixed[item], holds, depth[item]) for holds in (True, False)] for item in fixed}
    return _branched(plan, steps, results, both, is_costly)


def _branched(
    plan: Plan,
    steps: Sequence[Step],
    results: Sequence[int],
    choices: Mapping[Item, Sequence[Guard]],
    is_worth_it: Callable[[list[Item]], bool],
) -> Sequence[Step]:
    """The steps with more branches. `choices` has the guards of the operands that follow an item's condition."""
    guards: dict[Step, Guard | None] = dict.fromkeys(results)
    members: dict[Guard, list[Item]] = defaultdict(list)
    for step in reversed(steps):
        guard, sources = guards.get(step), needed_by(plan, step)
        own: dict[int, Guard] = {}
        if not isinstance(step, Branch):
            if guard is None:
                own = dict(enumerate(choices.get(step, ()), start=1))
            elif sources:
                members[guard].append(step)
        for place, source in enumerate(sources):
            use = own.get(place, guard)
            guards[source] = use if guards.get(source, use) == use else None

    branches = [Branch(guard, items[::-1]) for guard, items in members.items() if is_worth_it(items)]
    if not branches:
        return steps
    inside = {item: step for step in [*steps, *branches] for item in items_of(step)}
    wanted: list[Step] = list(results)
    return in_order(wanted, lambda step: [inside[source] for source in needed_by(plan, step)]) or steps
