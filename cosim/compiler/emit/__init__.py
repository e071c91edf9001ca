"""Print a fused group as C. Only numbers and generated names enter the text, never a user's."""

from cosim.compiler.emit.printer import emit, literal

__all__ = ["emit", "literal"]
