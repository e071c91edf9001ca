"""Parts of one class, such as four tires. The emitter computes their values side by side."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping

import casadi as ca

from cosim.compiler.emit.packing import WIDTH
from cosim.compiler.trace import Traced, flat
from cosim.modeling.maths import Value


def _peers(parts: Mapping[str, Traced]) -> Iterable[dict[str, Traced]]:
    groups: dict[object, dict[str, Traced]] = defaultdict(dict)
    for name, part in parts.items():
        shapes = [tuple((k, v.shape) for k, v in d.items()) for d in (part.constants, part.rates, part.outputs)]
        hints = tuple((len(hint), hint[0].shape) for hint in part.alike)
        groups[type(part.component), hints, len(part.ranges), *shapes][name] = part
    return groups.values()


def fed_in_a_peer(parts: Mapping[str, Traced], connected: Collection[str]) -> set[str]:
    """Inputs that are connected in some peer. Where they are open, folding them in would make the peers differ."""
    return {
        f"{name}.{key}"
        for peers in _peers(parts)
        for key in next(iter(peers.values())).inputs
        if any(f"{name}.{key}" in connected for name in peers)
        for name in peers
    }


def alike(parts: Mapping[str, Traced]) -> Value:
    """One column in which each `WIDTH` entries come from the same equations: hints first, then rates and outputs."""
    hinted, others = [], []
    for peers in sorted(_peers(parts), key=len, reverse=True):
        members = list(peers.values())
        for hints in zip(*(member.alike for member in members), strict=True):
            hinted += _rows([flat(version) for hint in hints for version in hint])
        others += _rows([flat(*each.rates.values(), *each.outputs.values(), each.breaches) for each in members])
    return flat(*hinted, *others)


def _rows(columns: list[Value]) -> list[Value]:
    """Matrices with the columns side by side. A last one that is too narrow repeats its columns."""
    chunks = [columns[first : first + WIDTH] for first in range(0, len(columns), WIDTH)]
    return [ca.horzcat(*(chunk[i * len(chunk) // WIDTH] for i in range(WIDTH))) for chunk in chunks if len(chunk) > 1]
