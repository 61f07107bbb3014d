"""Next year's level of each line's loss ratio. Every table has a row a year and a column a line, with NaN for gaps."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from scipy.optimize import brentq
from scipy.special import softmax

from allocation.core.arrays import Floats
from allocation.core.settings import Rate, within

#: A year is compared with the median of this many around it, so three bad years in a row are a new level.
_NEIGHBOURS = 5
#: The sizes of noise that are weighed, in standard deviations of their prior.
_GRID = np.linspace(-4, 5, 37)

_Part = Annotated[float, within(lambda x: 0 < x <= 2, "above 0 and at most 2: write 15% as 0.15")]
_Multiple = Annotated[float, within(lambda x: 1 <= x <= 10, "a multiple from 1 to 10")]


@dataclass(frozen=True, kw_only=True)
class Constants:
    """A plan's ``forecast`` table. The defaults were tuned on half of the insurers in the published back-test."""

    #: How far the level moves in a year, as a part of the line's usual loss ratio.
    drift: Rate = 0.08
    #: How far a year strays from the level, likewise, in a typical line. Two lines in three are within
    #: ``noise_range`` times that, either way.
    noise: _Part = 0.15
    noise_range: _Multiple = 2.0
    #: How much more ultimate loss ratios vary than booked ones.
    development: _Multiple = 1.5
    #: How far a line's true combined ratio is from the book's, before its history is seen.
    margin_spread: Annotated[float, within(lambda x: 0 <= x <= 1000, "from 0 to 1,000: write 8 points as 0.08")] = 0.08
    #: The most that credibility moves a line, in standard errors of its level.
    largest_move: Annotated[float, within(lambda x: 0 <= x <= 1000, "from 0 to 1,000")] = 1.0
    #: Between any two lines, before their history is seen.
    correlation: Rate = 0.5
    #: The degrees of freedom of the variance that all lines share in a year.
    df: Annotated[float, within(lambda x: x >= 3, "3 or more")] = 6.0
    #: A year at this multiple of the normal loss ratio is a catastrophe.
    catastrophe: Annotated[float, within(lambda x: x > 1, "a multiple above 1, such as 2")] = 2.0


def catastrophes(ratios: Floats, multiple: float) -> Floats:
    """The part of each loss ratio that is a catastrophe, by a Hampel filter.

    It is all the excess over the normal ratio from ``multiple`` times that, and none of it up to half as far.
    """
    excess = np.zeros_like(ratios)
    for line, column in enumerate(ratios.T):
        rows = np.flatnonzero(~np.isnan(column))
        seen, width = column[rows], min(_NEIGHBOURS, len(rows))
        medians = np.median(np.lib.stride_tricks.sliding_window_view(seen, width), axis=1)
        around = medians[np.clip(np.arange(len(rows)) - width // 2, 0, len(medians) - 1)]
        normal = np.maximum(around, max(float(np.median(seen)), 0.0))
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
    """The local-level Kalman filter, averaged over each line's unknown noise by Bayes' rule.

    A year's noise has a variance in inverse proportion to its premium, as in Buhlmann and Straub's model: ``sizes``
    are the premiums over the latest. ``steps`` are the years from each row to the next, and from the last to next year.
    """
    usual = np.nanmean(np.abs(ratios), axis=0)
    relative = ratios / np.where(usual > 0, usual, 1)
    noises = (constants.noise * constants.noise_range**_GRID) ** 2
    fit = np.tile(-(_GRID**2) / 2, (len(usual), 1))
    level, error, begun = np.zeros_like(fit), np.zeros_like(fit), np.zeros((len(usual), 1), dtype=bool)
    for year, size, step in zip(relative[:, :, None], sizes[:, :, None], steps, strict=True):
        seen = ~np.isnan(year)
        noise, surprise = noises / np.where(seen, size, 1), np.where(seen, year - level, 0)
        # Nothing is assumed of a line's level until its first year, which therefore says nothing of its noise.
        fit -= np.where(seen & begun, (np.log(error + noise) + surprise**2 / (error + noise)) / 2, 0)
        weight = np.where(begun, error / (error + noise), 1.0)
        level += weight * surprise
        error = np.where(seen, weight * noise, error) + step * constants.drift**2
        begun |= seen
    chances = softmax(fit, axis=1)
    mean = (chances * level).sum(axis=1)
    variance = (chances * (error + (level - mean[:, None]) ** 2)).sum(axis=1)
    return Levels(usual * mean, usual**2 * variance, np.outer(usual**2, noises), chances)


def credibility_weighted(own: Floats, error: Floats, premium: Floats, constants: Constants) -> tuple[Floats, Floats]:
    """Each line's credibility, and its combined ratio drawn towards the book's by the rest.

    The weight is Buhlmann's, under Efron and Morris's limit on the move: a line far from all the others is more likely
    to be different than unlucky. The book's ratio is the one that leaves the total, at these premiums, as it was.
    """
    pulled = np.divide(error, constants.margin_spread**2 + error, out=np.zeros(len(own)), where=error > 0)
    furthest, weights = constants.largest_move * np.sqrt(error), premium if premium.any() else np.ones(len(own))

    def moves(book: float) -> Floats:
        return np.asarray(np.clip(pulled * (book - own), -furthest, furthest))

    if len(own) < 2 or own.min() == own.max():
        return 1 - pulled if len(own) > 1 else np.ones(len(own)), own
    if not weights @ (pulled * furthest):
        return np.ones(len(own)), own
    book = brentq(lambda book: float(weights @ moves(book)), own.min(), own.max(), xtol=1e-14)
    limited = np.abs(pulled * (book - own)) > furthest
    return 1 - np.divide(furthest, np.abs(book - own), out=pulled.copy(), where=limited), own + moves(book)
