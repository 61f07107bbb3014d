"""The two ways to split a VaR: by the scenarios at it, or by a fit to those around it."""

import numpy as np

from allocation.core.arrays import Floats
from allocation.measures.ranks import quantile, tie_width, worst_rows
from allocation.scenarios.losses import Weights, chances_of

#: From this many scenarios up, a VaR is split by the fit.
SMOOTHED_FROM = 1_000
#: A row with less than this part of the least likely row's weight is in the window only by rounding.
_NEGLIGIBLE = 1e-9
#: Scenarios tied at the VaR that hold this part of the window give the split with no bias, and at most twice the noise.
_ENOUGH_TIED = 0.25


def at_var(totals: Floats, probability: Floats | None, level: float) -> Weights:
    """Each line's mean loss in the scenarios whose total is the VaR. That is usually one scenario."""
    rows = np.flatnonzero(np.abs(totals - quantile(totals, probability, level)) <= tie_width(totals, probability))
    weights = np.ones(len(rows)) if probability is None else probability[rows]
    return Weights(weights / weights.sum(), rows)


def around_var(totals: Floats, probability: Floats | None, level: float) -> Weights:
    """Each line's expected loss given that the total is the VaR, by a local straight-line fit.

    The window narrows as scenarios grow, yet holds ever more of them, so both bias and noise fade. The fit, unlike
    a plain average, makes the parts add up to the VaR exactly. Where many totals are the VaR itself, as with losses
    of a few fixed sizes, those scenarios need no fit.
    """
    width = tie_width(totals, probability)
    near = _window(totals, probability, level, width)
    # Measured from the VaR, so that totals which are large and close together keep their digits.
    excess = totals[near.rows] - quantile(totals, probability, level)
    chances, tied = chances_of(totals, probability), np.abs(excess) <= width
    if tied.sum() > 1 and chances[near.rows][tied].sum() >= _ENOUGH_TIED * 2 * _reach(chances, level):
        return at_var(totals, probability, level)
    centre = float(near.weights @ excess)
    spread = float(near.weights @ (excess - centre) ** 2)
    if spread <= width**2:
        return near
    return Weights(near.weights * (1 - centre * (excess - centre) / spread), near.rows)


def _reach(chances: Floats, level: float) -> float:
    """The probability that the window spans on each side of the level."""
    room = min(level, 1 - level)
    return float(room * min(1.0, 2 * (room / float(chances @ chances)) ** -0.2))


def _window(totals: Floats, probability: Floats | None, level: float, width: float) -> Weights:
    """Epanechnikov's kernel, on each row's distance in probability from the level."""
    chances = chances_of(totals, probability)
    reach = _reach(chances, level)
    # Only the rows down to the window's far edge need sorting.
    rows = np.flatnonzero(totals >= totals[worst_rows(totals, probability, 1 - level + reach)].min() - width)
    rows = rows[np.argsort(-totals[rows])]
    starts = np.flatnonzero(np.diff(totals[rows], prepend=np.inf) < -width)
    mass = np.add.reduceat(chances[rows], starts)
    worse = np.cumsum(mass)
    # A run of tied totals is as far from the level as its nearer edge is.
    distance = np.maximum(0, np.maximum(worse - mass - (1 - level), 1 - level - worse))
    kernel = np.repeat(np.maximum(0, 1 - (distance / reach) ** 2), np.diff(starts, append=len(rows)))
    weights = kernel * chances[rows]
    used = weights > _NEGLIGIBLE * chances[chances > 0].min()
    in_order = np.argsort(rows[used])
    return Weights(weights[used][in_order] / weights[used].sum(), rows[used][in_order])
