"""Standard errors, from measuring fixed mixes on resamples. Nothing here knows one measure from another."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from allocation.core.arrays import Floats
from allocation.core.deadline import Due
from allocation.core.errors import InputError
from allocation.core.parallel import spread
from allocation.core.progress import listening
from allocation.core.records import plain, records
from allocation.measures.tail import AtLevel
from frontiers.uncertainty.effort import FEWEST_DRAWS
from frontiers.uncertainty.gain import Gain
from frontiers.uncertainty.redrawing import Bootstrap, Resamples
from optimiser.problem.marginal import MarginalPosition
from optimiser.problem.mix import Mix
from optimiser.problem.study import Position

#: A figure is inside its sampling error when an interval of this confidence about it holds zero.
CONFIDENCE = 0.95


@dataclass(frozen=True, eq=False)
class Errors:
    """One mix's standard errors. ``lines`` has those of each line, and for today's plan those of its verdict."""

    tail_scenarios: int | None
    risk_se: float
    profit_se: float
    lines: pd.DataFrame

    def to_dict(self) -> dict[str, Any]:
        totals = {"tail_scenarios": self.tail_scenarios, "risk_se": self.risk_se, "profit_se": self.profit_se}
        return {**plain(totals), "lines": records(self.lines)}

    def _repr_html_(self) -> str:
        return self.lines.to_html(na_rep="")


def tail_scenarios(mix: Mix) -> int | None:
    measure = mix.study.measure
    return measure.tail_scenarios(mix.net, np.ones(len(mix.scales))) if isinstance(measure, AtLevel) else None


def _by_line(position: Position) -> Floats:
    """Each line's risk, profit and margin."""
    mix = MarginalPosition.at(position)
    return np.array([mix.in_risk_units(mix.contributions), mix.profits, mix.margin.excess])


def _draw(books: Resamples, today: Mix, gain: Gain | None, due: Due, number: int) -> tuple[list[Floats], float] | None:
    """Each mix by line on one resample, and the optimum's lead. No mixes if it cannot be measured; None if too late."""
    if number >= FEWEST_DRAWS and due.left < 0:
        return None
    try:
        with listening(None):
            book = books(number)
        if gain is None:
            return [_by_line(today.study.on(book).mix(today.scales, today.shares))], math.nan
        problem = gain.optimum.problem.on(book)
        best = problem.study.mix(gain.optimum.scales, gain.optimum.shares)
        return [_by_line(problem.study.today), _by_line(best)], gain.lead(problem, best)
    except InputError:
        return [], math.nan


@dataclass(frozen=True, eq=False)
class Draws:
    """What each resample showed of each mix (today's, then any optimum), and of the optimum's lead."""

    source: Bootstrap
    mixes: Sequence[Mix]
    by_line: Floats
    leads: Floats
    #: Resamples on which the measure has no value.
    failed: int
    #: The money at stake, in the leads' own unit, by which their rounding is judged.
    lead_size: float = 0.0

    @classmethod
    def made(
        cls, source: Bootstrap, today: Mix, gain: Gain | None, count: int, rng: np.random.Generator, deadline: float
    ) -> "Draws":
        mixes = [today] if gain is None else [today, gain.optimum]
        books = source.resamples(rng, count)
        task = partial(_draw, books, today, gain, Due(deadline))
        answers = spread("Measuring the sampling error", task, count, together=books.together)
        drawn = [each for each in answers if each is not None]
        measured = [(by_line, lead) for by_line, lead in drawn if by_line]
        leads = [lead for _, lead in measured if gain is not None]
        by_line, size = np.array([each for each, _ in measured]), 0.0 if gain is None else gain.size
        return cls(source, mixes, by_line, np.array(leads), len(drawn) - len(measured), size)

    def __len__(self) -> int:
        return len(self.by_line)

    @property
    def _observations(self) -> float:
        """Draws of the truth from a forecast need no correction for a short sample: they allow for it."""
        sample = self.source.sample
        return math.inf if sample.allows_for_luck else sample.count

    @property
    def reach(self) -> float:
        """How many standard errors the interval reaches each way."""
        return float(stdtrit(min(self._observations, len(self)) - 1, (1 + CONFIDENCE) / 2))

    def _spread(self, values: Floats, size: Floats | float = 0.0) -> Floats:
        """A standard error for each column, or 0 where it is only rounding in figures of this size."""
        sd = pd.DataFrame(values).std().to_numpy()
        still = sd <= 1e-11 * np.fmax(size, np.abs(values).max(axis=0))
        # Resamples of n items vary less than fresh samples do, by (n - 1) / n.
        return np.where(still, 0.0, sd * math.sqrt(1 + 1 / (self._observations - 1)))

    @property
    def lead_se(self) -> float:
        return float(self._spread(self.leads, self.lead_size)[0])

    @property
    def vary(self) -> bool:
        """False where nothing that was measured rests on the source."""
        tables = [self.errors(index).lines[["risk_se", "profit_se"]] for index in range(len(self.mixes))]
        lead_varies = len(self.leads) and self.lead_se > 1e-9 * abs(self.leads[0])
        return bool(lead_varies or any(table.to_numpy().any() for table in tables))

    def errors(self, index: int) -> Errors:
        mix, (risks, profits, margins) = self.mixes[index], self.by_line[:, index].swapaxes(0, 1)
        risk, money = mix.in_risk_units(mix.contributions), mix.study.size
        # A small line's rounding is small too. The total comes last.
        parts = np.append(np.minimum(mix.margin.sizes / money, 1.0), 1.0)
        at_risk = mix.study.measure.from_basis(money)
        risk_se = self._spread(np.column_stack([risks, risks.sum(axis=1)]), parts * at_risk)
        profit_se = self._spread(np.column_stack([profits, profits.sum(axis=1)]), parts * money)
        lines = pd.DataFrame({"risk": risk, "risk_se": risk_se[:-1], "profit_se": profit_se[:-1]}, mix.scale.index)
        if index == 0:
            lines = lines.join(self._verdicts(mix, margins))
        return Errors(tail_scenarios(mix), float(risk_se[-1]), float(profit_se[-1]), lines)

    def _verdicts(self, mix: Mix, margins: Floats) -> pd.DataFrame:
        margin = mix.margins
        se = np.where(np.isnan(margin), np.nan, self._spread(margins, mix.margin.sizes))
        # A resample with no hurdle has no verdicts, and so does not bear this one out.
        often_lost = np.isnan(margins).sum(axis=0) + self.failed > (1 - CONFIDENCE) * (len(self) + self.failed)
        within = (np.abs(margin) < self.reach * se) | often_lost
        flags = [None if np.isnan(each) else bool(flag) for each, flag in zip(margin, within, strict=True)]
        index = mix.scale.index
        verdict, flagged = (pd.Series(each, index=index, dtype=object) for each in (mix.verdicts, flags))
        return pd.DataFrame({"verdict": verdict, "margin": margin, "margin_se": se, "within_error": flagged})
