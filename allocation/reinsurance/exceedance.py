"""Exceedance curves: the year's total loss (AEP) and its largest event (OEP), after recoveries and before any costs."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from allocation.core.arrays import Floats, Mask, Sparse
from allocation.measures.tail import TVaR, VaR
from allocation.reinsurance.cession import Cession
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
    catastrophes : Exceedance or None
        The same for catastrophes alone: the events of the perils that occurrence layers and catastrophe aggregates
        cover, or all events if there is no such cover. None where the book has no events.
    """

    annual: Floats
    largest: Floats | None
    probability: Floats | None
    catastrophes: "Exceedance | None" = None

    @classmethod
    def of(cls, programme: Programme, scale: Floats, shares: Floats) -> "Exceedance":
        book, cession = programme.book, programme.cession(scale, shares)
        amounts = scale * counted_lines(programme)
        annual = cession.pieces.by_year((cession.retained * cession.pieces.by_cell(amounts)).sum(axis=0))
        if book.events is None:
            return cls(annual, None, book.losses.probability)
        parts, probability = programme.parts, book.losses.probability
        is_catastrophe = catastrophe_perils(programme)[parts.peril]
        in_year = np.bincount(parts.year, net_of_parts(cession, amounts) * is_catastrophe, len(annual))
        each = net_of_parts(programme.cession(scale, on_single_events(programme, shares)), amounts)
        largest = np.zeros((2, len(annual)))
        for row, losses in zip(largest, (each, each * is_catastrophe), strict=True):
            np.maximum.at(row, book.events.year, np.bincount(parts.occurrence, losses, len(book.events.year)))
        return cls(annual, largest[0], probability, cls(in_year.astype(np.float64), largest[1], probability))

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


def catastrophe_perils(programme: Programme) -> Mask:
    """Which of the events' perils count as catastrophes."""
    inuring = programme.inuring
    on_events = [
        not (treaty.cedes_premium or treaty.takes_yearly) and treaty.risk_threshold is None
        for treaty in inuring.treaties
    ]
    return np.asarray(inuring.perils[on_events].any(axis=0) | (not any(on_events)))


def counted_lines(programme: Programme) -> Mask:
    """Underwriting, and any other line that a cover protects."""
    return np.asarray(programme.book.terms.underwriting | programme.inuring.lines.any(axis=0))


def on_single_events(programme: Programme, shares: Floats) -> Floats:
    """The shares without those of the aggregate covers, which pay on no one event."""
    return np.asarray(shares * (programme.inuring.each("aggregate") == 0))


def net_of_parts(cession: Cession, amounts: Floats, losses: "Sparse | None" = None) -> Floats:
    """What the insurer keeps of each part of each event, or of only some ``losses`` within each.

    One that is not a piece fares as the rest of its year does.
    """
    pieces, parts = cession.pieces, cession.pieces.parts
    losses = parts.losses if losses is None else losses
    piece, net = parts.year.copy(), np.zeros(len(parts.year))
    piece[pieces.large] = pieces.years + np.arange(len(pieces.large))
    for members, retained in zip(pieces.inuring.members.T, cession.retained, strict=True):
        net += (losses @ (amounts * members)) * retained[piece]
    return net
