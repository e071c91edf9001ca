"""Which parts make up each unit."""

from __future__ import annotations

from dataclasses import dataclass

from cosim.errors import InputError, located, no_such
from cosim.modeling.blackbox import BlackBox
from cosim.modeling.settings import covers, narrowest
from cosim.modeling.system import System


@dataclass(frozen=True)
class Share:
    """The parts of one unit, and their own step if they have one."""

    name: str
    parts: list[str]
    step: float | None


def partition(system: System) -> list[Share]:
    """The units in the order of their first parts. Equation components fuse only if they have the same step."""
    settings = system.settings
    for name in settings.steps:
        with located("steps:"):
            _parts_under(system, name)
    groups = _groups(system)
    steps = {name: narrowest(settings.steps, name) for name in system.parts}
    members: dict[object, list[str]] = {}
    for name, part in system.parts.items():
        fused = ("fused", steps[name]) if settings.master == "fused" else groups.get(name, name)
        members.setdefault(name if isinstance(part, BlackBox) else fused, []).append(name)
    shares = []
    for parts in members.values():
        if other := next((name for name in parts if steps[name] != steps[parts[0]]), None):
            raise InputError(f"groups: {parts[0]} and {other} are in one group, so they need the same step.")
        label = " + ".join(parts) if len(parts) <= 4 else system.name
        shares.append(Share(label, parts, steps[parts[0]]))
    return shares


def _parts_under(system: System, name: str) -> list[str]:
    if parts := [part for part in system.parts if covers(name, part)]:
        return parts
    raise no_such("part", name, system.parts)


def _groups(system: System) -> dict[str, int]:
    groups: dict[str, int] = {}
    with located("groups:"):
        for index, names in enumerate(system.settings.groups):
            for part in (part for name in names for part in _parts_under(system, name)):
                if groups.setdefault(part, index) != index:
                    raise InputError(f"{part} is in two groups.")
    return groups
