"""Exceedance curves: the year's total loss (AEP) and its largest event (OEP), after recoveries and before any costs."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from allocation.core.arrays import Floats
from allocation.measures.tail import TVaR, VaR
from allocation.reinsurance.programme import Programme

RETURN_PERIODS = (2, 5, 10, 20, 25, 50, 100, 200, 250, 500, 1000)
#: Scaling the weights to add up to 1 may leave a probability out by this part of itself.
_WEIGHT_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Exceedance:
    """Undiscounted losses by year, of underwriting and of any other line that a cover protects.

    They are in money, after recoveries and before premiums. ``table()`` gives them by return period.

    Attributes
    ----------
    annual : numpy.ndarray
        Each year's total loss.
    largest : numpy.ndarray or None
        Each year's largest event; None where the book has no events. Aggregate covers pay on no one event, so it leaves
        them out.
    probability : numpy.ndarray or None
        Each year's probability; None where they are equally likely.
    """

    annual: Floats
    largest: Floats | None
    probability: Floats | None

    @classmethod
    def of(cls, programme: Programme, scale: Floats, shares: Floats) -> "Exceedance":
        book, cession = programme.book, programme.cession(scale, shares)
        amounts = scale * (book.terms.underwriting | programme.inuring.lines.any(axis=0))
        annual = cession.pieces.by_year((cession.retained * cession.pieces.by_cell(amounts)).sum(axis=0))
        if book.events is None:
            return cls(annual, None, book.losses.probability)
        shares = shares * [not treaty.aggregate for treaty in programme.inuring.treaties]
        cession = programme.cession(scale, shares)
        pieces, kept = cession.pieces, amounts * (1 - cession.quotas.ceded)
        each = np.asarray(book.events.losses @ kept)
        each[pieces.large] = (cession.retained * pieces.by_cell(amounts))[:, pieces.years :].sum(axis=0)
        largest = np.zeros(pieces.years)
        np.maximum.at(largest, book.events.year, each)
        return cls(annual, largest, book.losses.probability)

    @property
    def longest_period(self) -> float:
        """The longest return period that the scenarios can speak of."""
        if self.probability is None:
            return float(len(self.annual))
        return float(1 / self.probability[self.probability > 0].min()) * (1 + _WEIGHT_ROUNDING)

    def table(self, periods: Iterable[float] = RETURN_PERIODS) -> pd.DataFrame:
        """The loss at each return period (VaR), and the mean beyond it (TVaR).

        Parameters
        ----------
        periods : iterable of float, default 2 to 1,000
            The return periods, in years. Any of 1 or less, or longer than the scenarios reach, is left out.

        Returns
        -------
        pandas.DataFrame
            A row a return period, in money: ``aep`` and ``aep_tvar`` for the year's total and, with events, ``oep`` and
            ``oep_tvar`` for its largest event.
        """
        known = [period for period in periods if 1 < period <= self.longest_period]
        columns = {
            name + suffix: [measure(1 - 1 / period).of(losses, self.probability) for period in known]
            for name, losses in (("aep", self.annual), ("oep", self.largest))
            if losses is not None
            for suffix, measure in (("", VaR), ("_tvar", TVaR))
        }
        return pd.DataFrame(columns, index=pd.Index(known, name="return_period"))
