"""What a user must know about a run."""

from __future__ import annotations

import logging
from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True, order=True)
class Event:
    """The moment at which a part first left the range in which it is valid."""

    time: float
    kind: str
    """Such as `rollover`, `spin`, `on-stop`, `out-of-range` or `ignored`."""
    message: str
    part: str = ""

    def __str__(self) -> str:
        return f"{self.kind} at t = {self.time:.13g} s: {self.message}"


def announce(events: Iterable[Event]) -> None:
    """Log each event as a warning. Unlike one of the module `warnings`, that never turns into an error."""
    for event in events:
        logging.getLogger("cosim").warning("%s", event)
