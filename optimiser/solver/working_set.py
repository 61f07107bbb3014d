"""The few scenarios that the tail solver works on between passes over the whole matrix."""

import numpy as np
import scipy.sparse as sp

from allocation.core.arrays import Block, Floats, Indices, dense
from allocation.measures.ranks import tail, worst_rows
from allocation.scenarios.losses import Losses


class WorkingSet:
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
        margin = min(2 * self._mass, 0.06) * (0.5 if self._first else 1) + 20 / len(totals)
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
        if isinstance(block, np.ndarray):
            block = np.vstack([dense(self.block), block]) if self._first else block
        else:
            block = sp.csr_array(sp.vstack([sp.csr_array(self.block), block], format="csr"))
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
