"""One line's years, given another mean and spread without any of them falling through a floor."""

import math
from dataclasses import dataclass

import numpy as np

from allocation.core.arrays import Floats
from allocation.core.roots import brentq

#: Amounts that differ by less than this part of their size differ only by float64 rounding, with room for long sums.
ROUNDING = 1e-12


def sd_of(amounts: Floats, probability: Floats) -> float:
    return math.sqrt(probability @ (amounts - probability @ amounts) ** 2)


@dataclass(frozen=True, eq=False)
class Stretch:
    """The years ``max(floor, intercept + slope * losses)``, with the intercept that gives them ``mean``.

    Of all years with their mean and spread that respect the floor, these are the nearest to the plain straight line,
    by least squares. Any ``probability`` short of 1 is that of other years, which lose nothing and stay so.
    """

    losses: Floats
    floor: Floats
    probability: Floats
    mean: float

    def at(self, slope: float) -> tuple[Floats, float]:
        """The years at a slope, and their intercept."""
        free = np.flatnonzero(self.probability)
        if not free.size:
            return self.losses, 0.0
        # Measured from the worst year, the years above the floor keep their digits however steep the slope.
        worst = float(self.losses[free].max())
        offsets = slope * (self.losses - worst)
        needed = self.floor - offsets
        spare = self.mean - self.probability @ self.floor
        # Holding some years at the floor lowers the level of the rest, which may bring more of them down to it.
        while True:
            chances, levels = self.probability[free], needed[free]
            level = float((spare + chances @ levels) / chances.sum())
            above = levels < level
            if above.all() or not above.any():
                return np.maximum(self.floor, level + offsets), level - slope * worst
            free = free[above]

    def sd_at(self, slope: float) -> float:
        loss_free = max(0.0, 1 - self.probability.sum())
        if loss_free < ROUNDING:
            loss_free = 0.0
        return math.sqrt(self.probability @ (self.at(slope)[0] - self.mean) ** 2 + loss_free * self.mean**2)

    def slope_for(self, sd: float, guess: float) -> float:
        """The slope that comes nearest to a standard deviation. A steeper one never gives less."""
        slack = ROUNDING * (sd + abs(self.mean))
        reached = self.sd_at(guess)
        if abs(reached - sd) <= slack:
            return guess
        low, high = 0.0, guess
        if reached > sd and self.sd_at(low) >= sd:
            return low
        while reached < sd:
            steeper = self.sd_at(4 * high)
            if steeper - reached <= ROUNDING * (reached + abs(self.mean)):
                return high
            low, high, reached = high, 4 * high, steeper
        # Passed as an argument, since brentq holds on to a closure, and so to these years, until garbage is collected.
        return float(brentq(_excess, low, high, args=(self, sd), xtol=1e-3 * ROUNDING * high, maxiter=200))


def _excess(slope: float, stretch: Stretch, sd: float) -> float:
    return stretch.sd_at(slope) - sd
