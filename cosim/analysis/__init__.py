"""Linear analysis of any system: its state-space model, its modes and how they move with a parameter."""

from cosim.analysis.locus import RootLocus, root_locus
from cosim.analysis.model import LinearModel, Mode

__all__ = ["LinearModel", "Mode", "RootLocus", "root_locus"]
