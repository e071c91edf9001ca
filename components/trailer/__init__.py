"""Trailers and their couplings. A vehicle lists them under `[components]`."""
