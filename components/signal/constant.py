"""A constant signal."""

from __future__ import annotations

from components.signal._base import Block
from cosim import Output, Parameter


class Constant(Block):
    """An output that keeps one value."""

    def setup(self) -> None:
        self.declare("value", Parameter(0.0, self.unit or "1"))
        self.declare("output", Output(self.unit))

    def equations(self) -> None:
        self["output"] = self["value"]
