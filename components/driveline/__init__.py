"""Engines, gearboxes and differentials."""

from components.driveline._base import Driveline

__all__ = ["Driveline"]
