"""Many runs of one target, over any of its keys."""

from systems.sweeps.driver import sweep
from systems.sweeps.table import Sweep

__all__ = ["Sweep", "sweep"]
