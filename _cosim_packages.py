"""Our packages have plain names, so a user's file may hide one. This module stands outside them, to say so."""

from __future__ import annotations

import importlib.util
import sys
from pathlib import Path


def hidden(*names: str) -> str | None:
    """A message about the first of these packages that `import` would not find. None if it finds them all."""
    for name in names:
        if name in sys.modules:
            found = getattr(sys.modules[name], "__file__", None)
        else:
            found = getattr(importlib.util.find_spec(name), "origin", None)
        ours = Path(__file__).parent / name / "__init__.py"
        if found and ours.is_file() and Path(found).is_file() and not ours.samefile(found):
            culprit = Path(found).parent if Path(found).stem == "__init__" else found
            return f'{culprit} hides the package "{name}" of vehicle-cosim. Rename it, or move it out of the way.'
    return None


def require(*names: str) -> None:
    """Refuse to go on if one of these packages is hidden."""
    if message := hidden(*names):
        raise ImportError(message)
