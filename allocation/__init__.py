"""What the risk is and who carries it: the book, risk measures, allocations, premium rules and recoveries."""

from allocation.book import Book
from allocation.errors import InfeasibleError, InputError, LinemixError, SolverError, UnboundedError

__all__ = ["Book", "InfeasibleError", "InputError", "LinemixError", "SolverError", "UnboundedError"]
