"""A book's years at one mix, cut into the pieces that covers can tell apart."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from allocation.book import Book
from allocation.core.arrays import Floats, Indices, Sparse
from allocation.core.memory import require_memory
from allocation.reinsurance.inuring import InuringOrder
from allocation.reinsurance.scaled_matrix import ScaledMatrix
from allocation.scenarios.losses import Weights
from allocation.scenarios.matrices.composite import Added
from allocation.scenarios.matrices.protocol import Matrix
from allocation.scenarios.matrices.sparse import SparseMatrix

#: About how many tables by cell and piece are held at once.
_TABLES = 8


@dataclass(frozen=True, eq=False)
class SubjectLosses:
    """First, what is left of each year; then each event that is large enough to reach an occurrence layer.

    A cover takes one fraction of all the losses in a cell of a piece, so tables here have a row a cell and a column a
    piece, however many lines there are. ``events`` holds the large events by line, at scale 1, and ``large`` their
    places in the book's table.
    """

    book: Book
    inuring: InuringOrder
    scale: Floats
    large: Indices
    events: Sparse
    event_year: Indices
    _tables: dict[bytes, Floats] = field(default_factory=dict)

    @classmethod
    def cut(cls, book: Book, inuring: InuringOrder, scale: Floats) -> "SubjectLosses":
        lowest: dict[bytes, tuple[Floats, float]] = {}
        for treaty, lines in zip(inuring.treaties, inuring.lines, strict=True):
            threshold = treaty.event_threshold
            if threshold is not None and threshold < lowest.get(lines.tobytes(), (None, np.inf))[1]:
                lowest[lines.tobytes()] = np.abs(scale * lines), threshold
        if book.events is None or not lowest:
            none = np.array([], dtype=np.intp)
            return cls(book, inuring, scale, none, sp.csr_array((0, len(scale))), none)
        table = book.events.losses
        sizes = abs(table) if table.data.min(initial=0) < 0 else table
        reaching = [np.asarray(sizes @ amounts) > attachment for amounts, attachment in lowest.values()]
        large = np.flatnonzero(np.any(reaching, axis=0))
        return cls(book, inuring, scale, large, sp.csr_array(table[large]), book.events.year[large])

    @property
    def years(self) -> int:
        return self.book.losses.count

    @cached_property
    def year(self) -> Indices:
        """Each piece's year."""
        return np.concatenate([np.arange(self.years), self.event_year])

    def by_year(self, amounts: Floats) -> Floats:
        """An amount for each piece, summed within years."""
        return amounts[: self.years] + np.bincount(self.event_year, amounts[self.years :], self.years)

    @cached_property
    def loss(self) -> Floats:
        """The gross loss that covers respond to."""
        return self.by_cell(self.scale)

    def by_cell(self, amounts: Floats) -> Floats:
        """The losses of so much of each line."""
        if amounts.tobytes() not in self._tables:
            self._tables[amounts.tobytes()] = self._sum_cells(amounts)
        return self._tables[amounts.tobytes()]

    def _sum_cells(self, amounts: Floats) -> Floats:
        by_cell = self.inuring.members * amounts[:, None]
        require_memory(
            len(self.year) * (_TABLES * by_cell.shape[1] + 3 * len(self.inuring.covers)),
            "Working out these covers' recoveries",
            "Compare fewer covers at a time, or use fewer years.",
        )
        table = np.empty((by_cell.shape[1], len(self.year)))
        table[:, : self.years] = self.book.losses.totals(by_cell).T
        table[:, self.years :] = np.asarray(self.events @ by_cell).T
        for row in table:
            row[: self.years] -= np.bincount(self.event_year, row[self.years :], self.years)
        return table

    def expected_by_line(self, cells: Indices, pieces: Indices, fraction: Floats) -> Floats:
        """Each line's expected loss, counting only a fraction of it in some cells of some pieces, which are sorted."""
        losses, expected = self.book.losses, np.zeros(len(self.scale))
        split = int(np.searchsorted(pieces, self.years))
        years, events = pieces[:split], pieces[split:] - self.years
        for cell, weights in zip(cells, fraction * losses.probabilities()[self.year[pieces]], strict=True):
            on_year, on_event = np.zeros(self.years), np.zeros(len(self.event_year))
            on_year[years], on_event[events] = weights[:split], weights[split:]
            # A year's row holds its large events too, so those count only for the difference.
            total = (on_event - on_year[self.event_year]) @ self.events
            if split:
                total = total + losses.under(Weights(weights[:split], years))
            expected += total * (self.inuring.cell == cell)
        return expected * self.scale

    def by_line(self, *parts: tuple[Floats, Floats]) -> Matrix:
        """A scenario matrix of the lines' losses at scale 1, each multiplied by a sum of parts.

        A part is a table by cell and piece, times a vector by line.
        """
        by_piece = np.vstack([table for table, _ in parts])
        by_line = np.hstack([self.inuring.members * vector[:, None] for _, vector in parts])
        whole_years = ScaledMatrix.of(self.book.losses, by_piece[:, : self.years], by_line)
        if not self.large.size:
            return whole_years
        cells = self.events.tocoo()
        cell, year = self.inuring.cell[cells.col], self.event_year[cells.row]
        beyond = sum(
            (table[cell, self.years + cells.row] - table[cell, year]) * vector[cells.col] for table, vector in parts
        )
        extra = sp.csr_array((cells.data * beyond, (year, cells.col)), shape=whole_years.shape)
        extra.eliminate_zeros()
        return Added(whole_years, SparseMatrix(extra))
