"""Axles: each carries two wheels on one mount."""

from components.suspension._base import Suspension

__all__ = ["Suspension"]
