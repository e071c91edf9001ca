"""A weighted sum."""

from __future__ import annotations

from components.signal._base import Block
from cosim import Input, Output, Parameter, dot, vector


class Sum(Block):
    """The sum of `input1`, `input2` and so on, each times its weight."""

    weights = Parameter([1.0, 1.0], "1", "one for each input; [1, -1] gives a difference", shape=(None,))

    def setup(self) -> None:
        for index in range(len(self.weights)):
            self.declare(f"input{index + 1}", Input(self.unit, default=0))
        self.declare("output", Output(self.unit))

    def equations(self) -> None:
        self["output"] = dot(self.weights, vector(*(self[name] for name in self.inputs)))
