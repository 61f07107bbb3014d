"""An event loss table, held sparse: what occurrence covers respond to."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from allocation.core.arrays import Indices, Sparse
from allocation.scenarios.matrices.dense import DenseMatrix
from allocation.scenarios.matrices.protocol import Matrix
from allocation.scenarios.matrices.sparse import SparseMatrix


@dataclass(frozen=True, eq=False)
class Events:
    """``losses`` has a row for each occurrence and a column for each line. ``year`` is each occurrence's scenario.

    Occurrences are sorted by year, and within a year stand in the order in which they happened.
    """

    losses: Sparse
    year: Indices

    def by_year(self, count: int) -> Matrix:
        """Each year's total by line: sparse, unless an array would be about as small."""
        cells = self.losses
        starts = cells.indptr[np.searchsorted(self.year, np.arange(count + 1))]
        yearly = sp.csr_array((cells.data, cells.indices, starts), shape=(count, cells.shape[1]), copy=True)
        if count * cells.shape[1] <= 3 * cells.nnz:
            return DenseMatrix(yearly.toarray())
        yearly.sum_duplicates()
        return SparseMatrix(yearly)
