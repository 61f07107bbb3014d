"""Each line's own distribution, sorted once for all the methods that look at lines one by one."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from allocation.capital.splitting.views import column_blocks, hold
from allocation.core.arrays import Floats
from allocation.measures.families import Layers
from allocation.measures.ranks import quantile
from allocation.scenarios.losses import Losses


@dataclass(frozen=True, eq=False)
class Margin:
    """The distinct outcomes from worst to best, the chance of each or worse, and the loss expected from those."""

    values: Floats
    survival: Floats
    partial_mean: Floats

    @classmethod
    def of(cls, outcomes: Floats, probability: Floats | None) -> "Margin":
        if probability is None:
            ranked, survival = np.sort(outcomes)[::-1], np.arange(1.0, len(outcomes) + 1)
        else:
            order = np.argsort(outcomes)[::-1]
            order = order[probability[order] > 0]
            ranked, survival = outcomes[order], np.cumsum(probability[order])
        last = np.append(ranked[:-1] != ranked[1:], True)
        values, survival = ranked[last], survival[last] / survival[-1]
        return cls(values, survival, np.cumsum(values * np.diff(survival, prepend=0.0)))

    @property
    def probability(self) -> Floats:
        return np.diff(self.survival, prepend=0.0)

    @property
    def layers(self) -> Layers:
        return Layers(float(self.values[-1]), -np.diff(self.values), self.survival[:-1])

    def var(self, level: float) -> float:
        return quantile(self.values, self.probability, level)

    def premium_for_deficit(self, ratio: float) -> float:
        """The premium P at which ``E[max(X - P, 0)] = ratio * P``."""
        # The deficit is straight between outcomes, so find the first outcome below P and solve that piece.
        below = bisect_left(
            range(len(self.values)),
            True,
            key=lambda k: self.partial_mean[k] >= self.values[k] * (self.survival[k] + ratio),
        )
        last = max(below - 1, 0)
        return max(0.0, float(self.partial_mean[last] / (self.survival[last] + ratio)))


def margins_of(losses: Losses) -> list[Margin]:
    margins: list[Margin] = []
    for rows in column_blocks(losses):
        margins += [Margin.of(row, losses.probability) for row in rows]
        hold(3 * np.mean([len(margin.values) for margin in margins]) * (len(losses.mean) - len(margins)))
    return margins


def pooled(margins: Sequence[Margin], losses: Losses) -> Layers:
    """All the lines' layers together."""
    base = sum(float(margin.values[-1]) for margin in margins)
    if losses.probability is not None:
        layers = [margin.layers for margin in margins]
        return Layers(base, np.concatenate([x.width for x in layers]), np.concatenate([x.survival for x in layers]))
    # Equally likely rows give every line the same chances, so the pool is no longer than one line.
    width = np.zeros(losses.count)
    for own in (margin.layers for margin in margins):
        width[np.rint(own.survival * losses.count).astype(np.intp)] += own.width
    used = np.flatnonzero(width)
    return Layers(base, width[used], used / losses.count)
