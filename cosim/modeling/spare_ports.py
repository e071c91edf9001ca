"""Variables of black boxes that become ports only when they are asked for, such as an FMU's states and parameters."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from cosim.modeling.blackbox import BlackBox

if TYPE_CHECKING:
    from cosim.modeling.system import System


class Spare(NamedTuple):
    """A variable by its part and its name there. `taken` is the `Input` that it would be, or None for an output."""

    part: str
    key: str
    taken: Any

    @property
    def path(self) -> str:
        return f"{self.part}.{self.key}"


def _name(system: System, part: str, key: str) -> str:
    """The variables of a part that is named like its system, as a lone FMU is, need no prefix."""
    return key if part == system.name else f"{part}.{key}"


def spares(system: System, *, only_inputs: bool = False) -> dict[str, Spare]:
    """All of them by name."""
    found = {}
    for name, part in system.parts.items():
        if isinstance(part, BlackBox):
            for key, taken in part._spare_ports(only_inputs).items():  # noqa: SLF001 - a hook, which an FMU overrides.
                found[_name(system, name, key)] = Spare(name, key, taken)
    return found


def tunable(system: System) -> dict[str, Spare]:
    """The spare inputs that nothing feeds."""
    return {name: spare for name, spare in spares(system, only_inputs=True).items() if spare.path not in system.links}


def states_for_outputs(system: System) -> dict[str, Spare]:
    """The states of the black boxes that have no outputs."""
    boxes = {name: part for name, part in system.parts.items() if isinstance(part, BlackBox) and not part.outputs}
    return {
        _name(system, name, key): Spare(name, key, None)
        for name, box in boxes.items()
        for key in box._spare_states()  # noqa: SLF001 - a hook, likewise.
    }


def widened(parts: Mapping[str, object], wanted: Iterable[Spare]) -> dict[str, BlackBox]:
    """Copies of the black boxes that have these variables as ports. A port that is there already stays as it is."""
    keys: dict[str, list[str]] = {}
    for spare in wanted:
        keys.setdefault(spare.part, []).append(spare.key)
    boxes = {name: part for name in keys if isinstance(part := parts[name], BlackBox)}
    return {name: box._with_ports(keys[name]) for name, box in boxes.items()}  # noqa: SLF001 - a hook, likewise.
