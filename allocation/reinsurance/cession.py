"""What each cover takes of a book at one mix and one set of shares."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from allocation.core.arrays import Floats, Indices, Mask
from allocation.economics import Economics
from allocation.reinsurance.clauses.base import AdditionalPremium
from allocation.reinsurance.premiums import Premiums
from allocation.reinsurance.subject import SubjectLosses
from allocation.reinsurance.treaties.payments import Payments, Presented
from allocation.scenarios.losses import mean_of


@dataclass(frozen=True, eq=False)
class Recovery:
    """One cover at 100%: its payments on the part of the gross loss that is ``left`` for it in some cells.

    That is what earlier covers leave, times the part that its perils and sums insured ``reach``.
    """

    cells: Indices
    left: Floats
    reach: Floats | float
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

    def __init__(self, pieces: SubjectLosses, shares: Floats, economics: Economics) -> None:
        self.pieces, self.shares, self.inuring, self.economics = pieces, shares, pieces.inuring, economics
        self.premiums = Premiums(self.inuring, economics.earned(pieces.scale), shares)
        self._recoveries: dict[int, Recovery] = {}
        self._left: dict[bytes, Floats] = {}
        self._presented: dict[tuple[object, ...], Presented] = {}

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

    def presented(self, index: int) -> Presented:
        """The loss presented to a cover. The layers of a tower share it."""
        inuring, pieces, treaty = self.inuring, self.pieces, self.inuring.treaties[index]
        first, cells, per_risk = inuring.first[index], inuring.cells[index], treaty.risk_threshold is not None
        scope = index if treaty.by_sum_insured else inuring.perils[index].tobytes()
        key = (first & (self.shares > 0)).tobytes(), cells.tobytes(), scope, per_risk
        if key not in self._presented:
            left, reach = self.left_by(first), pieces.reach(index)

            def of(table: Floats) -> Floats:
                total = np.zeros(table.shape[1])
                for place, cell in enumerate(np.flatnonzero(cells)):
                    total += left[cell] * table[cell] * (1.0 if reach is None else reach[place])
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
            reach = 1.0 if everywhere is None else everywhere[:, payments.pieces]
            self._recoveries[index] = Recovery(cells, left[cells[:, None], payments.pieces] * reach, reach, payments)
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
        return self.inuring.treaties[index].additional(self.recovered(index), self.premiums.of(index).amount)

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
