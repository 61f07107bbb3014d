"""TVaR and XTVaR, exactly, from a few of the worst scenarios.

Cuts from the kept rows find the neighbourhood of the optimum. Single scenarios then finish it: with q the tail weights
at some nearby centre and t a free threshold,

    TVaR = q @ L + min over t of sum((p / tail - q) * max(L - t, 0) + q * max(t - L, 0))

Only scenarios that cross the threshold between the centre and the optimum have a term that is not zero, and leaving
terms out keeps the bound valid. A pass over all the scenarios has the last word.
"""

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

from allocation.core.arrays import Floats, Indices, Mask
from allocation.measures.tail import TVaR
from allocation.scenarios.losses import Losses, Weights
from optimiser.solver.cuts import CutBound
from optimiser.solver.form import Cut, Hinges, less_columns
from optimiser.solver.relaxation import Relaxation
from optimiser.solver.working_set import WorkingSet

#: Cuts give way to single scenarios after this many rounds, whatever their progress.
_MOST_CUTS = 150


class TailBound(CutBound):
    """``threshold`` is the column for t, and ``pool`` the one for the sum of the single scenarios' terms."""

    def __init__(self, measure: TVaR, losses: Losses, start: Floats, column: int, threshold: int, pool: int) -> None:
        super().__init__(measure, losses, start, column)
        self.threshold, self.pool, self._level = threshold, pool, measure.level
        self._kept = WorkingSet(losses, measure.level)
        self._in_tail = (1 - measure.level) * losses.count
        #: How many single scenarios are added at a time, at first.
        self._batch = min(2 * len(start) + 30, max(60, int(self._in_tail)))
        self._anchor: Cut | None = None
        self._hinges: list[tuple[Hinges, Indices, Floats]] = []
        #: The same losses in any unit. In the user's, a pass over the matrix also serves the mix's own figures.
        self.ranked_by = losses
        self._warm = False

    def start_near(self, amounts: Floats) -> None:
        super().start_near(amounts)
        self._warm = True

    def attach(self, relaxation: Relaxation) -> None:
        super().attach(relaxation)
        relaxation.size_as(self.pool, self._terms)
        relaxation.size_as(self.threshold, self._terms + np.abs(self.losses.shift))

    def detach(self) -> None:
        super().detach()
        self._relaxation.remove(hinges for hinges, _, _ in self._hinges)

    def restart(self, nearby: bool) -> None:
        super().restart(nearby)
        # The kept rows reach well below the optimum's tail, so a probe of a very large book can do without a pass.
        self._probing = nearby and self.losses.count * len(self._centre) > 20_000_000
        self._misses: list[float] = []
        if self._warm and not self.choosing:
            self._hinge_around(self._centre)
        self._warm = False

    def _cuts_will_do(self) -> bool:
        """Whether too many scenarios still cross the threshold for single ones to be worth their cost.

        A cut's miss is of second order in the distance from the optimum, and the part of the tail that changes is of
        first order.
        """
        # The first few cuts are cheap in a linear model, and move the centre a long way.
        if self._rounds <= 6 and not self._relaxation.form.cones:
            return True
        crossing = self._in_tail * max([0.0, *self._misses[-3:]]) ** 0.5
        # Single scenarios slow an integer solver far more than they do a linear or conic one.
        bearable = min(self._batch * (0.02 if self.choosing else 0.7), 200)
        return not self._misses or (crossing > bearable and len(self._misses) < _MOST_CUTS)

    def _checks(self) -> list[Callable[[Floats], Cut]]:
        if self._probing:
            return [self._quick_cut]
        return [self._quick_cut, self._exact_cut]

    def _quick_cut(self, amounts: Floats) -> Cut:
        return self._cut_from(*self._kept.tail(np.asarray(self._kept.block @ amounts)))

    def _cut_from(self, places: Indices, weights: Floats) -> Cut:
        on_mean = self.measure.per_certain_loss - 1
        gradient = self._kept.weighted_sum(places, weights) + self.losses.shift + on_mean * self.losses.mean
        rows = self._kept.rows[places]
        return self._cut(gradient, lambda: Weights(weights, rows, on_mean))

    def _exact_cut(self, amounts: Floats) -> Cut:
        if self._anchor is None and self._kept.overgrown:
            self._kept = WorkingSet(self.losses, self._level)
        self._kept.widen(self.ranked_by.unshifted_totals(amounts))
        cut = self._quick_cut(amounts)
        self._checked = amounts, self._height(cut, amounts)
        return cut

    def _separate(self, x: Floats, amounts: Floats, allowed: float) -> float:
        if self._anchor and self._rounds == 1 and self._moved_on(x, amounts):
            self.condense()
        if self._anchor is None and not (self._cuts_will_do() or self._probing):
            self._survey(amounts, allowed)
        if self._anchor is None and self._cuts_will_do():
            excess = super()._separate(x, amounts, allowed)
            self._misses.append(excess / self._spread(amounts, allowed))
            return excess
        # Where a round of the solver costs more than a pass over the matrix, it pays to make the pass every time.
        for cut_at in self._checks()[-1 if self.losses.count < 200 * self._batch else 0 :]:
            cut = cut_at(amounts)
            if (excess := self._height(cut, amounts) - allowed) > 0:
                self._add(cut)
                if self._anchor is None:
                    self._hinge_around(self._centre)
                else:
                    self._hinge_crossed(x, amounts)
                return excess
        self._centre = amounts
        return 0.0

    def _survey(self, amounts: Floats, allowed: float) -> None:
        """Single scenarios are worth choosing only near the true optimum. If the kept rows hid much, cut some more."""
        seen = self._height(self._quick_cut(amounts), amounts)
        hidden = (self._height(self._exact_cut(amounts), amounts) - seen) / self._spread(amounts, allowed)
        if hidden > max(self._misses[-3:]):
            self._misses = [hidden]

    def _spread(self, amounts: Floats, risk: float) -> float:
        expected = self.measure.per_certain_loss * float(self.losses.mean @ amounts)
        return abs(risk - expected) + 1e-10 * self.size_at(amounts, 0.0)

    @property
    def _held(self) -> int:
        return sum(len(rows) for _, rows, _ in self._hinges)

    def _moved_on(self, x: Floats, amounts: Floats) -> bool:
        """Whether a new solve has left the old centre so far behind that its scenarios are only a burden."""
        return self._held > 5 * self._batch or int((self._crossings(x, amounts) > 0).sum()) > self._batch

    def condense(self) -> None:
        # A short tail's rows are few, and are most of what an integer solver has to go on.
        if self._anchor is None or (self.choosing and self._in_tail <= self._batch):
            return
        self._relaxation.remove([self._anchor, *(hinges for hinges, _, _ in self._hinges)])
        self._cuts.remove(self._anchor)
        self._anchor, self._hinges = None, []

    def _hinge_around(self, centre: Floats) -> None:
        totals = np.asarray(self._kept.block @ centre)
        places, weights = self._kept.tail(totals)
        self._anchor = self._cut_from(places, weights)
        self._anchor.row[self.pool], self._anchor.pinned = 1, True
        self._drop_idle(10)
        self._add(self._anchor)
        self._at_centre, self._boundary = centre, float(totals[places].min())
        self._inside = places, weights
        self._hinged: Mask = np.zeros((2, self.losses.count), dtype=bool)
        distance = np.where(self._capacities() > 0, np.abs(totals - self._boundary), np.inf)
        self._hinge(distance)

    def _capacities(self) -> Floats:
        """The weight that each kept row may still gain by rising above the threshold, and lose by falling below it."""
        inside = np.zeros(len(self._kept.rows))
        inside[self._inside[0]] = self._inside[1]
        full = self._kept.probability() / (1 - self._level)
        capacities = np.array([full - inside, inside])
        return np.where(self._hinged[:, self._kept.rows] | (capacities < 1e-9 * full), 0.0, capacities)

    def _crossings(self, x: Floats, amounts: Floats) -> Floats:
        """How far each kept row that has no term yet is above the threshold, and below it."""
        above = np.asarray(self._kept.block @ amounts) - x[self.threshold]
        noise = 1e-11 * min(self.size_at(x, 0.0), 10.0)
        return np.where(self._capacities() > 0, np.array([above, -above]) - noise, 0.0)

    def _hinge_crossed(self, x: Floats, amounts: Floats) -> None:
        crossed = self._crossings(x, amounts)
        distance = np.abs(np.asarray(self._kept.block @ self._at_centre) - self._boundary)
        self._hinge(np.where(crossed > 0, distance / np.maximum(crossed, 1e-300) ** 0.5, np.inf))

    def _hinge(self, priority: Floats) -> None:
        """Add terms for a batch of rows and sides, lowest priority figure first."""
        flat = priority.ravel()
        chosen = np.flatnonzero(np.isfinite(flat))
        if len(chosen) > (batch := max(self._batch, self._held // 2)):
            chosen = chosen[np.argpartition(flat[chosen], batch)[:batch]]
        if not len(chosen):
            return
        side, places = np.divmod(chosen, priority.shape[1])
        sign, rows, capacity = 1.0 - 2 * side, self._kept.rows[places], self._capacities()[side, places]
        above = less_columns(sp.csr_array(self._kept.block[places]), self.threshold, self._relaxation.form.width)
        above.data *= np.repeat(sign, np.diff(above.indptr))
        hinges = Hinges(above, capacity, self.pool)
        self._hinged[side, rows] = True
        self._hinges.append((hinges, rows, sign))
        self._relaxation.add(hinges)

    def _dual_row(self) -> Floats:
        return sum(
            (np.asarray(hinges.duals @ hinges.rows) for hinges, _, _ in self._hinges if len(hinges.duals)),
            super()._dual_row(),
        )

    def _dual_shifts(self) -> list[Weights]:
        return [
            Weights(hinges.duals[sign == side] * side, rows[sign == side])
            for hinges, rows, sign in self._hinges
            if len(hinges.duals)
            for side in (1, -1)
        ]
