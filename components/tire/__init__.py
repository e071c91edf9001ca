"""Tires. A model is only its force law."""

from components.tire._base import Grip, Slip, Tire

__all__ = ["Grip", "Slip", "Tire"]
