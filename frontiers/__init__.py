"""Many optima: the frontier, sampling error, and pictures."""

from frontiers.sampling import assess
from frontiers.tracing import Frontier, frontier

__all__ = ["Frontier", "assess", "frontier"]
