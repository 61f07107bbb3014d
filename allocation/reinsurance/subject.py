"""A book's years at one mix, cut into the pieces that covers can tell apart."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from allocation.book import Book
from allocation.core.arrays import Block, Floats, Indices
from allocation.core.memory import require_memory
from allocation.reinsurance.inuring import InuringOrder
from allocation.reinsurance.parts import EventParts
from allocation.reinsurance.scaled_matrix import ScaledMatrix
from allocation.scenarios.losses import Weights
from allocation.scenarios.matrices.composite import Added
from allocation.scenarios.matrices.dense import DenseMatrix
from allocation.scenarios.matrices.protocol import Matrix
from allocation.scenarios.matrices.sparse import SparseMatrix

#: About how many tables by cell and piece are held at once.
_TABLES = 8
#: Asking how much memory is free takes longer than making tables of fewer cells than this.
_TRIFLING = 1 << 21


@dataclass(frozen=True, eq=False)
class SubjectLosses:
    """First, what is left of each year; then each part of an event that some cover treats otherwise.

    A cover takes one fraction of all the losses in a cell of a piece, so tables here have a row a cell and a column a
    piece, however many lines there are. ``events`` holds those parts by line, at scale 1, and ``large`` their places
    among the ``parts``. ``written_out`` is the book's losses with a row a line, if they are few enough to copy.
    """

    book: Book
    inuring: InuringOrder
    parts: EventParts
    scale: Floats
    large: Indices
    events: Block
    event_year: Indices
    written_out: Floats | None
    _tables: dict[bytes, Floats] = field(default_factory=dict)

    @classmethod
    def cut(
        cls, book: Book, inuring: InuringOrder, parts: EventParts, scale: Floats, written_out: Floats | None
    ) -> "SubjectLosses":
        lowest: dict[bytes, tuple[Floats, float]] = {}
        for treaty, lines in zip(inuring.treaties, inuring.lines, strict=True):
            threshold = treaty.event_threshold
            if threshold and threshold < lowest.get(lines.tobytes(), (None, np.inf))[1]:
                lowest[lines.tobytes()] = np.abs(scale * lines), threshold
        reaching = [parts.in_events_above(amounts, threshold) for amounts, threshold in lowest.values()]
        large = np.flatnonzero(np.any([parts.apart, *reaching], axis=0))
        if len(large) == len(parts.year):
            return cls(book, inuring, parts, scale, large, parts.losses, parts.year, written_out)
        return cls(book, inuring, parts, scale, large, parts.chosen(large), parts.year[large], written_out)

    def on(self, book: Book) -> "SubjectLosses":
        """For the same years with other probabilities."""
        return replace(self, book=book)

    @cached_property
    def _entries(self) -> tuple[Indices, Indices, Floats]:
        """The row, the line and the loss of each entry of ``events``."""
        events = self.events
        if isinstance(events, np.ndarray):
            cells = np.flatnonzero(events != 0)
            row = cells // events.shape[1]
            return row, cells - row * events.shape[1], events.take(cells)
        return (
            np.repeat(np.arange(len(self.large)), np.diff(events.indptr)),
            events.indices.astype(np.intp),
            events.data,
        )

    @property
    def years(self) -> int:
        return self.book.losses.count

    @cached_property
    def year(self) -> Indices:
        """Each piece's year."""
        return np.concatenate([np.arange(self.years), self.event_year])

    @cached_property
    def event(self) -> Indices:
        """For each part of an event, its event's place among those here."""
        if self.parts.one_to_an_event:
            return np.arange(len(self.large))
        occurrence = self.parts.occurrence[self.large]
        return np.cumsum(np.diff(occurrence, prepend=occurrence[:1]) > 0)

    @cached_property
    def risk(self) -> Indices:
        return self.parts.risk[self.large]

    def reach(self, index: int) -> Floats | None:
        """The part of each loss that is subject to a cover, for its own cells and every piece. None if all of it is."""
        inuring, treaty = self.inuring, self.inuring.treaties[index]
        if inuring.perils[index].all() and not treaty.by_sum_insured:
            return None
        reach = np.concatenate([np.ones(self.years), inuring.perils[index][self.parts.peril[self.large]]])
        if not treaty.by_sum_insured:
            return np.broadcast_to(reach, (int(inuring.cells[index].sum()), len(reach)))
        # A loss with no sum insured cedes the same part as its line's premium does.
        average = inuring.taken[index][inuring.members.argmax(axis=0)][inuring.cells[index]]
        own = treaty.cession(np.concatenate([np.full(self.years, np.nan), self.parts.sum_insured[self.large]]))
        return np.asarray(reach * np.where(np.isnan(own), average[:, None], own))

    def by_year(self, amounts: Floats) -> Floats:
        """An amount for each piece, summed within years."""
        return amounts[: self.years] + np.bincount(self.event_year, amounts[self.years :], self.years)

    @cached_property
    def loss(self) -> Floats:
        """The gross loss that covers respond to."""
        return self.by_cell(self.scale)

    @cached_property
    def loss_today(self) -> Floats:
        """The same with every line at today's size."""
        return self.by_cell(np.ones(len(self.scale)))

    def by_cell(self, amounts: Floats) -> Floats:
        """The losses of so much of each line."""
        if amounts.tobytes() not in self._tables:
            self._tables[amounts.tobytes()] = self._sum_cells(amounts)
        return self._tables[amounts.tobytes()]

    def _sum_cells(self, amounts: Floats) -> Floats:
        by_cell = self.inuring.members * amounts[:, None]
        count = self.years + len(self.large)
        if (cells := count * (_TABLES * by_cell.shape[1] + 3 * len(self.inuring.covers))) > _TRIFLING:
            remedy = "Compare fewer covers at a time, or use fewer years."
            require_memory(cells, "Working out these covers' recoveries", remedy)
        table = np.empty((by_cell.shape[1], count))
        if self.written_out is None:
            table[:, : self.years] = self.book.losses.totals(by_cell).T
        else:
            np.matmul(by_cell.T, self.written_out, out=table[:, : self.years])
        table[:, self.years :] = np.asarray(self.events @ by_cell).T
        for row in table:
            row[: self.years] -= np.bincount(self.event_year, row[self.years :], self.years)
        return table

    def expected_by_line(self, cells: Indices, pieces: Indices, fraction: Floats) -> Floats:
        """Each line's expected loss, counting only a fraction of it in some cells of some pieces, which are sorted."""
        losses, expected = self.book.losses, np.zeros(len(self.scale))
        split = int(np.searchsorted(pieces, self.years))
        years, events = pieces[:split], pieces[split:] - self.years
        row, line, loss = self._entries
        chances = 1 / self.years if losses.probability is None else losses.probability[self.year[pieces]]
        for cell, weights in zip(cells, fraction * chances, strict=True):
            on_event = np.zeros(len(self.event_year))
            on_event[events] = weights[split:]
            if split:
                # A year's row holds its large events too, so those count only for the difference.
                on_year = np.zeros(self.years)
                on_year[years] = weights[:split]
                on_event -= on_year[self.event_year]
            total = np.bincount(line, on_event[row] * loss, len(expected)).astype(np.float64, copy=False)
            if split:
                total = total + losses.under(Weights(weights[:split], years))
            expected += total * (self.inuring.cell == cell)
        return expected * self.scale

    def by_line(self, *parts: tuple[Floats, Floats]) -> Matrix:
        """A scenario matrix of the lines' losses at scale 1, each multiplied by a sum of parts.

        A part is a table by cell and piece, times a vector by line.
        """
        by_year = np.vstack([table[:, : self.years] for table, _ in parts])
        by_line = np.hstack([self.inuring.members * vector[:, None] for _, vector in parts])
        row, line, loss = self._entries
        # A year's row holds its large events too, so those count only for the difference.
        first, year = self.inuring.cell[line] * (self.years + len(self.large)), self.event_year[row]
        in_event, in_year = first + self.years + row, first + year
        beyond = loss * sum((table.take(in_event) - table.take(in_year)) * vector[line] for table, vector in parts)
        if self.written_out is not None:
            cells = by_line @ by_year
            cells *= self.written_out
            np.add.at(cells.ravel(), line * self.years + year, beyond)
            return DenseMatrix(cells.T)
        whole_years = ScaledMatrix.of(self.book.losses, by_year, by_line)
        if not self.large.size:
            return whole_years
        extra = sp.csr_array((beyond, (year, line)), shape=whole_years.shape)
        extra.eliminate_zeros()
        return Added(whole_years, SparseMatrix(extra))
