"""The connector of motion along a line."""

from __future__ import annotations

from typing import Any

from cosim import Connector, Signal, Value


class Flange(Connector):
    """A mass (the plain side) and what pushes it. Both signals are positive from `lower` to `upper`."""

    velocity = Signal("m/s")
    force = Signal("N", "on the mass", back=True)

    @staticmethod
    def effort(signals: Any) -> Value:
        return signals.force

    @staticmethod
    def flow(signals: Any) -> Value:
        return signals.velocity
