"""A quantile, held up by single scenarios.

A VaR is at most c just when some years, with no more than the tail's probability between them, can be excused so that
no other year loses more than c. Once they are chosen that is a set of linear rows, few of which bind.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from allocation.core.arrays import Floats, Indices, Mask, dense
from allocation.measures.base import ScenarioMeasure
from allocation.measures.largest_event import EventYears, OnEvents
from allocation.measures.tail import TVaR
from allocation.scenarios.losses import Losses, Weights
from optimiser.solver.cuts import CutBound
from optimiser.solver.form import Cut
from optimiser.solver.relaxation import Relaxation

#: A row that has not bound in this many solves is dropped when the years are next chosen.
_IDLE = 12


@dataclass(frozen=True, eq=False)
class Outcomes:
    """``losses`` has a row a year or, given ``events``, a row an event, of which each year's largest counts."""

    losses: Losses
    events: EventYears | None = None

    @property
    def count(self) -> int:
        return self.losses.count if self.events is None else self.events.count

    @property
    def probability(self) -> Floats | None:
        return self.losses.probability if self.events is None else self.events.probability

    def at(self, amounts: Floats) -> tuple[Floats, Indices]:
        """Each year's loss, and the row that gives it."""
        totals = self.losses.totals(amounts)
        return (totals, np.arange(len(totals))) if self.events is None else self.events.largest(totals)

    def tvar(self, level: float) -> ScenarioMeasure:
        """TVaR of the years' losses, as a measure of the rows."""
        return TVaR(level) if self.events is None else OnEvents(TVaR(level), self.events)


class KeptRows(CutBound):
    """Keeps ``x[column]`` at or above the loss of every year that is not excused."""

    def __init__(self, outcomes: Outcomes, level: float, start: Floats, column: int) -> None:
        super().__init__(outcomes.tvar(level), outcomes.losses, start, column)
        self._outcomes, self._batch = outcomes, 2 * len(start) + 6
        self._excused: Mask = np.zeros(outcomes.count, dtype=bool)
        #: The cuts, by their year and their row.
        self._held: dict[tuple[int, int], Cut] = {}
        self._floor: Cut | None = None
        self._terms = np.abs(self.measure.gradient(self.losses, start)) + np.abs(self.losses.mean)

    def attach(self, relaxation: Relaxation) -> None:
        self._relaxation = relaxation
        relaxation.size_as(self.column, self._terms)

    def detach(self) -> None:
        super().detach()
        self._held, self._floor = {}, None

    def excuse(self, excused: Mask, near: tuple[Floats, Indices], floor: Floats | None = None) -> None:
        """Choose the years. ``near`` are the outcomes at a mix like the answer, and ``floor`` a row below them all."""
        self._excused = excused
        stale = [key for key, cut in self._held.items() if excused[key[0]] or cut.idle > _IDLE]
        self._relaxation.remove([*(self._held.pop(key) for key in stale), *filter(None, [self._floor])])
        self._cuts, self._floor = list(self._held.values()), None
        if floor is not None:
            self._floor = self._cut(floor, _no_weights)
            self._add_all([self._floor])
        self._hold_worst(*near, above=-np.inf)

    @property
    def duals(self) -> dict[int, float]:
        """The years that bound in the last solve, each with its dual."""
        return {year: cut.dual for (year, _), cut in self._held.items() if cut.dual}

    def slippage(self, x: Floats) -> float:
        return float((np.array([cut.row for cut in self._cuts]) @ x).max(initial=0.0))

    def _separate(self, x: Floats, amounts: Floats, allowed: float) -> float:
        return max(0.0, self._hold_worst(*self._outcomes.at(amounts), above=allowed) - allowed)

    def _hold_worst(self, losses: Floats, rows: Indices, above: float) -> float:
        """Give a row to each of the worst few years that lack one. The result is the worst of their losses."""
        years = np.flatnonzero((losses > above) & ~self._excused)
        if len(years) > self._batch:
            years = years[np.argpartition(-losses[years], self._batch)[: self._batch]]
        keys = [key for key in zip(years.tolist(), rows[years].tolist(), strict=True) if key not in self._held]
        if not keys:
            return -np.inf
        new_years, new_rows = np.array(keys).T
        for key, row in zip(keys, dense(self.losses.unshifted_rows(new_rows)) + self.losses.shift, strict=True):
            self._held[key] = self._cut(row, _no_weights)
        self._add_all([self._held[key] for key in keys])
        return float(losses[new_years].max())

    def dual_weights(self) -> Callable[[], Weights | None]:
        """None, since the few scenarios that bind are the noise that a smoothed split of the VaR takes out."""
        return lambda: None

    def remember(self) -> None:
        """Its rows are never given up, so they need no summary."""


def _no_weights() -> Weights:
    return Weights(np.zeros(0), np.zeros(0, dtype=np.intp))
