"""Reports: each is one HTML file that opens offline."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from systems.report.figures import figures_of

if TYPE_CHECKING:
    from systems.report.compare import write_comparison
    from systems.report.run import write_report

# The pages load on first use, since a plain run needs only the figures.
_MODULES = {"write_comparison": "compare", "write_report": "run"}
__all__ = ["figures_of", "write_comparison", "write_report"]


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)
