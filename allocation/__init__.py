"""Books of business and the arithmetic on them: measuring risk, sharing it out, pricing it and ceding it."""

from allocation.book import Book
from allocation.errors import InfeasibleError, InputError, LinemixError, SolverError, UnboundedError
from allocation.methods.allocate import allocate
from allocation.methods.settings import Pricing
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
