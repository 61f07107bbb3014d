"""What a layer pays on the losses presented to it, and how that moves with them."""

from dataclasses import dataclass

import numpy as np

from allocation.core.arrays import Floats, Indices, Mask
from allocation.reinsurance.cover import Cover


def in_band(loss: Floats, start: float, width: float) -> Floats:
    return np.clip(loss - start, 0.0, width)


def _inside(loss: Floats, start: float, width: float) -> Mask:
    return (loss > start) & (loss < start + width)


def running_total(amounts: Floats, year: Indices) -> Floats:
    """Sums that start again each year. One long cumulative sum would lose the digits that tell tied years apart."""
    total, reach = amounts.copy(), 1
    while (same := year[reach:] == year[:-reach]).any():
        total[reach:] += np.where(same, total[:-reach], 0.0)
        reach *= 2
    return total


@dataclass(frozen=True, eq=False)
class Claims:
    """The losses that reach a layer, in the order in which they happen, and what it pays on each at 100%.

    ``rows`` are their places among the losses presented. ``to_date`` is the year's loss to the layer so far.
    """

    cover: Cover
    rows: Indices
    year: Indices
    loss: Floats
    to_date: Floats
    paid: Floats

    @classmethod
    def present(cls, cover: Cover, losses: Floats, year: Indices) -> "Claims":
        rows = np.flatnonzero(losses > cover.band[0])
        loss, year = losses[rows], year[rows]
        paid = in_band(loss, *cover.band)
        to_date = running_total(paid, year)
        if cover.annual_band != (0.0, np.inf):
            paid = in_band(to_date, *cover.annual_band)
            paid[1:] -= np.where(year[1:] == year[:-1], paid[:-1], 0.0)
        return cls(cover, rows, year, loss, to_date, paid)

    def by_year(self, years: int) -> Floats:
        """Each year's recovery."""
        recovered = np.zeros(years)
        np.maximum.at(recovered, self.year, in_band(self.to_date, *self.cover.annual_band))
        return recovered

    def pull_back(self, on_paid: Floats) -> Floats:
        """From how a year's result moves with each payment, how it moves with each loss."""
        on_layer = on_paid
        if self.cover.annual_band != (0.0, np.inf):
            # A larger loss early in the year also uses up deductible and limit that later ones would have had.
            on_to_date = on_paid.copy()
            on_to_date[:-1] -= np.where(self.year[1:] == self.year[:-1], on_paid[1:], 0.0)
            on_to_date *= _inside(self.to_date, *self.cover.annual_band)
            on_layer = running_total(on_to_date[::-1], self.year[::-1])[::-1]
        return on_layer * _inside(self.loss, *self.cover.band)


def reinstated(cover: Cover, recovered: Floats) -> tuple[Floats, Floats]:
    """The reinstatement premium on each year's recoveries, for each unit of price, and its slope in them."""
    rates, limit = np.array([*(cover.reinstatements or ()), 0.0]), cover.band[1]
    if not rates.any():
        return np.zeros(len(recovered)), np.zeros(len(recovered))
    used = recovered / limit
    whole = np.minimum(used.astype(np.intp), len(rates) - 1)
    return (np.cumsum(rates) - rates)[whole] + rates[whole] * (used - whole), rates[whole] / limit
