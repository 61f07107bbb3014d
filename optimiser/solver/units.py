"""Units for the solvers, whose tolerances are absolute."""

from typing import overload

import numpy as np

from allocation.core.arrays import Floats

#: A total, such as the book's risk, is about this many of its units. A single line's scale is about one.
ROOMY = 16.0
#: The solvers cope with figures this many times too large or too small, so those keep a unit of 1.
_HARMLESS = 32.0
#: The error of a sum in floating point, as a part of the size of its terms.
ROUNDING = 2e-15
#: What is left of a sum, when it is under this part of its terms, is taken to be rounding error.
CANCELLED = 1e-13


def without_rounding(values: Floats, terms: Floats) -> Floats:
    """In a unit of its own, the rounding error in a profit or a risk of 0 would count as much as a real one."""
    return np.where(np.abs(values) > CANCELLED * terms, values, 0.0)


@overload
def rounded(sizes: float) -> float: ...
@overload
def rounded(sizes: Floats) -> Floats: ...
def rounded(sizes: float | Floats) -> float | Floats:
    """The unit for each size: a power of two, so that dividing by it loses nothing."""
    plain = (sizes == 0) | ((sizes >= 1 / _HARMLESS) & (sizes <= _HARMLESS))
    if isinstance(sizes, float):
        return 1.0 if plain else float(2.0 ** np.frexp(sizes)[1])
    return np.where(plain, 1.0, np.ldexp(1.0, np.frexp(sizes)[1]))
