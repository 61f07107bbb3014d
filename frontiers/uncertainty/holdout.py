"""The held-out check: optimise without each fold of scenarios, and measure on it."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from allocation.core.arrays import Floats, Indices
from allocation.core.records import plain
from frontiers.uncertainty.gain import Gain
from frontiers.uncertainty.redrawing import Bootstrap
from frontiers.uncertainty.reruns import Reruns


@dataclass(frozen=True)
class Holdout:
    """The optimum's figures as fresh scenarios would show them, beside today's plan on the same scenarios.

    ``gain`` is the promised one, counted in ``gain_in``, and ``surviving`` is ``holdout_gain`` over it. That is None
    where there is no gain to test, as when today's plan breaks a limit.
    """

    folds: int
    failed: int
    risk: float
    profit: float
    current_risk: float
    current_profit: float
    gain: float
    holdout_gain: float
    holdout_gain_se: float
    surviving: float | None
    gain_in: str

    @classmethod
    def of(cls, gain: Gain, delivered: Floats, reruns: Reruns, se: float) -> "Holdout":
        left = gain.amount + gain.worth(delivered) - gain.worth(gain.promised)
        (profit, risk), (current_profit, current_risk) = delivered[:2].tolist(), gain.today[:2].tolist()
        figures = risk, profit, current_risk, current_profit, gain.amount, left, se
        return cls(reruns.tried, reruns.failed, *figures, gain.surviving(left), gain.counted_in)

    def to_dict(self) -> dict[str, Any]:
        return dict(plain(asdict(self)))

    def _repr_html_(self) -> str:
        return pd.Series(asdict(self)).to_frame("held out").to_html()


def held_out(gain: Gain, source: Bootstrap, folds: int, reruns: Reruns, rng: np.random.Generator) -> Floats | None:
    """The optimum's figures less their optimism, or None if most folds have no answer.

    Every scenario is measured under the mix chosen without it, and all are pooled, so no tail is taken of a small fold.
    The optimism is how far that falls short of the same mixes on all the scenarios. Taking it from the optimum's own
    figures makes up for each fold's mix having had fewer scenarios to learn from (Burman's correction).
    """
    dealt = source.folds(folds, rng)
    answers = reruns.answers(
        "Optimising without each fold",
        lambda fold: source.without(dealt[fold]),
        folds,
        lambda _, mix: (mix.scales, mix.shares),
    )
    # The optimum itself stands in for a missing answer. It adds no optimism, so the others' is scaled up.
    mixes = [mix or (gain.optimum.scales, gain.optimum.shares) for mix in answers]
    answered = folds - reruns.failed
    if answered < max(2, folds / 2):
        return None
    return gain.promised + _optimism(gain, dealt, mixes) * folds / answered


def _optimism(gain: Gain, dealt: list[Indices], mixes: list[tuple[Floats, Floats]]) -> Floats:
    problem, losses = gain.optimum.problem, gain.optimum.study.book.losses
    probability = losses.probabilities()
    pooled, seen = np.zeros((len(gain.figures), losses.count)), np.zeros(len(gain.figures))
    sampled = np.ones(len(gain.figures), dtype=bool)
    for rows, mix in zip(dealt, mixes, strict=True):
        on_all = problem.by_stress(problem.study.mix(*mix))
        for index, figure in enumerate(gain.figures):
            if (totals := figure.totals(on_all)) is None:
                sampled[index] = False
            else:
                totals = totals - figure.origin(totals, losses.probability)
                pooled[index, rows] = totals[rows]
                seen[index] += probability[rows].sum() * figure.of_totals(totals, losses.probability)
    unseen = [figure.of_totals(totals, losses.probability) for figure, totals in zip(gain.figures, pooled, strict=True)]
    return np.where(sampled, np.array(unseen) - seen, 0.0)
