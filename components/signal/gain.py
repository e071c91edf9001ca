"""A gain."""

from __future__ import annotations

from components.signal._base import Block
from cosim import Parameter, Setting


class Gain(Block):
    """The input times a number."""

    output_unit = Setting("", "if empty, it matches any unit")
    gain = Parameter(1.0, "1", "output units for each unit of the input")

    def setup(self) -> None:
        self.declare_ports(self.output_unit)

    def equations(self) -> None:
        self["output"] = self.gain * self["input"]
