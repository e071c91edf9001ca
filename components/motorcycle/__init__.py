"""The parts of the motorcycle, which fit only each other."""

__all__: list[str] = []
