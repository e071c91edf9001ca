"""Masses and springs that move along one line."""

from components.translation._base import Flange

__all__ = ["Flange"]
