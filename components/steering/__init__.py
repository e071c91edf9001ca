"""Steering systems: from the steering wheel to the racks."""

from components.steering._base import Steering

__all__ = ["Steering"]
