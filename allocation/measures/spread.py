"""Measures of spread about the mean."""

import math
from dataclasses import dataclass

import numpy as np

from allocation.core.arrays import Floats
from allocation.measures.base import Measure, ScenarioMeasure
from allocation.measures.ranks import tie_width
from allocation.scenarios.losses import Losses, Weights, mean_of


def _deviation_weights(deviation: Floats, probability: Floats | None, noise: float) -> Weights:
    """Weights that give ``sqrt(E[deviation^2])``, where deviation is the excess over the mean or its adverse side."""
    weighted = deviation / len(deviation) if probability is None else deviation * probability
    root = math.sqrt(weighted @ deviation)
    if root <= noise:
        return Weights(np.zeros(len(deviation)))
    return Weights((weighted - weighted.sum() * (1 / len(deviation) if probability is None else probability)) / root)


@dataclass(frozen=True)
class SD(ScenarioMeasure):
    """The standard deviation. A line's part is its covariance with the total, over the total's standard deviation."""

    name = "sd"
    title = "SD"
    sort = "spread"
    gloss = "That is the standard deviation of the year's result."

    def weigh(self, totals: Floats, probability: Floats | None) -> Weights:
        return _deviation_weights(totals - mean_of(totals, probability), probability, tie_width(totals, probability))

    def of(self, totals: Floats, probability: Floats | None = None) -> float:
        return math.sqrt(mean_of((totals - mean_of(totals, probability)) ** 2, probability))

    def value(self, losses: Losses, amounts: Floats) -> float:
        if losses.stated_covariance is None:
            return super().value(losses, amounts)
        return math.sqrt(max(0.0, float(amounts @ losses.covariance @ amounts)))

    def gradient(self, losses: Losses, amounts: Floats) -> Floats:
        if losses.stated_covariance is None:
            return super().gradient(losses, amounts)
        sd = self.value(losses, amounts)
        return losses.covariance @ amounts / sd if sd else np.zeros(len(amounts))


@dataclass(frozen=True)
class Variance(Measure):
    """The square of ``sd``. A line's part is its covariance with the total."""

    name = "variance"
    sort = "spread"

    @property
    def basis(self) -> Measure:
        return SD()

    def to_basis(self, value: float) -> float:
        return math.copysign(math.sqrt(abs(value)), value)

    def from_basis(self, value: float) -> float:
        return value * abs(value)

    def value(self, losses: Losses, amounts: Floats) -> float:
        return SD().value(losses, amounts) ** 2

    def gradient(self, losses: Losses, amounts: Floats) -> Floats:
        return 2 * SD().value(losses, amounts) * SD().gradient(losses, amounts)

    def contributions(self, losses: Losses, amounts: Floats) -> Floats:
        return amounts * self.gradient(losses, amounts) / 2


@dataclass(frozen=True)
class SemiSD(ScenarioMeasure):
    """``sqrt(E[max(X - E[X], 0)^2])``: the adverse side only, averaged over all scenarios."""

    name = "semisd"
    title = "semi-SD"
    sort = "spread"
    gloss = "That is the standard deviation of the year's result, counting only years worse than the average."

    def weigh(self, totals: Floats, probability: Floats | None) -> Weights:
        adverse = np.maximum(totals - mean_of(totals, probability), 0)
        return _deviation_weights(adverse, probability, tie_width(totals, probability))
