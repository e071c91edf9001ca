"""What a vehicle is, as measured on its model."""

from systems.summary.measuring import Summary, summarize

__all__ = ["Summary", "summarize"]
