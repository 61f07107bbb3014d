"""Many optima: the frontier, sampling error, and pictures."""

from frontiers.tracing import Frontier, frontier

__all__ = ["Frontier", "frontier"]
