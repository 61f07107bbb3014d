"""The few scenarios that the tail solver works on between passes over the whole matrix."""

from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from allocation.core.arrays import Block, Floats, Indices, Mask, dense
from allocation.measures.ranks import quick_tail, tail, worst_rows
from allocation.scenarios.losses import Losses
from optimiser.solver.quadratic import Curvature

#: A tail of more rows than this changes by only a small part of itself from one round to the next.
_SHORT_TAIL = 500
#: Weights that differ by less than this part of themselves differ only by rounding.
_SAME_WEIGHT = 1e-14
#: The curvature is estimated from this many rows at the tail's edge.
_AT_EDGE = 1000
#: It is estimated again once this part of the tail has changed.
_STALE = 0.08


@dataclass(frozen=True, eq=False)
class Ranking:
    """The kept rows' totals at some amounts, without the losses' shift."""

    amounts: Floats
    totals: Floats
    probability: Floats | None
    level: float
    #: Whether any of the rows that tie at the edge may stand for them all. A slope is then true, but not the even one.
    loose: bool = False

    @cached_property
    def tail(self) -> tuple[Indices, Floats]:
        """The tail's places among the kept rows, and its weights."""
        quick = quick_tail(self.totals, self.level, self.loose) if self.probability is None else None
        return quick or tail(self.totals, self.probability, self.level)

    @cached_property
    def boundary(self) -> float:
        return float(self.totals[self.tail[0]].min())

    def crossed_since(self, before: "Ranking") -> int:
        """How many rows have left the tail."""
        return int(np.count_nonzero(self.totals[before.tail[0]] < self.boundary))


