"""Print a fused group as C. Only numbers and generated names enter the text, never a user's."""

from cosim.compiler.emit.printer import emit, literal
from cosim.compiler.emit.stages import Coupling

__all__ = ["Coupling", "emit", "literal"]
