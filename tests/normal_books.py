"""Books of independent normal lines, whose true figures are known in closed form."""

import numpy as np
import pandas as pd
from scipy.stats import norm

from allocation.book import Book
from optimiser import Limit

PREMIUM = 9.0
HELD = Limit("premium", min="current", max="current")
NO_MORE_RISK = Limit("risk", max="current")
ALIKE = np.full(10, 8.0), np.full(10, 2.0)
UNLIKE = np.array([7.6, 7.8, 8.0, 8.2, 8.4]), np.array([3.0, 1.0, 2.5, 1.5, 2.0])


def sds_in_tail(level):
    """How many standard deviations a normal's TVaR lies above its mean."""
    return norm.pdf(norm.ppf(level)) / (1 - level)


def draw(lines, count, seed):
    mean, sd = lines
    return np.random.default_rng(seed).normal(mean, sd, (count, len(mean)))


def normal_book(lines, count, seed=0, **terms):
    return Book.from_scenarios(draw(lines, count, seed), premium=PREMIUM, **terms)


def history_book(lines, years, seed=0):
    rows = [(year, f"L{line}", PREMIUM, loss) for (year, line), loss in np.ndenumerate(draw(lines, years, seed))]
    return Book.from_history(pd.DataFrame(rows, columns=["year", "line", "premium", "loss"]))
