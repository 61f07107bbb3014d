"""Next year's level of each line's loss ratio. Every table has a row a year and a column a line, with NaN for gaps."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from scipy.special import softmax

from allocation.core.arrays import Floats
from allocation.core.settings import Rate, within

#: So many bad years in a row are a level, and fewer are catastrophes.
_RUN = 3
#: The sizes that are weighed of a figure that is unknown, in standard deviations of its prior.
_GRID = np.linspace(-4, 5, 37)

_Part = Annotated[float, within(lambda x: 0 < x <= 2, "above 0 and at most 2: write 15% as 0.15")]
_Multiple = Annotated[float, within(lambda x: 1 <= x <= 10, "a multiple from 1 to 10")]


@dataclass(frozen=True, kw_only=True)
class Constants:
    """A plan's ``forecast`` table. The defaults were tuned on half of the insurers in the published back-test."""

    #: How far the level moves in a year, as a part of the line's usual loss ratio.
    drift: Rate = 0.08
    #: The chance in a year that the level breaks, and jumps by about the usual loss ratio itself.
    breaks: Rate = 0.003
    #: How far a year strays from the level in a typical line, as a part of the usual loss ratio.
    noise: _Part = 0.15
    #: How much more ultimate loss ratios vary than booked ones.
    development: _Multiple = 1.5
    #: How far true combined ratios are from the book's, in a typical book.
    margin_spread: Rate = 0.08
    #: Two lines in three have a noise within this multiple of the typical one, and two books in three a spread.
    prior_range: _Multiple = 2.0
    #: Between any two lines, before their history is seen.
    correlation: Rate = 0.5
    #: The degrees of freedom of the variance that all lines share in a year.
    df: Annotated[float, within(lambda x: x >= 3, "3 or more")] = 6.0
    #: A year at this multiple of the normal loss ratio is a catastrophe.
    catastrophe: Annotated[float, within(lambda x: x > 1, "a multiple above 1, such as 2")] = 2.0


def catastrophes(ratios: Floats, multiple: float) -> Floats:
    """The part of each loss ratio that is a catastrophe.

    It is all the excess over the normal ratio from ``multiple`` times that, and none of it up to half as far.
    """
    excess = np.zeros_like(ratios)
    for line, column in enumerate(ratios.T):
        rows = np.flatnonzero(~np.isnan(column))
        seen = column[rows]
        # The normal is the line's median, or the most that a run of years around this one has kept up.
        normal = np.full(len(rows), np.median(np.abs(seen)))
        for start in range(len(rows) - _RUN + 1):
            run = slice(start, start + _RUN)
            normal[run] = np.maximum(normal[run], seen[run].min())
        above = np.maximum(seen - normal, 0)
        reach = np.divide(above, (multiple - 1) * normal, out=np.ones(len(rows)), where=normal > 0)
        excess[rows, line] = above * np.clip(2 * reach - 1, 0, 1)
    return excess


@dataclass(frozen=True, eq=False)
class Levels:
    """``error`` is the variance of next year's ``level``. ``noises`` are the variances that a year may have about it,
    with a row a line, and ``chances`` say how well each fits the line's history."""

    level: Floats
    error: Floats
    noises: Floats
    chances: Floats

    @property
    def noise(self) -> Floats:
        return np.asarray((self.chances * self.noises).sum(axis=1))


def filtered(ratios: Floats, sizes: Floats, steps: Floats, constants: Constants) -> Levels:
    """The local-level Kalman filter, averaged by Bayes' rule over each line's noise and over when its level broke.

    A year's noise has a variance in inverse proportion to its premium, as in Buhlmann and Straub's model: ``sizes``
    are the premiums over next year's. ``steps`` are the years from each row to the next, or to the year planned.
    """
    usual = np.nanmean(np.abs(ratios), axis=0)
    relative = ratios / np.where(usual > 0, usual, 1)
    noises = (constants.noise * constants.prior_range**_GRID) ** 2
    # The axes are the line, the row at which it broke (0 for never) and the noise.
    odds = np.append(1 - constants.breaks, np.full(len(ratios) - 1, constants.breaks))
    fit = np.tile(np.log(np.maximum(odds, 1e-300))[:, None] - _GRID**2 / 2, (len(usual), 1, 1))
    level, error, begun = np.zeros_like(fit), np.zeros_like(fit), np.zeros((len(usual), 1, 1), dtype=bool)
    for row, step in enumerate(steps):
        year, size = relative[row, :, None, None], sizes[row, :, None, None]
        seen = ~np.isnan(year)
        error[:, row] += 1.0 if row else 0.0
        noise, surprise = noises / np.where(seen, size, 1), np.where(seen, year - level, 0)
        # Nothing is assumed of a line's level until its first year, which therefore says nothing of its noise.
        fit -= np.where(seen & begun, (np.log(error + noise) + surprise**2 / (error + noise)) / 2, 0)
        weight = np.where(begun, error / (error + noise), 1.0)
        level += weight * surprise
        error = np.where(seen, weight * noise, error) + step * constants.drift**2
        begun |= seen
    chances = softmax(fit, axis=(1, 2))
    mean = (chances * level).sum(axis=(1, 2))
    variance = (chances * (error + (level - mean[:, None, None]) ** 2)).sum(axis=(1, 2))
    return Levels(usual * mean, usual**2 * variance, np.outer(usual**2, noises), chances.sum(axis=1))


def _buhlmann(own: Floats, error: Floats, constants: Constants) -> Floats:
    """Each line's weight, averaged by Bayes' rule over the spread of true ratios that these lines suggest."""
    between = (constants.margin_spread * constants.prior_range ** _GRID[:, None]) ** 2
    total = np.maximum(between + error, 1e-12)
    centre = (own / total).sum(axis=1, keepdims=True) / (1 / total).sum(axis=1, keepdims=True)
    misfit = (np.log(total) + (own - centre) ** 2 / total).sum(axis=1) + np.log((1 / total).sum(axis=1))
    return np.where(error > 0, softmax(-(_GRID**2 + misfit) / 2) @ (between / total), 1.0)


def credibility_weighted(own: Floats, error: Floats, premium: Floats, constants: Constants) -> tuple[Floats, Floats]:
    """Each line's credibility, and its combined ratio drawn towards the book's by the rest.

    The book's ratio is the one that leaves the total, at these premiums, as it was.
    """
    credibility = _buhlmann(own, error, constants) if len(own) > 1 else np.ones(len(own))
    weights = (premium if premium.any() else 1.0) * (1 - credibility)
    if not weights.any():
        return np.ones(len(own)), own
    return credibility, credibility * own + (1 - credibility) * np.average(own, weights=weights)
