"""What a layer pays on the losses presented to it, and how that moves with them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from allocation.core.arrays import Floats, Indices
from allocation.reinsurance.clauses.base import Band, LossClause
from allocation.reinsurance.treaties.base import Payments


def running_total(amounts: Floats, year: Indices) -> Floats:
    """Sums that start again each year. One long cumulative sum would lose the digits that tell tied years apart."""
    total, reach = amounts.copy(), 1
    while (same := year[reach:] == year[:-reach]).any():
        total[reach:] += np.where(same, total[:-reach], 0.0)
        reach *= 2
    return total


class Claims:
    """The losses that reach a layer, in the order in which they happen, and what it pays on each at 100%.

    The ``clauses`` act on each loss in turn, and then ``annual`` on ``to_date``, the year's loss to the layer so far.
    ``rows`` are the claims' places among the losses presented.
    """

    def __init__(self, clauses: Sequence[LossClause], annual: Band, losses: Floats, year: Indices) -> None:
        # With no clauses each loss is a whole year's, so only those that reach the annual band count.
        self.rows = np.flatnonzero(losses > (clauses[0] if clauses else annual).threshold)
        self.annual, self.loss, self.year = annual, losses[self.rows], year[self.rows]
        self.paid, self._slope = self.loss, np.ones(len(self.rows))
        for clause in clauses:
            self.paid, self._slope = clause.applied_to(self.paid), self._slope * clause.slope(self.paid)
        self.to_date = running_total(self.paid, self.year)
        if annual != Band():
            self.paid = annual.pays(self.to_date)
            self.paid[1:] -= np.where(self.year[1:] == self.year[:-1], self.paid[:-1], 0.0)

    def by_year(self, years: int) -> Floats:
        """Each year's recovery."""
        recovered = np.zeros(years)
        np.maximum.at(recovered, self.year, self.annual.pays(self.to_date))
        return recovered

    def pull_back(self, on_paid: Floats) -> Floats:
        """From how a year's result moves with each payment, how it moves with each loss."""
        on_layer = on_paid
        if self.annual != Band():
            # A larger loss early in the year also uses up deductible and limit that later ones would have had.
            on_to_date = on_paid.copy()
            on_to_date[:-1] -= np.where(self.year[1:] == self.year[:-1], on_paid[1:], 0.0)
            on_to_date *= self.annual.slope(self.to_date)
            on_layer = running_total(on_to_date[::-1], self.year[::-1])[::-1]
        return on_layer * self._slope


@dataclass(frozen=True, eq=False)
class LayerPayments(Payments):
    """``claim`` says which of the ``claims`` each piece belongs to."""

    claims: Claims
    claim: Indices

    def on_subject(self, on_rate: Floats, on_recovered: Floats) -> Floats:
        claims = self.claims
        on_paid = np.bincount(self.claim, on_rate, len(claims.loss)) / claims.loss
        on_claim = claims.pull_back(on_paid + on_recovered[claims.year]) - on_paid * claims.paid / claims.loss
        return np.asarray(on_claim[self.claim])
