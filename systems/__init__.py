"""What users run: system files, the catalogue, maneuvers, reports and the command line."""

from __future__ import annotations

import importlib
from typing import Any

# Each public name and its module. They load on first use, so that `cosim --help` stays quick.
_MODULES = {
    "Maneuver": "systems.maneuvers",
    "load": "systems.loading",
    "write_report": "systems.report",
}
__all__ = ["Maneuver", "load", "write_report"]


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'systems' has no attribute {name!r}")
    return getattr(importlib.import_module(_MODULES[name]), name)
