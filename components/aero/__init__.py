"""Aerodynamic forces, on a mount of the chassis."""

__all__: list[str] = []
