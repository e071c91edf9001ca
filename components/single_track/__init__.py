"""The parts of the single-track car, which fit only each other."""

__all__: list[str] = []
