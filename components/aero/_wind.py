"""What the aerodynamic models know of the wind."""

from __future__ import annotations

from typing import Any

from cosim import Value, absolute, dot

BREEZE = 0.5  # m/s; a crosswind below it is not worth a word.


def has_crosswind(mount: Any, wind: Value) -> Value:
    """Whether the wind blows across the body."""
    return absolute(dot(mount.rotation[:, 1], wind)) > BREEZE
