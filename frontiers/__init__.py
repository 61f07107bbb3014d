"""Many optima: the frontier, sampling error, and pictures."""

from frontiers.tracing import Frontier, frontier
from frontiers.uncertainty import assess

__all__ = ["Frontier", "assess", "frontier"]
