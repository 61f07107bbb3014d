"""Small books with known answers, and a strategy for random ones."""

import numpy as np
import pandas as pd
from hypothesis import strategies as st

from allocation.book import Book

#: Table 2.1 of the Casualty Actuarial Society's Capital Modeling Monograph.
INSCO = pd.DataFrame(
    {
        "A": [15, 15, 5, 7, 13, 5, 15, 26, 17, 16],
        "B": [7, 13, 20, 33, 20, 27, 16, 19, 8, 20],
        "C": [0, 0, 11, 0, 7, 8, 9, 10, 40, 64],
    }
)
INSCO_PREMIUM = [13.9, 18.7, 19.6]
SEVEN = pd.DataFrame(
    {"A": [8, 12, 10, 16, 8, 14, 10], "B": [0, 5, 20, 0, 60, 30, 10], "C": [0, 0, 0, 30, 10, 100, 250]}
)
SEVEN_WEIGHTS = [0.5, 0.3, 0.12, 0.05, 0.02, 0.007, 0.003]


def insco(**terms):
    return Book.from_scenarios(INSCO, **({"premium": INSCO_PREMIUM} | terms))


def seven(**terms):
    """Three policies in seven weighted scenarios."""
    return Book.from_scenarios(SEVEN, weights=SEVEN_WEIGHTS, **terms)


def vaughn_book(**terms):
    """The example of Vaughn (2009)."""
    losses = pd.DataFrame({"APD": [80, 120, 120], "Cat": [10, 10, 300]})
    return Book.from_scenarios(losses, weights=[0.5, 0.495, 0.005], **terms)


def skewed(count, width, seed=0):
    """Dependent losses with no ties."""
    rng = np.random.default_rng(seed)
    shocks = 0.5 * rng.standard_normal((count, 1)) + rng.standard_normal((count, width))
    cells = rng.uniform(5, 20, width) * np.exp(rng.uniform(0.2, 0.8, width) * shocks)
    return pd.DataFrame(cells, columns=[f"L{place:02}" for place in range(width)])


@st.composite
def tables(draw):
    """Whole-number losses, so that totals often tie; and weights, some of them 0, or None."""
    count, width = draw(st.integers(4, 30)), draw(st.integers(1, 4))
    rng = np.random.default_rng(draw(st.integers(0, 2**32 - 1)))
    cells = rng.integers(0, draw(st.sampled_from([3, 8, 1000])), (count, width)).astype(float)
    weights = None
    if draw(st.booleans()):
        weights = rng.integers(0, 5, count).astype(float)
        weights[:2] += 1
    return pd.DataFrame(cells, columns=list("ABCD"[:width])), weights
