"""Vehicle bodies."""

from components.chassis._base import Chassis

__all__ = ["Chassis"]
