"""Results as tables for people to read."""

from .summary import Summary, summarise

__all__ = ["Summary", "summarise"]
