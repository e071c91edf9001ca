"""Linear structures, given by their matrices."""

__all__: list[str] = []
