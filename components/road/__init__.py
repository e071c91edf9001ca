"""Road surfaces."""

from components.road._base import Road

__all__ = ["Road"]
