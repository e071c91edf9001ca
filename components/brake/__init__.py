"""Brakes, one for each wheel."""

from components.brake._base import Brake

__all__ = ["Brake"]
