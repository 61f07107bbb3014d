"""A book's losses, each multiplied by a figure that depends on its year and its line, with no copy made."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from allocation.core.arrays import Block, Floats, Indices, dense
from allocation.scenarios.losses import Losses, Weights
from allocation.scenarios.matrices.dense import ByRows


@dataclass(eq=False)
class ScaledMatrix(ByRows):
    """``losses * (by_line @ by_year).T``, cell by cell. The two factors share a short inner dimension."""

    losses: Losses
    by_year: Floats
    by_line: Floats

    def __post_init__(self) -> None:
        self.shape = self.losses.scenarios.shape

    @classmethod
    def of(cls, losses: Losses, by_year: Floats, by_line: Floats) -> "ScaledMatrix":
        """Factors that are the same every year are merged, since each one left costs a pass over the losses."""
        steady = (by_year == by_year[:, :1]).all(axis=1)
        merged = by_line[:, steady] @ by_year[steady, 0]
        by_year = np.vstack([np.ones(by_year.shape[1]), by_year[~steady]])
        return cls(losses, by_year, np.column_stack([merged, by_line[:, ~steady]]))

    def totals(self, amounts: Floats) -> Floats:
        if amounts.ndim > 1:
            return np.column_stack([self.totals(column) for column in amounts.T])
        return np.asarray(np.einsum("yk,ky->y", self.losses.totals(self.by_line * amounts[:, None]), self.by_year))

    def weighted_sum(self, weights: Floats, rows: Indices | None = None) -> Floats:
        by_year = self.by_year if rows is None else self.by_year[:, rows]
        sums = [self.losses.under(Weights(weights * factor, rows)) for factor in by_year]
        return np.asarray(np.einsum("kl,lk->l", sums, self.by_line))

    def rows(self, rows: Indices) -> Block:
        block = self.losses.unshifted_rows(rows)
        if isinstance(block, np.ndarray) or self.losses.shift.any():
            return np.asarray((dense(block) + self.losses.shift) * (self.by_line @ self.by_year[:, rows]).T)
        cells = block.tocoo()
        factor = np.einsum("ck,kc->c", self.by_line[cells.col], self.by_year[:, rows[cells.row]])
        return sp.csr_array((cells.data * factor, (cells.row, cells.col)), shape=cells.shape)

    def columns(self, columns: Indices) -> Floats:
        return np.asarray(self.losses.columns(columns) * (self.by_line[columns] @ self.by_year).T)
