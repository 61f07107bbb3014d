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

from allocation.arrays import Block, Floats, Indices, Mask
from allocation.losses import Losses, Weights
from allocation.measures.ranks import tail, worst_rows
from allocation.measures.tail import TVaR
from optimiser.solver.cuts import CutBound
from optimiser.solver.form import Cut, Hinges
from optimiser.solver.relaxation import Relaxation

TUNE = {"lp": 25, "conic": 6, "batch": 2.0, "small": 4, "keep": 0.06, "order": 0}


class KeptRows:
    """The scenarios that have been in or near the tail, fetched once."""

    def __init__(self, losses: Losses, level: float) -> None:
        self._losses, self._mass = losses, 1 - level
        self.rows: Indices = np.zeros(0, dtype=np.intp)
        self.block: Block = np.zeros((0, len(losses.mean)))
        self._have = np.zeros(losses.count, dtype=bool)
        self._first = 0

    @property
    def overgrown(self) -> bool:
        return len(self.rows) > 2 * self._first + 2000

    def probability(self) -> Floats:
        given = self._losses.probability
        return np.full(len(self.rows), 1 / self._losses.count) if given is None else given[self.rows]

    def widen(self, totals: Floats) -> None:
        """Keep the tail of these totals, and a margin below it."""
        probability = self._losses.probability
        margin = min(2 * self._mass, TUNE["keep"]) * (0.5 if self._first else 1) + 20 / len(totals)
        mass = min(1.0, self._mass + margin)
        worst = worst_rows(totals, probability, mass)
        if len(worst) > 1.5 * mass * len(totals) + 1000:
            # Many rows are tied, as loss-free years are, and any of them will do.
            worst = worst[np.argsort(-totals[worst], kind="stable")]
            held = np.cumsum(self._losses.probabilities()[worst])
            worst = np.sort(worst[: np.searchsorted(held, mass) + 1])
        new = worst[~self._have[worst]]
        if not len(new):
            return
        block = self._losses.unshifted_rows(new)
        if self._first:
            both = [self.block, block]
            block = np.vstack(both) if isinstance(block, np.ndarray) else sp.csr_array(sp.vstack(both, format="csr"))
        self.rows, self.block, self._have[new] = np.concatenate([self.rows, new]), block, True
        self._first = self._first or len(new)

    def tail(self, totals: Floats) -> tuple[Indices, Floats]:
        """The tail's places among the kept rows, and its weights."""
        if self._losses.probability is None:
            return tail(totals, None, max(0.0, 1 - self._mass * self._losses.count / len(totals)))
        return tail(totals, self.probability(), 1 - self._mass)

    def weighted_sum(self, places: Indices, weights: Floats) -> Floats:
        if isinstance(self.block, np.ndarray) and 4 * len(places) < len(self.rows):
            return weights @ self.block.take(places, axis=0)
        spread = np.zeros(len(self.rows))
        spread[places] = weights
        return np.asarray(spread @ self.block)


class TailBound(CutBound):
    """``threshold`` is the column for t, and ``pool`` the one for the sum of the single scenarios' terms."""

    def __init__(self, measure: TVaR, losses: Losses, start: Floats, column: int, threshold: int, pool: int) -> None:
        super().__init__(measure, losses, start, column)
        self.threshold, self.pool, self._level = threshold, pool, measure.level
        self._kept = KeptRows(losses, measure.level)
        self._batch = int(TUNE["batch"] * len(start)) + 30
        self._rounds = 0
        self._anchor: Cut | None = None
        self._hinges: list[tuple[Hinges, Indices, Floats]] = []

    def attach(self, relaxation: Relaxation) -> None:
        super().attach(relaxation)
        few_rows = (1 - self._level) * self.losses.count <= TUNE["small"] * len(self._centre)
        self._patience = 0 if few_rows else TUNE["conic"] if relaxation.form.cones else TUNE["lp"]

    def restart(self) -> None:
        self._rounds = 0

    def _checks(self) -> list[Callable[[Floats], Cut]]:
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
            self._kept = KeptRows(self.losses, self._level)
        self._kept.widen(self.losses.totals(amounts))
        cut = self._quick_cut(amounts)
        self._checked = amounts, self._height(cut, amounts)
        return cut

    def _separate(self, x: Floats, amounts: Floats, allowed: float) -> float:
        self._rounds += 1
        if self._anchor and self._rounds == 1 and self._moved_on(x, amounts):
            self._release()
        if self._anchor is None and self._rounds <= self._patience:
            return super()._separate(x, amounts, allowed)
        # Where a round of the solver costs more than a pass over the matrix, it pays to make the pass every time.
        for cut_at in self._checks()[self.losses.count < 200 * self._batch :]:
            cut = cut_at(amounts)
            if (excess := self._height(cut, amounts) - allowed) > 0:
                self._add(cut)
                if self._anchor is None:
                    self._centre = self._centre if self._patience else amounts
                    self._hinge_around(self._centre)
                else:
                    self._hinge_crossed(x, amounts)
                return excess
        self._centre = amounts
        return 0.0

    def _moved_on(self, x: Floats, amounts: Floats) -> bool:
        """Whether a new solve has left the old centre so far behind that its scenarios are only a burden."""
        held = sum(len(rows) for _, rows, _ in self._hinges)
        return held > 8 * self._batch or int((self._crossings(x, amounts) > 0).sum()) > self._batch

    def _release(self) -> None:
        assert self._anchor is not None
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
        return np.where(self._capacities() > 0, np.array([above, -above]) - 1e-10, 0.0)

    def _hinge_crossed(self, x: Floats, amounts: Floats) -> None:
        crossed = self._crossings(x, amounts)
        distance = np.abs(np.asarray(self._kept.block @ self._at_centre) - self._boundary)
        key = -crossed if TUNE["order"] else distance / np.maximum(crossed, 1e-300) ** 0.5
        self._hinge(np.where(crossed > 0, key, np.inf))

    def _hinge(self, priority: Floats) -> None:
        """Add terms for a batch of rows and sides, lowest priority figure first."""
        flat = priority.ravel()
        chosen = np.flatnonzero(np.isfinite(flat))
        if len(chosen) > self._batch:
            chosen = chosen[np.argpartition(flat[chosen], self._batch)[: self._batch]]
        if not len(chosen):
            return
        side, places = np.divmod(chosen, priority.shape[1])
        sign, rows, capacity = 1.0 - 2 * side, self._kept.rows[places], self._capacities()[side, places]
        cells = sp.csr_array(self._kept.block[places])
        data = np.insert(cells.data, cells.indptr[1:], -1.0) * np.repeat(sign, np.diff(cells.indptr) + 1)
        indices = np.insert(cells.indices, cells.indptr[1:], self.threshold)
        shape = len(rows), self._relaxation.form.width
        hinges = Hinges(
            sp.csr_array((data, indices, cells.indptr + np.arange(len(rows) + 1)), shape), capacity, self.pool
        )
        self._hinged[side, rows] = True
        self._hinges.append((hinges, rows, sign))
        self._relaxation.add(hinges)

    def _dual_shifts(self) -> list[Weights]:
        return [
            Weights(hinges.duals[sign == side] * side, rows[sign == side])
            for hinges, rows, sign in self._hinges
            if len(hinges.duals)
            for side in (1, -1)
        ]
