"""The root of a function of one number."""

from collections.abc import Callable
from typing import Any


def brentq(function: Callable[..., float], low: float, high: float, **settings: Any) -> float:
    """scipy's, which takes a fifth of a second to import, and which most plans never need."""
    from scipy import optimize

    return float(optimize.brentq(function, low, high, **settings))
