"""Quantiles and tails of weighted scenarios, exact under ties and whatever the row order."""

import math

import numpy as np

from allocation.core.arrays import Floats, Indices
from allocation.scenarios.losses import MASS_SLACK, chances_of

#: Totals this close, as a part of the largest absolute total, are tied.
TIE = 1e-12
#: A quick look for ties goes by the boundary's own size, and so looks wider.
_NEAR_TIE = 1e-10
#: Past so many rows, a sample shows where to look for the worst.
_SAMPLED = 50_000


def tie_width(totals: Floats, probability: Floats | None) -> float:
    possible = totals if probability is None else totals * (probability > 0)
    return TIE * max(float(possible.max()), -float(possible.min()))


def worst_rows(totals: Floats, probability: Floats | None, mass: float) -> Indices:
    """Some of the worst rows that can happen, in no order, which together hold more than ``mass`` (or everything)."""
    count = len(totals)
    keep = _rows_past(mass, count)
    if probability is None:
        return _top(totals, keep)
    # A resample's worst rows hold about as much as the book's, and a few more save a second look.
    keep += min(keep // 8, 4 * math.isqrt(keep))
    while True:
        worst = _top(totals, keep)
        chances = probability[worst]
        if keep >= count or chances.sum() > mass + MASS_SLACK:
            return worst[chances > 0]
        keep *= 2


def _rows_past(mass: float, count: int) -> int:
    """The fewest of so many equally likely rows that hold more than ``mass``."""
    return math.floor((mass + MASS_SLACK) * count) + 1


def _top(values: Floats, rank: int) -> Indices:
    """The places of the ``rank`` largest values, and of any that equal the least of them."""
    if rank >= len(values):
        return np.arange(len(values))
    if len(values) > _SAMPLED and rank * 16 < len(values):
        # A sample's quantile nearly always leaves enough rows above it, and saves partitioning all of them.
        places = np.flatnonzero(values > _largest(values[::32], rank // 24 + 17))
        if len(places) >= rank:
            above = values[places]
            return places[above >= _largest(above, rank)]
    return (values >= _largest(values, rank)).nonzero()[0]


def _largest(values: Floats, rank: int) -> float:
    """The value that is ``rank`` from the top."""
    ordered = values.copy()
    ordered.partition(len(values) - rank)
    return float(ordered[len(values) - rank])


def quantile(totals: Floats, probability: Floats | None, level: float) -> float:
    """The smallest x with ``Pr(X <= x) >= level``."""
    mass = 1 - level
    if probability is None and len(totals) <= _SAMPLED:
        return _largest(totals, min(_rows_past(mass, len(totals)), len(totals)))
    rows = worst_rows(totals, probability, mass)
    if probability is None:
        return float(totals[rows].min())
    rows = rows[(-totals[rows]).argsort()]
    reached = probability[rows].cumsum().searchsorted(mass + MASS_SLACK, side="right")
    return float(totals[rows[min(int(reached), len(rows) - 1)]])


def tail(totals: Floats, probability: Floats | None, level: float) -> tuple[Indices, Floats]:
    """The rows in the worst ``1 - level`` of probability, and their weights, which add up to 1.

    Rows tied at the boundary share what is left in proportion to their probability. At level 1 that is everything.
    """
    boundary, width = quantile(totals, probability, level), tie_width(totals, None)
    rows = (totals >= boundary - width).nonzero()[0]
    tied = totals[rows] <= boundary + width
    if np.count_nonzero(tied) == 1 and level < 1:
        return _one_on_the_boundary(rows, chances_of(totals, probability, rows), int(tied.argmax()), 1 - level)
    # Rows that cannot happen must not widen a tie.
    if probability is not None:
        width = tie_width(totals, probability)
        rows = rows[totals[rows] >= boundary - width]
        tied = totals[rows] <= boundary + width
    weights = chances_of(totals, probability, rows)
    above, on_boundary = float(weights[~tied].sum()), float(weights[tied].sum())
    left = 1 - level - above
    if above > 0:
        weights[tied] *= left / on_boundary if left > MASS_SLACK else 0.0
    used = weights > 0
    return rows[used], weights[used] / weights.sum()


def quick_tail(totals: Floats, level: float, despite_ties: bool = False) -> tuple[Indices, Floats] | None:
    """The same for equally likely rows, in no order and in half the time.

    None if rows nearly tie at the boundary. ``despite_ties``, some of them take all the weight.
    """
    size = (1 - level) * len(totals)
    count = math.ceil(size - MASS_SLACK * len(totals))
    if not 0 < count < len(totals):
        return None
    rows = totals.argpartition(-count)[-count:]
    boundary = float(totals[rows[0]])
    if not despite_ties and np.count_nonzero(np.abs(totals - boundary) <= _NEAR_TIE * abs(boundary)) > 1:
        return None
    size = size if count - size > MASS_SLACK * len(totals) else count
    weights = np.full(count, 1 / size)
    weights[0] *= size - (count - 1)
    return rows, weights


def _one_on_the_boundary(rows: Indices, weights: Floats, boundary: int, mass: float) -> tuple[Indices, Floats]:
    """The usual case, in fewer steps: one row takes what is left."""
    weights[boundary] = 0.0
    above = float(weights.sum())
    weights[boundary] = left = mass - above if mass - above > MASS_SLACK or not above else 0.0
    used = weights > 0
    return rows[used], weights[used] / (above + left)


def tie_groups(totals: Floats, probability: Floats | None) -> tuple[Indices, Indices]:
    """The rows from worst to best, and the place in that order at which each run of tied totals starts."""
    order = np.argsort(totals)[::-1]
    ranked = totals[order]
    starts = np.flatnonzero(ranked[:-1] - ranked[1:] > tie_width(totals, probability)) + 1
    return order, np.concatenate([[0], starts])
