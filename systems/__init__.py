"""What users run: system files, the catalogue, maneuvers, reports and the command line."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

import _cosim_packages

_cosim_packages.require("cosim", "components", "fmus")

if TYPE_CHECKING:
    from systems.exporting import export
    from systems.fitting import fit
    from systems.loading import load
    from systems.report import write_comparison, write_report
    from systems.sweeps import sweep

# Each public name and its module. They load on first use, so that `cosim --help` stays quick.
_MODULES = {
    "load": "systems.loading",
    "export": "systems.exporting",
    "fit": "systems.fitting",
    "sweep": "systems.sweeps",
    "write_comparison": "systems.report",
    "write_report": "systems.report",
}
__all__ = ["export", "fit", "load", "sweep", "write_comparison", "write_report"]


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'systems' has no attribute {name!r}")
    return getattr(importlib.import_module(_MODULES[name]), name)
