"""Drivers: they turn a plan and the vehicle's motion into controls."""

from components.driver._base import Driver

__all__ = ["Driver"]
