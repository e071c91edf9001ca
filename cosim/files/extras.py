"""Libraries that only some users install."""

from __future__ import annotations

import importlib.util

from cosim.errors import InputError


def require_extra(library: str, extra: str, problem: str) -> None:
    """Say how to install an optional library that is missing."""
    if importlib.util.find_spec(library) is None:
        raise InputError(f'{problem} without {library}. Install it with: pip install "vehicle-cosim[{extra}]"')
