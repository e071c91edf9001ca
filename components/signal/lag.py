"""A first-order lag."""

from __future__ import annotations

from components.signal._base import Block
from cosim import Input, Parameter, State


class Lag(Block):
    """The input through `1 / (1 + time_constant s)`. It has no feedthrough, so it breaks an algebraic loop."""

    time_constant = Parameter(0.1, "s", gt=0)

    def setup(self) -> None:
        self.declare("input", Input(self.unit, default=0))
        self.declare("output", State(self.unit, output=True))

    def equations(self) -> None:
        self.rate.output = (self["input"] - self["output"]) / self.time_constant
