"""Compute alike values side by side, such as those of four wheels, in the lanes of one vector.

It starts from values that are known to come from the same equations, and follows their operands for as long as
the operations match. Each lane still does its own operations, so packing changes speed and nothing else.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from cosim.compiler.emit.program import Program, in_order

WIDTH = 4
Item = int | tuple[int, ...]
"""A node, or a pack with one node in each lane."""


class Plan:
    """What to compute for some results, in order.

    A pack in `computed` is one vector operation on the packs of its operands. Any other is gathered from its
    nodes. A node in `home` is read from a lane of a pack. Fixed nodes and packs are not computed here.
    """

    def __init__(self, program: Program, results: Sequence[int], seeds: Iterable[tuple[int, ...]] = ()) -> None:
        self.program = program
        self.computed: set[tuple[int, ...]] = set()
        self.home: dict[int, tuple[tuple[int, ...], int]] = {}
        live = program.behind(results)
        # Full packs go first. Else those of two wheels would reach into four tires, and take them two at a time.
        for seed in sorted(seeds, key=lambda seed: -len(set(seed))):
            if live.issuperset(seed):
                self._grow(seed)
        wanted: list[Item] = list(results)
        if (items := in_order(wanted, self.sources)) is None:
            # One lane feeds another, as in a chain of equal parts.
            self.computed, self.home = set(), {}
            items = in_order(wanted, self.sources)
        self.items: list[Item] = items or []

    def is_fixed(self, item: Item) -> bool:
        fixed = self.program.fixed
        return fixed[item] if isinstance(item, int) else all(fixed[node] for node in item)

    def operation(self, item: Item) -> int | None:
        """The operation that gives an item, if it is computed."""
        if self.is_fixed(item) or (item in self.home if isinstance(item, int) else item not in self.computed):
            return None
        return int(self.program.nodes[item if isinstance(item, int) else item[0]][0])

    def sources(self, item: Item) -> Sequence[Item]:
        """What an item is computed, gathered or read from."""
        if self.is_fixed(item):
            return ()
        if isinstance(item, int):
            return [self.home[item][0]] if item in self.home else self.program.operands[item]
        if item in self.computed:
            return list(zip(*(self.program.operands[node] for node in item), strict=True))
        return item

    def _grow(self, seed: tuple[int, ...]) -> None:
        program, stack = self.program, [seed]
        while stack:
            pack = stack.pop()
            new = {node for node in pack if node not in self.home and not program.fixed[node]}
            alike = len({program.nodes[node][0] for node in pack}) == 1 and program.operands[pack[0]]
            if new and alike and len(set(pack)) > 1:
                self.computed.add(pack)
                self.home |= {node: (pack, pack.index(node)) for node in new}
                stack += zip(*(program.operands[node] for node in pack), strict=True)
