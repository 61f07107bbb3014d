"""Books of business and the arithmetic on them: measuring risk, sharing it out, pricing it and ceding it."""

from allocation.book import Book
from allocation.capital.allocate import allocate
from allocation.capital.settings import Pricing
from allocation.core.errors import InfeasibleError, InputError, LinemixError, SolverError, UnboundedError
from allocation.pricing.price import price
from allocation.pricing.quote import calibrate, quote
from allocation.reinsurance.cover import Cover
from allocation.reinsurance.sweep import Sweep

__all__ = [
    "Book",
    "Cover",
    "InfeasibleError",
    "InputError",
    "LinemixError",
    "Pricing",
    "SolverError",
    "Sweep",
    "UnboundedError",
    "allocate",
    "calibrate",
    "price",
    "quote",
]
