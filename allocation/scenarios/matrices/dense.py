"""A scenario matrix held as an array: float64 or narrower, in memory or memory-mapped, and never copied."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from allocation.core.arrays import Block, Floats, Indices, dense

#: A block that stays in the processor's cache. Narrow cells are widened so many at a time.
CACHED_CELLS = 1 << 17
_WIDE = 2048


def row_blocks(rows: int, columns: int) -> Iterator[slice]:
    step = max(64, CACHED_CELLS // columns)
    return (slice(start, min(start + step, rows)) for start in range(0, rows, step))


def scatter(rows: Callable[[Indices], Block], weights: Floats, mean: Floats) -> Floats:
    """The weighted sum of the rows' outer products about the mean. Centring first keeps a small spread exact."""
    total, used = np.zeros((len(mean), len(mean))), np.flatnonzero(weights)
    for block in row_blocks(len(used), min(len(mean), 64)):
        spread = dense(rows(used[block])) - mean
        spread *= np.sqrt(weights[used[block]])[:, None]
        total += spread.T @ spread
    return total


class ByRows(ABC):
    """A matrix whose covariance is worked out from its rows, a block at a time."""

    shape: tuple[int, int]

    @abstractmethod
    def weighted_sum(self, weights: Floats, rows: Indices | None = None) -> Floats: ...

    @abstractmethod
    def rows(self, rows: Indices) -> Block: ...

    def covariance(self, probability: Floats | None) -> Floats:
        weights = np.full(self.shape[0], 1 / self.shape[0]) if probability is None else probability
        return self._scatter(weights, self.weighted_sum(weights))

    def _scatter(self, weights: Floats, mean: Floats) -> Floats:
        return scatter(self.rows, weights, mean)


class DenseMatrix(ByRows):
    def __init__(self, cells: NDArray[Any]) -> None:
        self._cells = np.asarray(cells)
        self._direct = cells.dtype == np.float64 and (cells.flags.c_contiguous or cells.flags.f_contiguous)
        self.by_column = bool(cells.flags.f_contiguous)
        self.shape = (cells.shape[0], cells.shape[1])

    @property
    def cells(self) -> NDArray[Any]:
        """The array itself, which must not be written to."""
        return self._cells

    def _wide(self, rows: slice | Indices) -> Floats:
        return np.asarray(self._cells[rows], dtype=np.float64)

    def totals(self, amounts: Floats) -> Floats:
        if self._direct:
            return np.asarray(self._cells @ amounts)
        totals = np.empty((self.shape[0], *amounts.shape[1:]))
        for block in row_blocks(*self.shape):
            totals[block] = self._wide(block) @ amounts
        return totals

    def weighted_sum(self, weights: Floats, rows: Indices | None = None) -> Floats:
        if rows is None and self._direct:
            return np.asarray(weights @ self._cells)
        total = np.zeros(self.shape[1])
        for block in row_blocks(len(weights), self.shape[1]):
            total += weights[block] @ self._wide(block if rows is None else rows[block])
        return total

    def sums(self) -> Floats:
        """Each column's total."""
        (count, width), fold = self.shape, _WIDE // self.shape[1]
        if not (self._direct and self._cells.flags.c_contiguous and fold > 1 and count > _WIDE):
            return self.weighted_sum(np.ones(count))
        # BLAS shares columns among its threads, so a tall matrix is read as a wide one, many rows side by side.
        whole = count - count % fold
        folded = np.ones(whole // fold) @ self._cells[:whole].reshape(-1, fold * width)
        return np.asarray(folded.reshape(fold, width).sum(axis=0) + self._cells[whole:].sum(axis=0))

    def weighted_sums(self, weights: Floats) -> Floats:
        """``weights @ matrix``, for a few rows of weights."""
        if self._direct:
            return np.asarray(weights @ self._cells)
        sums = np.zeros((len(weights), self.shape[1]))
        for block in row_blocks(*self.shape):
            sums += weights[:, block] @ self._wide(block)
        return sums

    def rows(self, rows: Indices) -> Floats:
        if self._cells.flags.c_contiguous:
            return np.asarray(self._cells.take(rows, axis=0), dtype=np.float64)
        return self._wide(rows)

    def columns(self, columns: Indices) -> Floats:
        return np.asarray(self._cells[:, columns], dtype=np.float64)


class ColumnMatrix(ByRows):
    """A matrix held as a separate array for each column, as a DataFrame read from a file usually is."""

    def __init__(self, columns: list[NDArray[Any]]) -> None:
        self._columns = columns
        self.shape = (len(columns[0]), len(columns))

    def totals(self, amounts: Floats) -> Floats:
        totals = np.zeros((self.shape[0], *amounts.shape[1:]))
        for block in row_blocks(self.shape[0], 16):
            for start in range(0, self.shape[1], 16):
                cells = np.array([column[block] for column in self._columns[start : start + 16]], dtype=np.float64)
                totals[block] += cells.T @ amounts[start : start + 16]
        return totals

    def weighted_sum(self, weights: Floats, rows: Indices | None = None) -> Floats:
        return np.array([weights @ (column if rows is None else column[rows]) for column in self._columns])

    def rows(self, rows: Indices) -> Floats:
        return np.stack([column[rows] for column in self._columns], axis=1, dtype=np.float64)

    def columns(self, columns: Indices) -> Floats:
        chosen = np.array([self._columns[index] for index in columns.tolist()], dtype=np.float64)
        return chosen.reshape(len(columns), self.shape[0]).T
