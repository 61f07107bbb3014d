"""How one mix's result for the year compares with another's."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from allocation.core.arrays import Floats
from allocation.scenarios.losses import chances_of
from optimiser.problem.study import ROUNDING, Position


@dataclass(frozen=True)
class Odds:
    """The standard deviation of what a mix earns beyond today's in a year, and the chance that it earns more."""

    sd: float
    chance: float

    @classmethod
    def of(cls, mix: Position) -> "Odds":
        today, noise = mix.study.today, ROUNDING * mix.study.size
        if mix.net.matrix is None:
            return cls._if_normal(mix, noise)
        ones = np.ones(len(mix.scales))
        gains = today.net.totals(ones) - mix.net.totals(ones)
        chances = chances_of(gains, mix.net.probability)
        return cls(float(np.sqrt(chances @ (gains - chances @ gains) ** 2)), float(chances @ (gains > noise)))

    @classmethod
    def _if_normal(cls, mix: Position, noise: float) -> "Odds":
        """With no simulated years there are no layers, so each line keeps a fixed part of its gross loss."""

        def kept(position: Position) -> Floats:
            return position.scales * (1 - position.study.programme.ceded(position.shares))

        today, gross = mix.study.today, mix.study.book.net
        moved, gain = kept(mix) - kept(today), mix.profit - today.profit
        sd = float(np.sqrt(max(float(moved @ gross.covariance @ moved), 0.0)))
        return cls(sd, float(ndtr(gain / sd)) if sd > noise else float(gain > noise))
