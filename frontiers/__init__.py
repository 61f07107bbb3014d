"""Many optima: the frontier, options against it, sampling error, and pictures."""

from frontiers.alternatives import Alternative, Comparison
from frontiers.backtesting import Backtest
from frontiers.comparison import compare
from frontiers.tracing import Frontier, frontier
from frontiers.uncertainty import Assessment, assess

__all__ = ["Alternative", "Assessment", "Backtest", "Comparison", "Frontier", "assess", "compare", "frontier"]
