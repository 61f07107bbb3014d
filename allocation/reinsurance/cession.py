"""What each cover takes of a book at one mix and one set of shares."""

from collections.abc import Callable, Hashable
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from allocation.book import Book
from allocation.core.arrays import Floats, Indices, Mask
from allocation.economics import Economics
from allocation.reinsurance.clauses.base import AdditionalPremium
from allocation.reinsurance.premiums import Premiums
from allocation.reinsurance.subject import SubjectLosses
from allocation.reinsurance.treaties.payments import Payments, Presented, as_run
from allocation.scenarios.losses import mean_of

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Recovery:
    """One cover at 100%: its payments on the part of the gross loss that is ``left`` for it in some cells.

    That is what earlier covers leave, times the part that its perils and sums insured ``reach``.
    """

    cells: Indices
    left: Floats
    reach: Floats | float
    payments: Payments

    def of(self, table: Floats) -> Floats:
        """Its own cells and pieces of a table by cell and piece."""
        return _picked(table, self.cells, self.payments.pieces)

    def add_to(self, table: Floats, amounts: Floats) -> None:
        """Add amounts to its own cells and pieces of such a table."""
        pieces = as_run(self.payments.pieces)
        for cell, row in zip(self.cells.tolist(), amounts, strict=True):
            table[cell][pieces] += row

    @cached_property
    def fraction(self) -> Floats:
        """The part of the gross loss that it takes."""
        return self.left * self.payments.rate


def _picked(table: Floats, cells: Indices, pieces: Indices) -> Floats:
    """Row by row, which numpy does several times faster than both axes at once."""
    run = as_run(pieces)
    if isinstance(run, slice):
        return table[as_run(cells), run]
    rows = [table[cell][run] for cell in cells.tolist()]
    return rows[0][None] if len(rows) == 1 else np.array(rows)


class Cession:
    """Recoveries are worked out when first asked for, so a quote that is not bought costs nothing."""

    def __init__(self, pieces: SubjectLosses, shares: Floats, economics: Economics) -> None:
        self.pieces, self.shares, self.inuring, self.economics = pieces, shares, pieces.inuring, economics
        self.premiums = Premiums(self.inuring, economics.earned(pieces.scale), shares)
        self._recoveries: dict[int, Recovery] = {}
        self._left: dict[bytes, Floats] = {}
        self._presented: dict[tuple[object, ...], Presented] = {}
        self._additional: dict[int, AdditionalPremium] = {}
        self._kept: dict[Hashable, Any] = {}

    def at_shares(self, shares: Floats) -> "Cession":
        """The same at other shares. A cover's recoveries stand unless one that recovers before it has moved."""
        other = Cession(self.pieces, shares, self.economics)
        standing = ~(self.inuring.first @ (shares != self.shares))
        # Another thread may be adding to them.
        other._recoveries = {index: each for index, each in list(self._recoveries.items()) if standing[index]}
        other._additional = {index: each for index, each in list(self._additional.items()) if standing[index]}
        return other

    def on(self, book: Book) -> "Cession":
        """For the same years with other probabilities. The two share all that either works out year by year."""
        other = copy(self)
        other.pieces = self.pieces.on(book)
        return other

    def kept(self, key: Hashable, make: Callable[[], T]) -> T:
        """Something that is made of it just once. It must not depend on the years' probabilities."""
        if key not in self._kept:
            self._kept[key] = make()
        found: T = self._kept[key]
        return found

    def left_by(self, covers: Mask) -> Floats:
        """The part of each gross loss that these covers leave with the insurer."""
        bought = covers & (self.shares > 0)
        if bought.tobytes() not in self._left:
            shape = self.pieces.loss.shape
            left = np.ones(shape) if bought.any() else np.broadcast_to(1.0, shape)
            for index in np.flatnonzero(bought).tolist():
                recovery = self.recovery(index)
                recovery.add_to(left, -self.shares[index] * recovery.fraction)
            self._left[bought.tobytes()] = left
        return self._left[bought.tobytes()]

    @property
    def retained(self) -> Floats:
        return self.left_by(self.shares > 0)

    def presented(self, index: int) -> Presented:
        """The loss presented to a cover. The layers of a tower share it."""
        inuring, pieces, treaty = self.inuring, self.pieces, self.inuring.treaties[index]
        first, cells, per_risk = inuring.first[index], inuring.cells[index], treaty.risk_threshold is not None
        scope = index if treaty.by_sum_insured else inuring.perils[index].tobytes()
        key = (first & (self.shares > 0)).tobytes(), cells.tobytes(), scope, per_risk
        if key not in self._presented:
            left, reach, after_others = self.left_by(first), pieces.reach(index), self.shares[first].any()

            def of(table: Floats) -> Floats:
                total = np.zeros(table.shape[1])
                for place, cell in enumerate(np.flatnonzero(cells)):
                    taken = left[cell] * table[cell] if after_others else table[cell]
                    total += taken if reach is None else taken * reach[place]
                return total

            today = of(pieces.loss_today)[pieces.years :] if per_risk else None
            years = pieces.years
            self._presented[key] = Presented(
                of(pieces.loss), pieces.year, years, years, pieces.event, pieces.risk, today
            )
        return self._presented[key]

    def recovery(self, index: int) -> Recovery:
        if index not in self._recoveries:
            payments = self.inuring.treaties[index].recover(self.presented(index), self.premiums.of(index).subject)
            cells, left = np.flatnonzero(self.inuring.cells[index]), self.left_by(self.inuring.first[index])
            everywhere = self.pieces.reach(index)
            reach = 1.0 if everywhere is None else _picked(everywhere, np.arange(len(cells)), payments.pieces)
            self._recoveries[index] = Recovery(cells, _picked(left, cells, payments.pieces) * reach, reach, payments)
        return self._recoveries[index]

    def yearly(self, recovery: Recovery, amounts: Floats) -> Floats:
        """What a cover takes each year of some amounts, given for its own cells and pieces."""
        taken, year, years = (
            np.einsum("cp,cp->p", recovery.fraction, amounts),
            recovery.payments.year,
            self.pieces.years,
        )
        return np.bincount(year, taken, years).astype(np.float64, copy=False)

    def recovered(self, index: int) -> Floats:
        """Each year's undiscounted recovery at 100%."""
        return self.recovery(index).payments.recovered

    def additional(self, index: int) -> AdditionalPremium:
        """What each year's recoveries add to a cover's cost at 100%."""
        if index not in self._additional:
            treaty = self.inuring.treaties[index]
            self._additional[index] = treaty.additional(self.recovered(index), self.premiums.of(index).amount)
        return self._additional[index]

    def mean(self, yearly: Floats) -> float:
        return mean_of(yearly, self.pieces.book.losses.probability)

    def price_split(self, index: int) -> Floats:
        """Each line's part of a layer's price: by expected recovery, or by premium if the layer never pays."""
        recovery, pieces, lines = self.recovery(index), self.pieces, self.inuring.lines[index]
        expected = pieces.expected_by_line(recovery.cells, recovery.payments.pieces, recovery.fraction)
        for weights in (expected, self.economics.premium * pieces.scale * lines):
            if weights.sum() > 0:
                return np.asarray(weights / weights.sum())
        return np.asarray(lines / lines.sum())
