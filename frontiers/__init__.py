"""Many optima: the frontier, sampling error, and pictures."""

from frontiers.backtesting import Backtest
from frontiers.tracing import Frontier, frontier
from frontiers.uncertainty import Assessment, assess

__all__ = ["Assessment", "Backtest", "Frontier", "assess", "frontier"]
