"""What each cover takes of a book at one mix and one set of shares."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from allocation.core.arrays import Floats, Indices, Mask
from allocation.reinsurance.clauses.base import AdditionalPremium
from allocation.reinsurance.quota import Quotas
from allocation.reinsurance.subject import SubjectLosses
from allocation.reinsurance.treaties.base import Payments
from allocation.scenarios.losses import mean_of


@dataclass(frozen=True, eq=False)
class Recovery:
    """One cover at 100%: its payments on what earlier covers leave (``left``) in some cells."""

    cells: Indices
    left: Floats
    payments: Payments

    @property
    def at(self) -> tuple[Indices, Indices]:
        """Its place in a table by cell and piece."""
        return self.cells[:, None], self.payments.pieces

    @cached_property
    def fraction(self) -> Floats:
        """The part of the gross loss that it takes."""
        return self.left * self.payments.rate


class Cession:
    """Recoveries are worked out when first asked for, so a quote that is not bought costs nothing."""

    def __init__(self, pieces: SubjectLosses, shares: Floats) -> None:
        self.pieces, self.shares, self.inuring = pieces, shares, pieces.inuring
        self.quotas = Quotas(self.inuring, shares)
        self._recoveries: dict[int, Recovery] = {}
        self._left: dict[bytes, Floats] = {}
        self._subjects: dict[bytes, Floats] = {}

    def left_by(self, covers: Mask) -> Floats:
        """The part of each gross loss that these covers leave with the insurer."""
        bought = covers & (self.shares > 0)
        if bought.tobytes() not in self._left:
            shape = self.pieces.loss.shape
            left = np.ones(shape) if bought.any() else np.broadcast_to(1.0, shape)
            for index in np.flatnonzero(bought).tolist():
                recovery = self.recovery(index)
                left[recovery.at] -= self.shares[index] * recovery.fraction
            self._left[bought.tobytes()] = left
        return self._left[bought.tobytes()]

    @property
    def retained(self) -> Floats:
        return self.left_by(self.shares > 0)

    def subject(self, index: int) -> Floats:
        """The loss presented to a cover, by piece. The layers of a tower share it."""
        first, cells = self.inuring.first[index], self.inuring.cells[index]
        key = first.tobytes() + cells.tobytes()
        if key not in self._subjects:
            left, loss = self.left_by(first), self.pieces.loss
            self._subjects[key] = np.sum([left[cell] * loss[cell] for cell in np.flatnonzero(cells)], axis=0)
        return self._subjects[key]

    def recovery(self, index: int) -> Recovery:
        if index not in self._recoveries:
            payments = self.inuring.treaties[index].recover(self.subject(index), self.pieces.year, self.pieces.years)
            cells, left = np.flatnonzero(self.inuring.cells[index]), self.left_by(self.inuring.first[index])
            self._recoveries[index] = Recovery(cells, left[cells[:, None], payments.pieces], payments)
        return self._recoveries[index]

    def yearly(self, recovery: Recovery, amounts: Floats) -> Floats:
        """What a cover takes each year of some amounts, given for its own cells and pieces."""
        taken = (recovery.fraction * amounts).sum(axis=0)
        return np.bincount(recovery.payments.year, taken, self.pieces.years).astype(np.float64, copy=False)

    def recovered(self, index: int) -> Floats:
        """Each year's undiscounted recovery at 100%."""
        return self.recovery(index).payments.recovered

    def additional(self, index: int) -> AdditionalPremium:
        """What each year's recoveries add to a cover's cost at 100%."""
        treaty, earned = self.inuring.treaties[index], self.pieces.book.terms.economics.earned(self.pieces.scale)
        return treaty.additional(self.recovered(index), treaty.premium(float(self.quotas.subject[index] @ earned)))

    def mean(self, yearly: Floats) -> float:
        return mean_of(yearly, self.pieces.book.losses.probability)

    def price_split(self, index: int) -> Floats:
        """Each line's part of a layer's price: by expected recovery, or by premium if the layer never pays."""
        recovery, pieces, lines = self.recovery(index), self.pieces, self.inuring.lines[index]
        expected = pieces.expected_by_line(recovery.cells, recovery.payments.pieces, recovery.fraction)
        for weights in (expected, pieces.book.terms.premium * pieces.scale * lines):
            if weights.sum() > 0:
                return np.asarray(weights / weights.sum())
        return np.asarray(lines / lines.sum())
