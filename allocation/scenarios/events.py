"""An event loss table, held sparse: what occurrence covers respond to."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from allocation.core.arrays import Floats, Indices, Sparse
from allocation.scenarios.matrices.dense import DenseMatrix
from allocation.scenarios.matrices.protocol import Matrix
from allocation.scenarios.matrices.sparse import SparseMatrix

#: The peril of losses that belong to no event, and that of an event which names none.
YEARLY, UNNAMED = "attritional", "event"


def peril_key(name: str) -> str:
    """Perils match in any case."""
    return " ".join(name.casefold().split())


@dataclass(frozen=True, eq=False)
class EventRows:
    """The table's own rows: what covers on each risk, or on some perils, respond to.

    Rows of one occurrence that share a ``label`` are one risk, and a row with none (-1) is a risk by itself. ``peril``
    is a place in ``perils``. ``sum_insured`` is NaN where it is not known.
    """

    occurrence: Indices
    line: Indices
    loss: Floats
    peril: Indices
    perils: tuple[str, ...] = (UNNAMED,)
    label: Indices | None = None
    sum_insured: Floats | None = None

    @cached_property
    def risk(self) -> Indices:
        """Each row's risk, numbered from 0 through the whole table."""
        risk = np.arange(len(self.loss))
        if self.label is not None:
            named = np.flatnonzero(self.label >= 0)
            key = self.occurrence[named] * (int(self.label.max(initial=0)) + 1) + self.label[named]
            _, first, place = np.unique(key, return_index=True, return_inverse=True)
            risk[named] = named[first][place]
        return risk


@dataclass(frozen=True, eq=False)
class Events:
    """``losses`` has a row for each occurrence and a column for each line. ``year`` is each occurrence's scenario.

    Occurrences are sorted by year, and within a year stand in the order in which they happened. ``rows`` are kept where
    they say more than ``losses`` does.
    """

    losses: Sparse
    year: Indices
    rows: EventRows | None = None

    @cached_property
    def in_rows(self) -> EventRows:
        if self.rows is not None:
            return self.rows
        cells = self.losses.tocoo()
        occurrence, line = cells.row.astype(np.intp), cells.col.astype(np.intp)
        return EventRows(occurrence, line, cells.data, np.zeros(len(line), dtype=np.intp))

    @property
    def perils(self) -> tuple[str, ...]:
        return (UNNAMED,) if self.rows is None else self.rows.perils

    @cached_property
    def mixes_perils(self) -> bool:
        """Whether any occurrence has losses from two perils."""
        if self.rows is None:
            return False
        one = np.zeros(len(self.year), dtype=np.intp)
        one[self.rows.occurrence] = self.rows.peril
        return bool((one[self.rows.occurrence] != self.rows.peril).any())

    def with_losses(self, losses: Sparse) -> "Events":
        """The same events at other sizes. The rows of an occurrence and a line move in proportion."""
        if self.rows is None or not len(self.rows.loss):
            return replace(self, losses=losses)
        before, after = (np.asarray(table[self.rows.occurrence, self.rows.line]) for table in (self.losses, losses))
        growth = np.divide(after, before, out=np.ones(len(before)), where=before != 0)
        return Events(losses, self.year, replace(self.rows, loss=self.rows.loss * growth))

    def by_year(self, count: int) -> Matrix:
        """Each year's total by line: sparse, unless an array would be about as small."""
        cells = self.losses
        starts = cells.indptr[np.searchsorted(self.year, np.arange(count + 1))]
        yearly = sp.csr_array((cells.data, cells.indices, starts), shape=(count, cells.shape[1]), copy=True)
        if count * cells.shape[1] <= 3 * cells.nnz:
            return DenseMatrix(yearly.toarray())
        yearly.sum_duplicates()
        return SparseMatrix(yearly)
