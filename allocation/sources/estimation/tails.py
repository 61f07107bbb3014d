"""What makes a forecast's tail heavier than its means and covariances alone would."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaincinv

from allocation.core.arrays import Floats
from allocation.scenarios.losses import Losses


@dataclass(frozen=True, eq=False)
class HeavyTail:
    """Ordinary losses whose variance is itself uncertain, and past catastrophes that may come again.

    Each row of ``catastrophes`` is one past year's, in money by line. It recurs with this ``chance``, at an
    exponential multiple of its size, since the worst that was seen is not the worst that can happen.
    """

    ordinary: Losses
    df: float
    catastrophes: Floats
    chance: float

    @property
    def losses(self) -> Losses:
        """The exact means and covariances of the whole."""
        past, chance = self.catastrophes, self.chance
        covariance = self.ordinary.covariance + chance * (2 - chance) * past.T @ past
        return Losses.of_moments(self.ordinary.mean + chance * past.sum(axis=0), covariance)

    def volatilities(self, count: int, rng: np.random.Generator) -> Floats:
        """A multiple of every line's standard deviation for each year. Its square is inverse gamma, with mean 1."""
        # The quantile function is slow, and smooth enough in the logarithm to be interpolated.
        knots = np.linspace(-16, 16, 257)
        squares = (self.df / 2 - 1) / gammaincinv(self.df / 2, 1 / (1 + np.exp(-knots)))
        levels = _stratified(count, rng)
        return np.asarray(np.exp(np.interp(np.log(levels / (1 - levels)), knots, np.log(squares)) / 2))

    def add_catastrophes(self, cells: Floats, rng: np.random.Generator) -> None:
        for past in self.catastrophes:
            levels = _stratified(len(cells), rng)
            years = np.flatnonzero(levels < self.chance)
            cells[years] += np.outer(-np.log(levels[years] / self.chance), past)


def _stratified(count: int, rng: np.random.Generator) -> Floats:
    """Evenly spaced probabilities in a random order, so that rare years are not left to luck."""
    return (rng.permutation(count) + 0.5) / count
