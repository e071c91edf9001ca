"""Find the values with which a system predicts its logs."""

from systems.fitting.driver import fit
from systems.fitting.outcome import Fit

__all__ = ["Fit", "fit"]
