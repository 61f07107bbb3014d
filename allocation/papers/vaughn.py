"""Premiums from the policyholder's and the shareholder's views of risk, over one year.

Source: Vaughn (2009), "Capital Allocation Methods - Policyholder vs. Shareholder Perspectives", CAS E-Forum.
Premium and capital arrive at the start and earn the risk-free rate; losses are paid at the end.
"""

from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from allocation.book import Book
from allocation.capital.myers_read.tables import numbers
from allocation.capital.splitting.keys import by_name
from allocation.capital.splitting.views import covariances_with_total, total_of, underwriting
from allocation.capital.splitting.weights import Leverage, leveraged
from allocation.core.arrays import Floats
from allocation.core.checks import check_amount
from allocation.core.errors import InputError
from allocation.core.wording import suggestion
from allocation.lines import by_line
from allocation.measures.cutoff import XTVaRAbove
from allocation.scenarios.losses import Losses, Weights

#: "insolvency", "consumption", "shortfall" or "variance"; a cutoff in money; or a leverage function of total loss.
View = str | float | Leverage


@dataclass(frozen=True, eq=False)
class Firm:
    """A book's underwriting lines, with the capital behind them. Premiums are before expenses.

    ``by_capital``, ``by_load`` and ``by_formula`` price the lines under a view of risk: ``"insolvency"``,
    ``"consumption"``, ``"shortfall"`` or ``"variance"``, a cutoff in money, or a leverage function of total loss.

    Parameters
    ----------
    book : Book
        The lines and their losses. Every view but the variance needs scenarios.
    capital : float
        The capital held at the start of the year, in money.
    target_return : float
        The yearly return that it must earn: 0.1 is 10%.
    risk_free : float, default 0
        The yearly rate that premium and capital earn until the losses are paid, at the year's end.
    """

    book: Book
    _: KW_ONLY
    capital: float
    target_return: float
    risk_free: float = 0.0

    def __post_init__(self) -> None:
        check_amount("capital", self.capital)
        numbers("rates", [self.target_return, self.risk_free], least=-0.99)

    @cached_property
    def _lines(self) -> tuple[tuple[str, ...], Losses]:
        return underwriting(self.book)

    @property
    def losses(self) -> Losses:
        return self._lines[1]

    @property
    def expected_loss(self) -> pd.Series:
        return self._series(self.losses.mean)

    @property
    def frictional_cost(self) -> float:
        """The load for each unit of capital, at the start of the year."""
        return (self.target_return - self.risk_free) / (1 + self.risk_free)

    @property
    def risk_load(self) -> float:
        return self.capital * self.frictional_cost

    @property
    def premium(self) -> float:
        return float(self.losses.mean.sum()) / (1 + self.risk_free) + self.risk_load

    @property
    def cutoffs(self) -> dict[str, float]:
        """The total loss that uses up all the assets, that starts to use capital, and that misses the target."""
        return {
            "insolvency": (self.premium + self.capital) * (1 + self.risk_free),
            "consumption": self.premium * (1 + self.risk_free),
            "shortfall": float(self.losses.mean.sum()),
        }

    def weights(self, view: View) -> Weights:
        """The scenario weights of any view but the variance."""
        if isinstance(view, str) and view not in self.cutoffs:
            raise InputError(f"'{view}' is not one of Vaughn's views. {suggestion(view, [*self.cutoffs, 'variance'])}")
        totals, probability = total_of(self.losses), self.losses.probability
        if callable(view):
            return leveraged(totals, probability, view)
        return XTVaRAbove(self.cutoffs[view] if isinstance(view, str) else view).weigh(totals, probability)

    def risk(self, view: View) -> pd.Series:
        """Each line's part of the view's risk measure."""
        parts = covariances_with_total(self.losses) if view == "variance" else self.losses.under(self.weights(view))
        return self._series(parts)

    def shares(self, view: View) -> pd.Series:
        risk = self.risk(view)
        size = float(np.abs(self.losses.mean).sum()) if view != "variance" and not callable(view) else 0.0
        if abs(risk.sum()) <= 1e-11 * max(size, float(risk.abs().sum())):
            raise InputError("The risk is 0 under this view, so the lines have no shares of it.")
        return risk / float(risk.sum())

    def by_capital(self, view: View) -> pd.DataFrame:
        """Allocate capital, and price each line to earn the target on its part. The columns are the proof."""
        capital, mean, growth = self.shares(view) * self.capital, self.expected_loss, 1 + self.risk_free
        premium = (mean + capital * (self.target_return - self.risk_free)) / growth
        closing = (premium + capital) * growth
        columns = {
            "premium": premium,
            "capital": capital,
            "opening_assets": premium + capital,
            "closing_assets": closing,
            "expected_loss": mean,
            "closing_surplus": closing - mean,
            "return_on_capital": (closing - mean) / capital.where(capital != 0) - 1,
        }
        return pd.DataFrame(columns)

    def by_load(self, view: View) -> pd.DataFrame:
        """Share out the risk load, with no capital allocated. With a leverage function, this is the RMK route."""
        load = self.shares(view) * self.risk_load
        return pd.DataFrame({"premium": self.discounted_loss() + load, "load": load})

    def by_formula(
        self, view: View = "insolvency", frictional_cost: float | None = None, rate: Any = None
    ) -> pd.Series:
        """The financial formula: losses at a risk-adjusted ``rate`` (one, or by line), plus the cost of capital."""
        cost = self.frictional_cost if frictional_cost is None else frictional_cost
        return self.discounted_loss(rate) + cost * self.capital * self.shares(view)

    def discounted_loss(self, rate: Any = None) -> pd.Series:
        """At one rate or a rate by line, and at the risk-free rate where none is given."""
        rates = [self.risk_free if own is None else own for own in by_line("discount_rate", rate, self._lines[0])]
        return self.expected_loss / (1 + numbers("discount rates", rates, least=-0.99))

    def _series(self, values: Floats) -> pd.Series:
        return by_name(values, self._lines[0])
