"""A limiter."""

from __future__ import annotations

from components.signal._base import Block, require_ordered
from cosim import Parameter, clip


class Limit(Block):
    """The input, kept between `low` and `high`."""

    def setup(self) -> None:
        self.declare("low", Parameter(-1.0, self.unit or "1"))
        self.declare("high", Parameter(1.0, self.unit or "1"))
        self.declare_ports()

    def check(self) -> None:
        require_ordered(self["low"], self["high"])

    def equations(self) -> None:
        self["output"] = clip(self["input"], self["low"], self["high"])
