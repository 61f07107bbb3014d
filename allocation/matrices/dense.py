"""A scenario matrix held as an array: float64 or narrower, in memory or memory-mapped, and never copied."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from allocation.arrays import Floats, Indices

# Narrow cells are widened a block at a time, small enough to stay in the processor's cache.
_BLOCK_CELLS = 1 << 17


def row_blocks(rows: int, columns: int) -> Iterator[slice]:
    step = max(64, _BLOCK_CELLS // columns)
    return (slice(start, min(start + step, rows)) for start in range(0, rows, step))


class DenseMatrix:
    def __init__(self, cells: NDArray[Any]) -> None:
        self._cells = np.asarray(cells)
        self._direct = cells.dtype == np.float64 and (cells.flags.c_contiguous or cells.flags.f_contiguous)

    @property
    def shape(self) -> tuple[int, int]:
        return self._cells.shape[0], self._cells.shape[1]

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

    def rows(self, rows: Indices) -> Floats:
        if self._cells.flags.c_contiguous:
            return np.asarray(self._cells.take(rows, axis=0), dtype=np.float64)
        return self._wide(rows)

    def columns(self, columns: Indices) -> Floats:
        return np.asarray(self._cells[:, columns], dtype=np.float64)

    def covariance(self, probability: Floats | None) -> Floats:
        count, width = self.shape
        weights = np.full(count, 1 / count) if probability is None else probability
        mean = self.weighted_sum(weights)
        total = np.zeros((width, width))
        for block in row_blocks(count, min(width, 64)):
            spread = (self._wide(block) - mean) * np.sqrt(weights[block])[:, None]
            total += spread.T @ spread
        return total
