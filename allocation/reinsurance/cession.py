"""What each layer and quota share takes of a book at one mix and one set of shares."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from allocation.core.arrays import Floats, Indices, Mask
from allocation.reinsurance.layers import Claims, reinstated
from allocation.reinsurance.subject import SubjectLosses
from allocation.scenarios.losses import mean_of


@dataclass(frozen=True, eq=False)
class Recovery:
    """One cover at 100%: it takes ``rate`` of what earlier covers leave (``left``) in some cells of some pieces.

    ``claim`` says which of a layer's ``claims`` each of those pieces belongs to.
    """

    cells: Indices
    pieces: Indices
    left: Floats
    rate: Floats
    claims: Claims | None = None
    claim: Indices | None = None

    @property
    def at(self) -> tuple[Indices, Indices]:
        """Its place in a table by cell and piece."""
        return self.cells[:, None], self.pieces

    @cached_property
    def fraction(self) -> Floats:
        """The part of the gross loss that it takes."""
        return self.left * self.rate


class Cession:
    """Recoveries are worked out when first asked for, so a quote that is not bought costs nothing."""

    def __init__(self, pieces: SubjectLosses, shares: Floats) -> None:
        self.pieces, self.shares, self.stack = pieces, shares, pieces.stack
        self._takes: dict[int, Recovery] = {}
        self._left: dict[bytes, Floats] = {}
        self._subjects: dict[bytes, Floats] = {}

    def left_by(self, covers: Mask) -> Floats:
        """The part of each gross loss that these covers leave with the insurer."""
        bought = covers & (self.shares > 0)
        if bought.tobytes() not in self._left:
            shape = self.pieces.loss.shape
            left = np.ones(shape) if bought.any() else np.broadcast_to(1.0, shape)
            for index in np.flatnonzero(bought).tolist():
                take = self.take(index)
                left[take.at] -= self.shares[index] * take.fraction
            self._left[bought.tobytes()] = left
        return self._left[bought.tobytes()]

    @property
    def retained(self) -> Floats:
        return self.left_by(self.shares > 0)

    def subject(self, index: int) -> Floats:
        """The loss presented to a cover, by piece. The layers of a tower share it."""
        first, cells = self.stack.first[index], self.stack.cells[index]
        key = first.tobytes() + cells.tobytes()
        if key not in self._subjects:
            left, loss = self.left_by(first), self.pieces.loss
            self._subjects[key] = np.sum([left[cell] * loss[cell] for cell in np.flatnonzero(cells)], axis=0)
        return self._subjects[key]

    def presented(self, index: int) -> tuple[Floats, Indices]:
        """The losses on which a layer pays, which are events or whole years, and the year of each."""
        pieces, subject = self.pieces, self.subject(index)
        if self.stack.covers[index].per_occurrence:
            return subject[pieces.years :], pieces.event_year
        return pieces.by_year(subject), pieces.year[: pieces.years]

    def take(self, index: int) -> Recovery:
        if index not in self._takes:
            self._takes[index] = self._take(index)
        return self._takes[index]

    def _take(self, index: int) -> Recovery:
        cover, pieces = self.stack.covers[index], self.pieces
        cells, left = np.flatnonzero(self.stack.cells[index]), self.left_by(self.stack.first[index])
        if not cover.is_layer:
            return Recovery(cells, np.arange(len(pieces.year)), left[cells], np.ones(len(pieces.year)))
        claims = Claims.present(cover, *self.presented(index))
        claim = np.arange(len(claims.rows))
        if cover.per_occurrence:
            reached = pieces.years + claims.rows
        else:
            of_year = np.full(pieces.years, -1)
            of_year[claims.rows] = claim
            reached = np.flatnonzero(of_year[pieces.year] >= 0)
            claim = of_year[pieces.year[reached]]
        return Recovery(
            cells, reached, left[cells[:, None], reached], (claims.paid / claims.loss)[claim], claims, claim
        )

    def yearly(self, take: Recovery, amounts: Floats) -> Floats:
        """What a cover takes each year of some amounts, given for its own cells and pieces."""
        taken = (take.fraction * amounts).sum(axis=0)
        return np.bincount(self.pieces.year[take.pieces], taken, self.pieces.years).astype(np.float64, copy=False)

    def recovered(self, index: int) -> Floats:
        """Each year's undiscounted recovery at 100%."""
        take = self.take(index)
        if take.claims is None:
            return self.yearly(take, self.pieces.loss[take.at])
        return take.claims.by_year(self.pieces.years)

    def reinstated(self, index: int) -> Floats:
        """Each year's reinstatement premium, for each unit of price."""
        return reinstated(self.stack.covers[index], self.recovered(index))[0]

    def mean(self, yearly: Floats) -> float:
        return mean_of(yearly, self.pieces.book.losses.probability)

    def price_split(self, index: int) -> Floats:
        """Each line's part of a layer's price: by expected recovery, or by premium if the layer never pays."""
        take, pieces, lines = self.take(index), self.pieces, self.stack.lines[index]
        expected = pieces.expected_by_line(take.cells, take.pieces, take.fraction)
        for weights in (expected, pieces.book.terms.premium * pieces.scale * lines):
            if weights.sum() > 0:
                return np.asarray(weights / weights.sum())
        return np.asarray(lines / lines.sum())
