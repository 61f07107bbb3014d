"""Rows as plain arrays. A solve stacks and scales hundreds of small sets, and scipy is slow to make each."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from allocation.core.arrays import Floats, Indices, Sparse


class Entries(NamedTuple):
    """The values row by row, their columns, and how many each row has."""

    values: Floats
    columns: NDArray[np.integer]
    lengths: NDArray[np.integer]

    @classmethod
    def of_cells(cls, cells: Floats) -> "Entries":
        used = cells != 0
        if used.all():
            count, width = cells.shape
            return cls(cells.ravel(), np.tile(np.arange(width), count), np.full(count, width))
        return cls(cells[used], used.nonzero()[1], used.sum(axis=1))

    @classmethod
    def of_matrix(cls, matrix: Sparse) -> "Entries":
        return cls(matrix.data, matrix.indices, matrix.indptr[1:] - matrix.indptr[:-1])

    @classmethod
    def stacked(cls, parts: Sequence["Entries"]) -> "Entries":
        return cls(*(np.concatenate(each) for each in zip(*parts, strict=True)))

    @property
    def rows(self) -> Indices:
        """The row of each value."""
        return np.arange(len(self.lengths)).repeat(self.lengths)

    @property
    def starts(self) -> Indices:
        return np.asarray(self.lengths.cumsum() - self.lengths)

    def matrix(self, width: int) -> Sparse:
        # scipy sorts a matrix's indices and values in place when it likes, so it shares neither with these.
        columns, ends = self.columns.astype(np.int32), np.zeros(len(self.lengths) + 1, dtype=np.int32)
        ends[1:] = self.lengths.cumsum()
        return sp.csr_array((self.values.copy(), columns, ends), shape=(len(self.lengths), width))