class WorkingSet:
    """The scenarios that have been in or near the tail, fetched once."""

    def __init__(self, losses: Losses, level: float) -> None:
        self._losses, self._mass = losses, 1 - level
        self.rows: Indices = np.zeros(0, dtype=np.intp)
        self.block: Block = np.zeros((0, len(losses.mean)))
        self.probability: Floats = np.zeros(0)
        #: The weight of each row when the whole of it is in the tail.
        self.full_weights: Floats = np.zeros(0)
        #: A dense block is the first rows of this, so that it can grow without being copied.
        self._room: Floats = np.zeros((0, len(losses.mean)))
        self._have = np.zeros(losses.count, dtype=bool)
        self._first = 0
        #: The kept rows that were well clear of those left out, at some time when the set was widened.
        self._clear: Mask = np.zeros(0, dtype=bool)
        self._latest: Ranking | None = None
        #: The kept rows' probabilities and the measure's level, as if there were no other rows.
        self._among_kept: tuple[Floats | None, float] = None, level
        #: The last ranking whose slope was asked for, its weight on each kept row, and that slope.
        self._summed: tuple[Ranking, Floats, Floats] | None = None
        self._curved: tuple[Ranking, Curvature] | None = None

    def copy(self) -> "WorkingSet":
        """As it is now. Neither is changed by what the other then does."""
        other = copy(self)
        other._room = self.block if isinstance(self.block, np.ndarray) else self._room
        return other

    def on(self, losses: Losses, level: float) -> "WorkingSet | None":
        """The same rows, for losses that differ only by a shift or in their probabilities. None if they will not do."""
        if 1 - level != self._mass or not self._has_rows_of(losses):
            return None
        other, probability = self.copy(), losses.probability
        other._losses = losses
        if probability is None and self._losses.probability is None:
            return other
        if probability is not None:
            possible = (probability[self.rows] > 0).nonzero()[0]
            other.rows, other.block, other._clear = self.rows[possible], self.block[possible], self._clear[possible]
            other._room = other.block if isinstance(other.block, np.ndarray) else self._room
        if not len(other.rows):
            return None
        other._curved = other._summed = None
        other._count_rows()
        return other if other.probability.sum() > min(1.3 * self._mass, self._mass + 0.02) else None

    def _has_rows_of(self, losses: Losses) -> bool:
        """A copy of the book is treated as the book is, so that no figure's last digit depends on which is given."""
        own = self._losses
        if losses.count != own.count or not np.array_equal(losses.factor, own.factor):
            return False
        return losses.matrix is own.matrix or np.array_equal(dense(losses.unshifted_rows(self.rows)), dense(self.block))

    @property
    def overgrown(self) -> bool:
        return len(self.rows) > 2 * self._first + 2000

    def at(self, amounts: Floats, *, loose: bool = False) -> Ranking:
        """The latest is kept, since each round asks several things of the same amounts."""
        if self._latest is None or self._latest.amounts.tobytes() != amounts.tobytes():
            self._latest = Ranking(amounts, np.asarray(self.block @ amounts), *self._among_kept, loose)
        elif self._latest.loose and not loose:
            self._latest = replace(self._latest, loose=False)
        return self._latest

    def curvature_near(self, ranking: Ranking) -> Curvature | None:
        """In every line. It is rough at best, so the last serves until much of the tail has changed."""
        if self._curved and ranking.crossed_since(self._curved[0]) <= _STALE * len(ranking.tail[0]):
            return self._curved[1]
        return self.curvature(ranking.amounts, np.arange(len(ranking.amounts)))

    def curvature(self, amounts: Floats, lines: Indices) -> Curvature | None:
        """TVaR's: the density of the total at the tail's edge, times the lines' covariance there, over the tail."""
        ranking = self.at(amounts, loose=True)
        distance, count = np.abs(ranking.totals - ranking.boundary), min(_AT_EDGE, len(ranking.tail[0]) // 3)
        near = np.argpartition(distance, count)[:count]
        width, chances = 2 * distance[near].max(initial=0.0), self.probability[near]
        if not width:
            return None
        rows = dense(self.block[near])
        rows -= chances @ rows / chances.sum()
        rows *= np.sqrt(chances / width / self._mass)[:, None]
        if not np.array_equal(lines, np.arange(len(amounts))):
            rows = rows[:, lines]
            return Curvature(lines, rows.T @ rows)
        self._curved = ranking, Curvature(lines, rows.T @ rows)
        return self._curved[1]

    def seems_enough(self, amounts: Floats) -> bool:
        """Whether the tail here draws on no row that was nearly left out. If so, those left out hardly matter."""
        return bool(len(self.rows)) and not self.doubtful(amounts)

    def doubtful(self, amounts: Floats) -> int:
        """How many of the rows in the tail here were nearly left out."""
        return int(np.count_nonzero(~self._clear[self.at(amounts, loose=True).tail[0]]))

    def is_enough(self, amounts: Floats, totals: Floats) -> bool:
        """Whether every row that was left out is below the tail, given all the scenarios' totals at these amounts."""
        edge = totals[self.rows[self.at(amounts).tail[0]]].min()
        above = (totals >= edge).nonzero()[0]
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
            self.rows = np.concatenate([self.rows, new])
            self._count_rows()
        place = int(len(worst) * margin / (self._mass + margin) / 3)
        clear = totals[self.rows] > np.partition(totals[worst], place)[place]
        clear[: len(self._clear)] |= self._clear
        self._clear = clear

    def _count_rows(self) -> None:
        """Bring up to date all that follows from which rows are kept."""
        count, probability, total = len(self.rows), self._losses.probability, self._losses.count
        self._have = np.zeros(total, dtype=bool)
        self._have[self.rows] = True
        self.probability = np.full(count, 1 / total) if probability is None else probability[self.rows]
        self.full_weights = self.probability / self._mass
        held = count / total if probability is None else float(self.probability.sum())
        self._among_kept = None if probability is None else self.probability / held, max(0.0, 1 - self._mass / held)
        self._first, self._latest = self._first or count, None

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

    def slope(self, ranking: Ranking) -> Floats:
        """The tail's weighted sum of the rows. Little of a long tail changes, so only that part is summed again."""
        if self._summed and self._summed[0] is ranking:
            return self._summed[2]
        (places, weights), spread = ranking.tail, np.zeros(len(self.rows))
        spread[places] = weights
        total = None
        if self._summed and len(places) > _SHORT_TAIL:
            _, before, total = self._summed
            change = spread.copy()
            change[: len(before)] -= before
            changed = (np.abs(change) > _SAME_WEIGHT * spread).nonzero()[0]
            total = total + self._sum(changed, change) if 2 * len(changed) < len(places) else None
        self._summed = ranking, spread, self._sum(places, spread) if total is None else total
        return self._summed[2]

    def _sum(self, places: Indices, spread: Floats) -> Floats:
        """``spread @ block``, where only the rows at these places have any weight."""
        if isinstance(self.block, np.ndarray) and 4 * len(places) < len(self.rows):
            return np.asarray(spread[places] @ self.block.take(places, axis=0))
        return np.asarray(spread @ self.block)
