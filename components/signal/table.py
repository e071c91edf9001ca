"""A signal from a table."""

from __future__ import annotations

from components.signal._base import Block
from cosim import Input, Output, Setting, Table, lookup


class Lookup(Block):
    """A curve over time or over an input: linear between its points, and constant beyond them."""

    over = Setting("time", "what the first column is", choices=("time", "input"))
    input_unit = Setting("", "of the input, if there is one")
    hold = Setting(False, "keep each value until the next point")

    def setup(self) -> None:
        along = "s" if self.over == "time" else self.input_unit or "1"
        self.declare("points", Table([[0, 0], [1, 1]], along, self.unit or "1", "a repeated x makes a step"))
        if self.over == "input":
            self.declare("input", Input(self.input_unit, default=0))
        self.declare("output", Output(self.unit))

    def equations(self) -> None:
        self["output"] = lookup(self["points"], self.time if self.over == "time" else self["input"], hold=self.hold)
