"""What some terms pay on each of a run of losses, and how that moves with the losses."""

from collections.abc import Sequence

import numpy as np

from allocation.core.arrays import Floats, Indices
from allocation.reinsurance.clauses.base import Band, LossClause


def running_total(amounts: Floats, year: Indices) -> Floats:
    """Sums that start again each year. One long cumulative sum would lose the digits that tell tied years apart."""
    total, reach = amounts.copy(), 1
    while (same := year[reach:] == year[:-reach]).any():
        total[reach:] += np.where(same, total[:-reach], 0.0)
        reach *= 2
    return total


class Claims:
    """The losses of some risks, events or years, in the order in which they happen, and what is paid on each at 100%.

    The ``clauses`` act on each loss in turn, and then any ``annual`` band on the year's total of that so far.
    """

    def __init__(self, clauses: Sequence[LossClause], annual: Band | None, loss: Floats, year: Indices) -> None:
        self.annual, self.loss, self.year = annual, loss, year
        self.paid, self._slope = loss, np.ones(len(loss))
        #: The slope of each payment in the subject premium.
        self.on_premium: Floats = np.zeros(len(loss))
        follows = False
        for clause in clauses:
            slope = clause.slope(self.paid)
            # Few terms follow premium, and zeros that are never written take no memory.
            if np.count_nonzero(own := clause.on_premium(self.paid)) or follows:
                self.on_premium, follows = self.on_premium * slope + own, True
            self._slope *= slope
            self.paid = clause.applied_to(self.paid)
        at_nothing = self._slope
        if annual is not None:
            self._to_date = running_total(self.paid, year)
            self.paid = annual.pays(self._to_date)
            self.paid[1:] -= np.where(year[1:] == year[:-1], self.paid[:-1], 0.0)
            at_nothing = self._slope * annual.slope(self._to_date)
        #: The part of each loss that is paid. A line that is not written has no loss, and this is then the limit.
        self.rate: Floats = np.divide(self.paid, loss, out=at_nothing.copy(), where=loss != 0)

    def by_year(self, years: int) -> Floats:
        """Each year's recovery."""
        if self.annual is None:
            return np.bincount(self.year, self.paid, years).astype(np.float64, copy=False)
        recovered = np.zeros(years)
        np.maximum.at(recovered, self.year, self.annual.pays(self._to_date))
        return recovered

    def pull_back(self, on_paid: Floats) -> Floats:
        """From how a year's result moves with each payment, how it moves with each loss."""
        if self.annual is None:
            return on_paid * self._slope
        # A larger loss early in the year also uses up deductible and limit that later ones would have had.
        on_to_date = on_paid.copy()
        on_to_date[:-1] -= np.where(self.year[1:] == self.year[:-1], on_paid[1:], 0.0)
        on_to_date *= self.annual.slope(self._to_date)
        return running_total(on_to_date[::-1], self.year[::-1])[::-1] * self._slope
