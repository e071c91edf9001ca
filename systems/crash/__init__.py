"""A calculator for road accidents, one file for each kind of case. It follows the chassis textbook's appendix D."""

from systems.crash._calculate import Answer, calculate, kinds
from systems.crash._ranges import Range

__all__ = ["Answer", "Range", "calculate", "kinds"]
