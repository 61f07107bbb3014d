"""The few scenarios that the tail solver works on between passes over the whole matrix."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from allocation.core.arrays import Block, Floats, Indices, Mask, dense
from allocation.measures.ranks import tail, worst_rows
from allocation.scenarios.losses import Losses
from optimiser.solver.quadratic import Curvature

#: A tail of more rows than this changes by only a small part of itself from one round to the next.
LONG_TAIL = 3000
#: Weights that differ by less than this part of themselves differ only by rounding.
_SAME_WEIGHT = 1e-14
#: The curvature is estimated from this many rows at the tail's edge.
_AT_EDGE = 1000


@dataclass(frozen=True, eq=False)
class Ranking:
    """The kept rows' totals at some amounts, without the losses' shift."""

    amounts: Floats
    totals: Floats
    probability: Floats | None
    level: float

    @cached_property
    def tail(self) -> tuple[Indices, Floats]:
        """The tail's places among the kept rows, and its weights."""
        return tail(self.totals, self.probability, self.level)

    @cached_property
    def boundary(self) -> float:
        return float(self.totals[self.tail[0]].min())


class WorkingSet:
    """The scenarios that have been in or near the tail, fetched once."""

    def __init__(self, losses: Losses, level: float) -> None:
        self._losses, self._mass = losses, 1 - level
        self.rows: Indices = np.zeros(0, dtype=np.intp)
        self.block: Block = np.zeros((0, len(losses.mean)))
        self.probability: Floats = np.zeros(0)
        #: A dense block is the first rows of this, so that it can grow without being copied.
        self._room: Floats = np.zeros((0, len(losses.mean)))
        self._have = np.zeros(losses.count, dtype=bool)
        self._first = 0
        #: The kept rows that were well clear of those left out, when the set was last widened.
        self._clear: Mask = np.zeros(0, dtype=bool)
        self._latest: Ranking | None = None
        self._summed: tuple[Floats, Floats] | None = None

    @property
    def overgrown(self) -> bool:
        return len(self.rows) > 2 * self._first + 2000

    def at(self, amounts: Floats) -> Ranking:
        """The latest is kept, since each round asks several things of the same amounts."""
        if self._latest is None or not np.array_equal(self._latest.amounts, amounts):
            totals = np.asarray(self.block @ amounts)
            if self._losses.probability is None:
                level = max(0.0, 1 - self._mass * self._losses.count / len(totals))
                self._latest = Ranking(amounts, totals, None, level)
            else:
                self._latest = Ranking(amounts, totals, self.probability, 1 - self._mass)
        return self._latest

    def curvature(self, amounts: Floats, lines: Indices) -> Curvature | None:
        """TVaR's: the density of the total at the tail's edge, times the lines' covariance there, over the tail."""
        ranking = self.at(amounts)
        distance, count = np.abs(ranking.totals - ranking.boundary), min(_AT_EDGE, len(ranking.tail[0]) // 3)
        near = np.argpartition(distance, count)[:count]
        width, chances = 2 * distance[near].max(), self.probability[near]
        if not width:
            return None
        rows = dense(self.block[near][:, lines])
        rows = (rows - chances @ rows / chances.sum()) * np.sqrt(chances / width / self._mass)[:, None]
        return Curvature(lines, rows.T @ rows)

    def seems_enough(self, amounts: Floats) -> bool:
        """Whether the tail here draws on no row that was nearly left out. If so, those left out hardly matter."""
        return bool(len(self.rows)) and bool(self._clear[self.at(amounts).tail[0]].all())

    def is_enough(self, amounts: Floats, totals: Floats) -> bool:
        """Whether every row that was left out is below the tail, given all the scenarios' totals at these amounts."""
        edge = totals[self.rows[self.at(amounts).tail[0]]].min()
        above = np.flatnonzero(totals >= edge)
        missed, probability = above[~self._have[above]], self._losses.probability
        return not (len(missed) if probability is None else probability[missed].any())

    def widen(self, totals: Floats) -> None:
        """Keep the tail of these totals, and a margin below it."""
        probability = self._losses.probability
        margin = min(2 * self._mass, 0.06) * (0.5 if self._first else 1) + 20 / len(totals)
        mass = min(1.0, self._mass + margin)
        worst = worst_rows(totals, probability, mass)
        if len(worst) > 1.5 * mass * len(totals) + 1000:
            # Many rows are tied, as loss-free years are, and any of them will do.
            worst = worst[np.argsort(-totals[worst], kind="stable")]
            held = np.cumsum(self._losses.probabilities()[worst])
            worst = np.sort(worst[: np.searchsorted(held, mass) + 1])
        if len(new := worst[~self._have[worst]]):
            self._append(self._losses.unshifted_rows(new))
            self.rows, self._have[new] = np.concatenate([self.rows, new]), True
            count = len(self.rows)
            self.probability = np.full(count, 1 / len(totals)) if probability is None else probability[self.rows]
            self._first, self._latest = self._first or count, None
        place = int(len(worst) * margin / (self._mass + margin) / 3)
        self._clear = totals[self.rows] > np.partition(totals[worst], place)[place]

    def _append(self, block: Block) -> None:
        if not isinstance(block, np.ndarray):
            self.block = sp.csr_array(sp.vstack([sp.csr_array(self.block), block], format="csr"))
            return
        held, count = len(self.rows), len(self.rows) + len(block)
        if not held:
            self._room = block
        else:
            if count > len(self._room):
                self._room = np.empty((count + count // 8, block.shape[1]))
                self._room[:held] = dense(self.block)
            self._room[held:count] = block
        self.block = self._room[:count]

    def weighted_sum(self, places: Indices, weights: Floats) -> Floats:
        spread = np.zeros(len(self.rows))
        spread[places] = weights
        if len(places) <= LONG_TAIL:
            return self._sum(places, spread)
        before, total = self._summed or (np.zeros(0), np.zeros(self.block.shape[1]))
        change = spread.copy()
        change[: len(before)] -= before
        changed = np.flatnonzero(np.abs(change) > _SAME_WEIGHT * spread)
        total = total + self._sum(changed, change) if 2 * len(changed) < len(places) else self._sum(places, spread)
        self._summed = spread, total
        return total

    def _sum(self, places: Indices, spread: Floats) -> Floats:
        """``spread @ block``, where only the rows at these places have any weight."""
        if isinstance(self.block, np.ndarray) and 4 * len(places) < len(self.rows):
            return np.asarray(spread[places] @ self.block.take(places, axis=0))
        return np.asarray(spread @ self.block)
