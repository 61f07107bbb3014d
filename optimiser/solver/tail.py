"""TVaR and XTVaR, exactly, from a few of the worst scenarios.

Cuts and Newton's method, on the kept rows, find the neighbourhood of the optimum. Single scenarios then finish it:
with q the tail weights at some nearby centre and t a free threshold,

    TVaR = q @ L + min over t of sum((p / tail - q) * max(L - t, 0) + q * max(t - L, 0))

Only scenarios that cross the threshold between the centre and the optimum have a term that is not zero, and leaving
terms out keeps the bound valid. A pass over all the scenarios has the last word.
"""

from collections.abc import Callable

import numpy as np

from allocation.core.arrays import Floats, Indices, Mask
from allocation.measures.tail import TVaR
from allocation.scenarios.losses import Losses, Weights
from optimiser.solver.cuts import CutBound
from optimiser.solver.form import CostAndBounds, Cut, Hinges
from optimiser.solver.quadratic import quadratic_step
from optimiser.solver.relaxation import Relaxation
from optimiser.solver.working_set import WorkingSet

#: Cuts give way to single scenarios after this many rounds, whatever their progress.
_MOST_CUTS = 150
#: Single scenarios are given up when a new solve has more than this many batches of them cross the threshold.
_MOST_BATCHES = 2
#: From a centre that was near, Newton's method is quicker than cuts even on a tail of only this many scenarios.
_SMOOTH_TAIL = 500
#: Among cones, it is quicker only on a tail of this many.
_LONG_TAIL = 3000
#: Along a frontier, this many lines on their bounds are given the chance to leave them.
_SPARE_LINES = 10
#: Newton's method starts in this round, has this many steps, and is not tried on more lines than this.
_BEFORE_NEWTON, _MOST_STEPS, _MOST_LINES = 2, 10, 200
#: A first guess at the profit that a unit of risk earns. A step is tried at up to so many prices, until two agree.
USUAL_PRICE, _MOST_PRICES, _SAME_PRICE = 0.2, 5, 0.3
#: Among integer choices, a cut is dropped once it has not bound in this many solves.
_IDLE_BRANCHES = 200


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
        self._hinges: list[tuple[Hinges, Indices]] = []
        #: The same losses in any unit, and the solver's unit in that one. In the user's, a pass over the matrix also
        #: serves the mix's own figures.
        self.ranked_by, self.unit = losses, 1.0
        self._warm = False
        #: The last two answers, each after its risk.
        self._answers: list[tuple[float, Floats]] = []

    def start_near(self, amounts: Floats) -> None:
        super().start_near(amounts)
        self._warm = True

    def attach(self, relaxation: Relaxation) -> None:
        super().attach(relaxation)
        relaxation.size_as(self.pool, self._terms)
        relaxation.size_as(self.threshold, self._terms + np.abs(self.losses.shift))

    def detach(self) -> None:
        super().detach()
        self._relaxation.remove(hinges for hinges, _ in self._hinges)

    def restart(self, task: CostAndBounds, nearby: bool) -> None:
        self._begin(task, nearby)
        warm, self._warm = self._warm, False
        if self.choosing or nearby:
            return
        price, lines = self._price or float(task.cost[self.column]) or USUAL_PRICE, self._movable()
        if (expected := self._expected(task)) is not None:
            self.condense()
            self._drop_idle(0)
            self._centre, lines = expected, self._likely_to_move()
        elif not warm or self._anchor:
            return
        x = np.clip(np.append(self._centre, np.zeros(len(task.cost) - len(self._centre))), task.lower, task.upper)
        if not ((expected is not None or self._is_smooth) and self._close_in(x, price, lines, afar=False)):
            self._hinge_around(self._centre, self._batch * 3 // 5)

    def _begin(self, task: CostAndBounds, nearby: bool) -> None:
        super().restart(task, nearby)
        # The kept rows reach well below the optimum's tail, so a probe of a very large book can do without a pass.
        self._probing = nearby and self.losses.count * len(self._centre) > 20_000_000
        self._misses: list[float] = []

    @property
    def _is_smooth(self) -> bool:
        """Whether Newton's method is quicker than cuts. Its steps cost more with many lines, or with cones."""
        return self._in_tail > (_LONG_TAIL if self._relaxation.form.cones else 120 + len(self._centre) ** 2 / 15)

    def _movable(self) -> Indices:
        return np.flatnonzero((self._task.lower < self._task.upper)[: len(self._centre)])

    def _likely_to_move(self) -> Indices:
        """The lines that were between their bounds in the last solve, or were nearest to leaving them."""
        assert self._relaxation.last_answer is not None
        held_by = np.abs(self._relaxation.last_answer.reduced[: len(self._centre)]) / self._relaxation.form.money
        return np.argsort(held_by, kind="stable")[: np.count_nonzero(held_by < 1e-9) + _SPARE_LINES]

    def _expected(self, task: CostAndBounds) -> Floats | None:
        """Where the limit on this risk takes one more step of the same kind, as along a frontier, so will the mix."""
        if len(self._answers) < 2 or self._relaxation.form.cones:
            return None
        (first_risk, first), (last_risk, last) = self._answers
        step, next_step = last_risk - first_risk, float(task.upper[self.column]) - last_risk
        if not 0.2 * step**2 < step * next_step < 2.5 * step**2:
            return None
        expected = np.clip(last + next_step / step * (last - first), task.lower[: len(last)], task.upper[: len(last)])
        # A short tail's rows serve from one end of a frontier to the other, and the solver stays warm on them.
        return np.asarray(expected) if self._in_tail > 2 * self._batch else None

    def _newton_step(self, x: Floats, lines: Indices, price: float) -> tuple[Floats, float] | None:
        """The next point, and the risk's price there. The step is taken again if that price belies the one assumed."""
        rows = self._relaxation.rows
        if (curvature := self._kept.curvature(x[: len(self._centre)], lines)) is None:
            return None
        own = set(self._cuts)
        places = rows.piece_places()[[piece in own for piece in rows.pieces]]
        for _ in range(_MOST_PRICES):
            if (step := quadratic_step(rows, self._task, x, curvature, price, roughly=True)) is None:
                return None
            assumed, price = price, max(float(step.duals[places].sum()), price / 10)
            if abs(price - assumed) < _SAME_PRICE * assumed:
                return step.point, price
        return None

    def settle(self, x: Floats) -> None:
        amounts = x[: len(self._centre)]
        if self._checked and np.array_equal(amounts, self._checked[0]):
            self._answers = [*self._answers[-1:], (self._checked[1], amounts)]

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
        ranking, on_mean = self._kept.at(amounts), self.measure.per_certain_loss - 1
        places, weights = ranking.tail
        gradient = self._kept.slope(ranking) + self.losses.shift + on_mean * self.losses.mean
        rows = self._kept.rows[places]
        return self._cut(gradient, lambda: Weights(weights, rows, on_mean))

    def _exact_cut(self, amounts: Floats) -> Cut:
        if self._anchor is None and self._kept.overgrown:
            self._kept = WorkingSet(self.losses, self._level)
        totals = self.ranked_by.unshifted_totals(amounts)
        if not (self._kept.seems_enough(amounts) and self._kept.is_enough(amounts, totals)):
            self._kept.widen(totals)
        cut = self._quick_cut(amounts)
        self._checked = amounts, self._height(cut, amounts)
        return cut

    def _separate(self, x: Floats, amounts: Floats, allowed: float) -> float:
        price, smooth = self._price, self._rounds == _BEFORE_NEWTON and self._is_smooth
        if self._anchor and self._rounds == 1 and self._moved_on(x, amounts):
            self.condense()
            smooth = self._is_smooth or self._in_tail > _SMOOTH_TAIL
        if self._anchor is None and smooth:
            cut = self._quick_cut(amounts)
            excess = self._height(cut, amounts) - allowed
            if excess > 0 and self._close_in(x, price, self._movable(), afar=True):
                self._add(cut)
                return excess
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
                    self._hinge_around(self._centre, self._batch)
                else:
                    self._hinge_crossed(x, amounts)
                return excess
        self._centre = amounts
        return 0.0

    def _close_in(self, x: Floats, price: float, lines: Indices, *, afar: bool) -> bool:
        """Whether Newton's method, for which a long tail is smooth enough, has found a centre for single scenarios.

        From ``afar``, the kept rows are brought up to date on the way.
        """
        centre, count = self._centre, len(self._centre)
        if self._probing or self.choosing or not price or not 0 < len(lines) <= _MOST_LINES:
            return False
        self._add_all([self._quick_cut(centre)])
        x = np.concatenate([centre, x[count:]])
        for _ in range(_MOST_STEPS):
            before = self._kept.at(centre)
            if (step := self._newton_step(x, lines, price)) is None:
                return False
            x, price = step
            centre = x[:count]
            after = self._kept.at(centre)
            crossed = after.crossed_since(before)
            # A pass is worth most once the steps are short, since the rows that it brings then serve to the end.
            passing = afar and crossed < max(0.05 * self._in_tail, self._batch) and not self._kept.seems_enough(centre)
            if passing:
                self._add_all([self._exact_cut(centre)])
                continue
            room = np.minimum(centre - self._task.lower[:count], self._task.upper[:count] - centre)
            # At the optimum, about one scenario sits on the threshold for each line that is between its bounds.
            on_threshold = int(np.count_nonzero(room > 1e-6))
            if crossed < min(self._batch, 3 * on_threshold + 5):
                self._centre = centre
                self._hinge_around(centre, min(self._batch, 4 * on_threshold + 20))
                return True
            self._add_all([self._quick_cut(centre)])
        return False

    def _survey(self, amounts: Floats, allowed: float) -> None:
        """Single scenarios are worth choosing only near the true optimum. If the kept rows hid much, cut some more."""
        if self._kept.seems_enough(amounts):
            return
        seen = self._height(self._quick_cut(amounts), amounts)
        hidden = (self._height(self._exact_cut(amounts), amounts) - seen) / self._spread(amounts, allowed)
        if hidden > max(self._misses[-3:]):
            self._misses = [hidden]

    def _spread(self, amounts: Floats, risk: float) -> float:
        expected = self.measure.per_certain_loss * float(self.losses.mean @ amounts)
        return abs(risk - expected) + 1e-10 * self.size_at(amounts, 0.0)

    @property
    def _held(self) -> int:
        return sum(len(rows) for _, rows in self._hinges)

    def _moved_on(self, x: Floats, amounts: Floats) -> bool:
        """Whether a new solve has left the old centre so far behind that its scenarios are only a burden."""
        return self._held > 5 * self._batch or len(self._crossings(x, amounts)[0]) > _MOST_BATCHES * self._batch

    def sharpen(self, x: Floats, rise: float) -> None:
        if not (price := self._price):
            return
        amounts = x[: len(self._centre)]
        cut = self._quick_cut(amounts)
        if price * (self._height(cut, amounts) - x[self.column]) > rise:
            if len(self._cuts) % 16 == 15:
                self._drop(_IDLE_BRANCHES)
            self._add(cut)

    def condense(self) -> None:
        # A short tail's rows are few, and are most of what an integer solver has to go on.
        if self._anchor is None or (self.choosing and self._in_tail <= self._batch):
            return
        self._relaxation.remove([self._anchor, *(hinges for hinges, _ in self._hinges)])
        self._cuts.remove(self._anchor)
        self._anchor, self._hinges = None, []

    def _hinge_around(self, centre: Floats, batch: int) -> None:
        ranking = self._kept.at(centre)
        places, weights = ranking.tail
        self._anchor = self._quick_cut(centre)
        self._anchor.row[self.pool], self._anchor.pinned = 1, True
        self._drop_idle(10)
        self._add(self._anchor)
        self._at_centre, self._boundary = centre, ranking.boundary
        self._distance = np.abs(ranking.totals - ranking.boundary)
        inside, full = np.zeros(len(ranking.totals)), self._kept.full_weights
        inside[places] = weights
        #: The weight that each kept row may gain by rising above the threshold, and lose by falling below it, for as
        #: long as it has no term for that.
        self._capacities = np.array([full - inside, inside])
        self._capacities[self._capacities < 1e-9 * full] = 0
        sides, places = _where(self._capacities > 0)
        self._hinge(sides, places, self._distance[places], batch)

    def _crossings(self, x: Floats, amounts: Floats) -> tuple[Indices, Indices, Floats]:
        """The kept rows that have crossed the threshold and have no term yet: their sides, their places and how far."""
        if (known := len(self._distance)) < len(self._kept.rows):
            full = self._kept.full_weights[known:]
            self._capacities = np.hstack([self._capacities, [full, np.zeros(len(full))]])
            at_centre = np.asarray(self._kept.block[known:] @ self._at_centre)
            self._distance = np.append(self._distance, np.abs(at_centre - self._boundary))
        above = self._kept.at(amounts).totals - x[self.threshold]
        noise = 1e-11 * min(self.size_at(x, 0.0), 10.0)
        sides, places = _where((self._capacities > 0) & np.array([above > noise, above < -noise]))
        return sides, places, np.abs(above[places]) - noise

    def _hinge_crossed(self, x: Floats, amounts: Floats) -> None:
        sides, places, crossed = self._crossings(x, amounts)
        self._hinge(sides, places, self._distance[places] / np.sqrt(crossed), max(self._batch, self._held // 2))

    def _hinge(self, sides: Indices, places: Indices, priority: Floats, batch: int) -> None:
        """Add terms for a batch of these rows and sides, lowest priority figure first."""
        if len(places) > batch:
            chosen = np.argpartition(priority, batch)[:batch]
            sides, places = sides[chosen], places[chosen]
        if not len(places):
            return
        sign, rows, capacity = np.where(sides, -1.0, 1.0), self._kept.rows[places], self._capacities[sides, places]
        hinges = Hinges(self._kept.block[places], sign, self.threshold, capacity, self.pool)
        self._capacities[sides, places] = 0
        self._hinges.append((hinges, rows))
        self._relaxation.add(hinges)

    def _dual_row(self) -> Floats:
        row = super()._dual_row()
        for hinges, _ in self._hinges:
            if len(hinges.duals):
                row[: len(self._centre)] += np.asarray((hinges.duals * hinges.signs) @ hinges.rows)
                row[self.threshold] -= hinges.duals @ hinges.signs
        return row

    def _dual_shifts(self) -> list[Weights]:
        return [
            Weights(hinges.duals[hinges.signs == side] * side, rows[hinges.signs == side])
            for hinges, rows in self._hinges
            if len(hinges.duals)
            for side in (1, -1)
        ]


def _where(by_side: Mask) -> tuple[Indices, Indices]:
    """As ``np.nonzero``, which is several times slower on a table than on a list."""
    sides, places = np.divmod(np.flatnonzero(by_side), by_side.shape[1])
    return sides, places
