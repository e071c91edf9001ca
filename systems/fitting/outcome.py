"""What a fit has found."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any


@dataclass
class Fit:
    """The fitted values, in SI and by key, and how well they predict each log."""

    values: dict[str, Any]
    standard_errors: dict[str, Any]
    start_values: dict[str, Any]
    units: dict[str, str]
    """Of the values, and of the channels in `rms_errors`."""
    overrides: dict[str, Any] = field(default_factory=dict)
    """All that `systems.load` needs beside the target to give the fitted system."""
    rms_errors: dict[str, dict[str, dict[str, float | None]]] = field(default_factory=dict)
    """By log, then by channel: the error `before` and `after`."""
    indistinct: list[list[str]] = field(default_factory=list)
    """The groups of keys that the logs cannot tell apart."""
    on_bounds: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    """What a user must know about the fit, in sentences."""
    interrupted: bool = False
    """Ctrl-C has ended the search, and the values are the best until then."""
