"""Trailers and their couplings. A vehicle lists them under `[components]`."""

__all__: list[str] = []
