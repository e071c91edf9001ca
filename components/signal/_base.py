"""What signal blocks share: a unit for their signals."""

from __future__ import annotations

from typing import Any

from cosim import Component, Input, InputError, Output, Setting


class Block(Component):
    """A block whose signals have one unit. Connections convert to it, and check it unless it is left empty."""

    unit = Setting("", "of the signal; if empty, it matches any unit and nothing is converted")

    def declare_ports(self, output_unit: str | None = None) -> None:
        """Declare `input` and `output`."""
        self.declare("input", Input(self.unit, default=0))
        self.declare("output", Output(self.unit if output_unit is None else output_unit))


def require_ordered(low: Any, high: Any) -> None:
    """Refuse limits that leave no room between them."""
    if low is not None and high is not None and low > high:
        raise InputError(f"low = {low:g} lies above high = {high:g}.", "low")
