"""A band for each scale and each share, from optimising resamples."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from allocation.core.arrays import Floats
from allocation.core.records import records
from frontiers.uncertainty.gain import Gain
from frontiers.uncertainty.redrawing import Bootstrap
from frontiers.uncertainty.reruns import Reruns
from optimiser.problem.problem import Problem
from optimiser.problem.study import Position

LEVEL = 0.9
#: A scale this close to today's is unchanged.
_UNCHANGED = 1e-4


@dataclass(frozen=True, eq=False)
class Bands:
    """Where the middle ``level`` of the resamples' optima lie. A line's ``direction`` is clear if they all agree on it.

    For a book from history, ``surviving`` is the part of the gain left once the fit to those years is taken off. A
    forecast has taken it off a gain in profit already, and cannot say for a gain in risk.
    """

    level: float
    resamples: int
    failed: int
    lines: pd.DataFrame
    covers: pd.DataFrame
    surviving: float | None

    def to_dict(self) -> dict[str, Any]:
        counts = {"level": self.level, "resamples": self.resamples, "failed": self.failed}
        return {**counts, "lines": records(self.lines), "covers": records(self.covers), "surviving": self.surviving}

    def _repr_html_(self) -> str:
        return self.lines.to_html() + ("" if self.covers.empty else self.covers.to_html())


def resample(gain: Gain, source: Bootstrap, resamples: int, reruns: Reruns, rng: np.random.Generator) -> Bands | None:
    """None if fewer than two resamples have an answer."""
    optimum, books = gain.optimum, source.resamples(rng, resamples)
    flatters = source.of_data and not source.sample.allows_for_luck

    def read(problem: Problem, mix: Position) -> tuple[Floats, float]:
        # Efron's estimate: a resample flatters its own optimum as the history flatters ours.
        flattery = gain.lead(problem, mix) - gain.lead(optimum.problem, mix) if flatters else 0.0
        return np.concatenate([mix.scales, mix.shares]), flattery

    answers = reruns.answers("Optimising resamples", books, resamples, read, books.together)
    choices = [choice for choice, _ in filter(None, answers)]
    optimism = [flattery for _, flattery in filter(None, answers) if flatters]
    if len(choices) < 2:
        return None
    chosen, count = np.concatenate([optimum.scales, optimum.shares]), len(optimum.scales)
    # One more optimum would fall within the range of n others with a chance of only (n - 1) / (n + 1).
    level = min(LEVEL, (len(choices) - 1) / (len(choices) + 1))
    low, high = np.quantile(choices, [(1 - level) / 2, (1 + level) / 2], axis=0, method="weibull")
    for place, cover in enumerate(optimum.study.programme.covers, count):
        if cover.all_or_nothing:
            # A quantile may fall between two resamples, at a share that cannot be bought.
            low[place] = cover.max_share if low[place] > cover.max_share - _UNCHANGED else 0.0
            high[place] = cover.max_share if high[place] > _UNCHANGED else 0.0
    table = np.column_stack([chosen, np.minimum(low, chosen), np.maximum(high, chosen)])
    lines = pd.DataFrame(table[:count], index=optimum.scale.index, columns=["scale", "low", "high"])
    moves = table[:count] - optimum.current.scales[:, None]
    lines["direction"] = [_direction(low, high) for _, low, high in moves]
    covers = pd.DataFrame(table[count:], index=pd.Index(optimum.covers, name="cover"), columns=["share", "low", "high"])
    surviving = gain.surviving(gain.amount - float(np.mean(optimism))) if optimism else None
    if gain.is_net_of_luck(source.sample):
        # The means are already those to expect given the data, so choosing the best of them flatters nothing.
        surviving = gain.surviving(gain.amount)
    return Bands(level, reruns.tried, reruns.failed, lines, covers, surviving)


def _direction(low: float, high: float) -> str:
    if low > _UNCHANGED:
        return "grow"
    if high < -_UNCHANGED:
        return "shrink"
    return "hold" if high - low <= 2 * _UNCHANGED else "unclear"
