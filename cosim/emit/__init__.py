"""Print a fused group as C. Only numbers and generated names enter the text, never a user's."""

from cosim.emit.printer import emit, first_varying, literal

__all__ = ["emit", "first_varying", "literal"]
