"""Aerodynamic forces, on a mount of the chassis."""
