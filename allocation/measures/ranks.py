"""Quantiles and tails of weighted scenarios, exact under ties and whatever the row order."""

import math

import numpy as np

from allocation.core.arrays import Floats, Indices
from allocation.scenarios.losses import MASS_SLACK, chances_of

#: Totals this close, as a part of the largest absolute total, are tied.
TIE = 1e-12


def tie_width(totals: Floats, probability: Floats | None) -> float:
    possible = totals if probability is None else totals[probability > 0]
    return TIE * max(float(possible.max()), -float(possible.min()))


def worst_rows(totals: Floats, probability: Floats | None, mass: float) -> Indices:
    """Some of the worst rows that can happen, in no order, which together hold more than ``mass`` (or everything)."""
    rows = None if probability is None or probability.all() else np.flatnonzero(probability)
    values = totals if rows is None else totals[rows]
    count = len(values)
    keep = math.floor((mass + MASS_SLACK) * count) + 1
    while True:
        worst = np.arange(count) if keep >= count else np.flatnonzero(values >= _largest(values, keep))
        worst = worst if rows is None else rows[worst]
        if probability is None or keep >= count or probability[worst].sum() > mass + MASS_SLACK:
            return worst
        keep *= 2


def _largest(values: Floats, rank: int) -> float:
    """The value that is ``rank`` from the top."""
    if len(values) > 50_000 and rank * 16 < len(values):
        # A sample's quantile nearly always leaves enough rows above it, and saves partitioning all of them.
        sample = values[::32]
        floor = np.partition(sample, len(sample) - 1 - (rank // 24 + 16))[len(sample) - 1 - (rank // 24 + 16)]
        above = values[values > floor]
        if len(above) >= rank:
            values = above
    return float(np.partition(values, len(values) - rank)[len(values) - rank])


def quantile(totals: Floats, probability: Floats | None, level: float) -> float:
    """The smallest x with ``Pr(X <= x) >= level``."""
    mass = 1 - level
    if probability is None:
        return _largest(totals, min(len(totals), math.floor((mass + MASS_SLACK) * len(totals)) + 1))
    rows = worst_rows(totals, probability, mass)
    rows = rows[np.argsort(-totals[rows])]
    reached = np.searchsorted(np.cumsum(probability[rows]), mass + MASS_SLACK, side="right")
    return float(totals[rows[min(int(reached), len(rows) - 1)]])


def tail(totals: Floats, probability: Floats | None, level: float) -> tuple[Indices, Floats]:
    """The rows in the worst ``1 - level`` of probability, and their weights, which add up to 1.

    Rows tied at the boundary share what is left in proportion to their probability. At level 1 that is everything.
    """
    boundary, width = quantile(totals, probability, level), tie_width(totals, probability)
    rows = np.flatnonzero(totals >= boundary - width)
    weights = chances_of(totals, probability, rows)
    tied = totals[rows] <= boundary + width
    above, on_boundary = float(weights[~tied].sum()), float(weights[tied].sum())
    left = 1 - level - above
    if above > 0:
        weights[tied] *= left / on_boundary if left > MASS_SLACK else 0.0
    used = weights > 0
    return rows[used], weights[used] / weights.sum()


def tie_groups(totals: Floats, probability: Floats | None) -> tuple[Indices, Indices]:
    """The rows from worst to best, and the place in that order at which each run of tied totals starts."""
    order = np.argsort(totals)[::-1]
    ranked = totals[order]
    starts = np.flatnonzero(ranked[:-1] - ranked[1:] > tie_width(totals, probability)) + 1
    return order, np.concatenate([[0], starts])
