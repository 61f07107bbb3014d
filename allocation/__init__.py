"""Books of business and the arithmetic on them: measuring risk, sharing it out, pricing it and ceding it."""

from allocation.book import Book
from allocation.book.overview import Overview
from allocation.capital.allocate import Allocation, allocate
from allocation.capital.results import Split
from allocation.capital.settings import Pricing
from allocation.core.errors import InfeasibleError, InputError, LinemixError, SolverError, UnboundedError
from allocation.pricing.calibration import Calibration
from allocation.pricing.price import Premiums, Prices, price
from allocation.pricing.quote import calibrate, quote
from allocation.reinsurance.cover import Cover
from allocation.reinsurance.exceedance import Exceedance
from allocation.reinsurance.sweep import Sweep
from allocation.reinsurance.sweeping import SweepResult
from allocation.reinsurance.valuation import CoverValue
from allocation.sources.models.curves import OEPCurve
from allocation.sources.models.large import LargeLosses
from allocation.sources.models.rates import EventRates

__all__ = [
    "Allocation",
    "Book",
    "Calibration",
    "Cover",
    "CoverValue",
    "EventRates",
    "Exceedance",
    "InfeasibleError",
    "InputError",
    "LargeLosses",
    "LinemixError",
    "OEPCurve",
    "Overview",
    "Premiums",
    "Prices",
    "Pricing",
    "SolverError",
    "Split",
    "Sweep",
    "SweepResult",
    "UnboundedError",
    "allocate",
    "calibrate",
    "price",
    "quote",
]
