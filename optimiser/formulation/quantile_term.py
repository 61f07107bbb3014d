"""A VaR in the formulation. It is not convex, so one convex bound after another stands in for it."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from allocation.core.arrays import Floats, Indices, Mask, dense
from allocation.measures.co_var import SMOOTHED_FROM, around_var
from allocation.measures.ranks import worst_rows
from allocation.measures.tail import TVaR
from allocation.scenarios.losses import MASS_SLACK, Weights, chances_of
from optimiser.formulation.variables import Variables
from optimiser.solver.cuts import CutBound
from optimiser.solver.kept_rows import KeptRows, Outcomes
from optimiser.solver.tail import TailBound

#: Losses within this part of the tail's are tied, as a solver leaves the years that bind.
_TIED = 1e-7
#: Where the years differ in probability, this many past the VaR are tried for what is left of the tail's.
_FILLERS = 30


class QuantileTerm:
    """The quantile at ``level`` of some ``outcomes``, which the solver holds in ``column``."""

    def __init__(self, outcomes: Outcomes, level: float, variables: Variables, column: int) -> None:
        self.outcomes, self.level, self.column = outcomes, level, column
        self._threshold = variables.variable(2)[0]
        self.pool = self._threshold + 1
        self.kept_rows = KeptRows(outcomes, level, variables.model.start, column)
        self._last: tuple[Floats, tuple[Floats, Indices]] | None = None

    @cached_property
    def chances(self) -> Floats:
        return chances_of(np.empty(self.outcomes.count), self.outcomes.probability)

    @property
    def room(self) -> float:
        """The most probability that may be excused."""
        return 1 - self.level + MASS_SLACK

    @property
    def is_smoothed(self) -> bool:
        """Whether there are enough years for a slope to be fitted to those around the VaR."""
        return self.outcomes.count >= SMOOTHED_FROM

    @cached_property
    def floor(self) -> Floats:
        """Each column's least loss. No amount is negative, so no year loses less than this row does."""
        losses = self.outcomes.losses
        return np.asarray(dense(losses.unshifted_rows(np.arange(losses.count))).min(axis=0) + losses.shift)

    def at(self, amounts: Floats) -> tuple[Floats, Indices]:
        """The outcomes. The latest are kept, since a mix is usually asked about more than once."""
        if self._last is None or not np.array_equal(self._last[0], amounts):
            self._last = amounts, self.outcomes.at(amounts)
        return self._last[1]

    def worst(self, amounts: Floats, duals: dict[int, float], first: int | None = None) -> Mask:
        """The years to excuse: the worst at this mix, after ``first``. Of those that tie, the ones that cost most."""
        losses, chances = self.at(amounts)[0], self.chances
        years = worst_rows(losses, self.outcomes.probability, self.room + (_FILLERS + len(duals)) / len(losses))
        priority, total = losses[years], sum(duals.values())
        if total:
            parts = np.array([duals.get(year, 0.0) for year in years.tolist()]) / total
            priority = priority + _TIED * np.abs(priority).mean() * parts
        years = years[np.argsort(-priority, kind="stable")]
        if first is not None and chances[first] <= self.room:
            years = np.append(first, years[years != first])
        count = min(int(np.searchsorted(np.cumsum(chances[years]), self.room, side="right")), len(years) - 1)
        excused: Mask = chances == 0
        left = self.room - chances[years[:count]].sum()
        excused[years[:count]] = True
        for year in years[count + 1 : count + _FILLERS].tolist():
            if chances[year] <= left:
                excused[year], left = True, left - chances[year]
        return excused

    def smoothed(self, amounts: Floats) -> CutBound:
        """TVaR, tilted to have the VaR's value and its smoothed slope at this mix. It keeps TVaR's curvature."""
        outcomes, (yearly, rows) = self.outcomes, self.at(amounts)
        var, tvar = (
            outcomes.losses.under(Weights(each.weights, rows[each.rows]))
            for each in (
                around_var(yearly, outcomes.probability, self.level),
                TVaR(self.level).weigh(yearly, outcomes.probability),
            )
        )
        return self._tail(replace(outcomes, losses=outcomes.losses.adjusted(shift=var - tvar)), amounts)

    def _tail(self, outcomes: Outcomes, start: Floats) -> CutBound:
        measure = outcomes.tvar(self.level)
        if isinstance(measure, TVaR):
            return TailBound(measure, outcomes.losses, start, self.column, self._threshold, self.pool)
        return CutBound(measure, outcomes.losses, start, self.column)
