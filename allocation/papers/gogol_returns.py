"""A year's expected returns on reserves and underwriting, and the risk-based rate for discounting losses.

Source: Gogol, "Pricing to Optimize an Insurer's Risk-Return Relation", sections 2C and 4A. Cash moves at mid-year.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from allocation.capital.myers_read.tables import numbers
from allocation.core.errors import InputError
from allocation.core.roots import brentq
from allocation.core.wording import percent

#: Pairs of a time, in years from the start of the year, and an undiscounted amount.
Payments = Sequence[Sequence[float]]
#: The covariances of reserves and of underwriting with surplus, or a function that gives them at a discount rate.
Covariances = tuple[float, float] | Callable[[float], tuple[float, float]]


def accumulated(amount: float, rate: float, years: float = 1.0) -> float:
    """The amount with interest. Negative years discount it."""
    if not rate > -1:
        raise InputError(f"A rate of {percent(rate)} has no meaning: it must be above -100%.")
    return float(amount * (1 + rate) ** years)


@dataclass(frozen=True)
class Underwriting:
    """A year's business, whose risk load and expected return follow from its premium. Cash moves at mid-year.

    Parameters
    ----------
    expenses : float
        The expenses, in money.
    paid : float
        The losses paid in the year, in money.
    closing_reserve : float
        The losses still to pay, discounted to the year's end, in money.
    risk_free : float
        The yearly risk-free rate: 0.06 is 6%.
    """

    expenses: float
    paid: float
    closing_reserve: float
    risk_free: float

    @property
    def discounted_losses(self) -> float:
        """At mid-year."""
        return self.paid + accumulated(self.closing_reserve, self.risk_free, -0.5)

    def risk_load(self, premium: float) -> float:
        """At mid-year."""
        return premium - self.expenses - self.discounted_losses

    def expected_return(self, premium: float) -> float:
        """At the year's end."""
        return accumulated(self.risk_load(premium), self.risk_free, 0.5)

    def premium(self, expected_return: float) -> float:
        return self.expenses + self.discounted_losses + accumulated(expected_return, self.risk_free, -0.5)


def reserve_return(paid_in_year: float, paid_later: float, risk_free: float, discount_rate: float) -> float:
    """The year's expected return on opening reserves and the assets that match them.

    Parameters
    ----------
    paid_in_year, paid_later : float
        The reserves to be paid at mid-year, and after the year's end. Both are money, discounted to the opening at
        ``discount_rate``.
    risk_free : float
        The yearly rate that the assets earn: 0.06 is 6%.
    discount_rate : float
        The yearly rate at which the reserves are discounted.

    Returns
    -------
    float
        The return in money at the year's end. It is positive when ``discount_rate`` is below ``risk_free``.
    """
    paid = accumulated(accumulated(paid_in_year, discount_rate, 0.5), risk_free, 0.5)
    return accumulated(paid_in_year + paid_later, risk_free) - paid - accumulated(paid_later, discount_rate)


@dataclass(frozen=True)
class DiscountRate:
    rate: float
    #: The rates tried, the two starting ones first.
    tried: tuple[float, ...]


@dataclass(frozen=True, kw_only=True)
class CashFlows:
    """The undiscounted flows from which the returns on reserves and on underwriting follow at any discount rate.

    ``discount_rate(covariances)`` finds the rate at which the two earn the same on allocated surplus.

    Parameters
    ----------
    risk_free : float
        The yearly risk-free rate: 0.06 is 6%.
    reserve_payments : sequence of pairs
        The payments on opening reserves: each a time, in years from the start of the year, and an amount of money.
    premium, expenses : float
        Those of this year's business, in money, at mid-year.
    paid : float
        This year's losses that are paid in the year, in money, at mid-year.
    later_payments : sequence of pairs
        This year's losses that are paid after its end, as pairs like ``reserve_payments``.
    """

    risk_free: float
    reserve_payments: Payments
    premium: float
    expenses: float
    paid: float
    later_payments: Payments

    def __post_init__(self) -> None:
        for payments in (self.reserve_payments, self.later_payments):
            if len(payments) and numbers("payments", payments).shape[1:] != (2,):
                raise InputError("Each payment must be a pair: its time in years, and its amount.")

    def reserve_return(self, rate: float) -> float:
        opening = sum(accumulated(amount, rate, -time) for time, amount in self.reserve_payments)
        closing = sum(
            accumulated(amount, self.risk_free if time <= 1 else rate, 1 - time)
            for time, amount in self.reserve_payments
        )
        return accumulated(opening, self.risk_free) - closing

    def underwriting_return(self, rate: float) -> float:
        reserve = sum(accumulated(amount, rate, 1 - time) for time, amount in self.later_payments)
        return Underwriting(self.expenses, self.paid, reserve, self.risk_free).expected_return(self.premium)

    def ratio(self, rate: float, covariances: Covariances) -> float:
        """Reserves' return on allocated surplus over underwriting's; NaN where underwriting earns nothing."""
        of_reserves, of_underwriting = self._earnings(rate, covariances)
        return of_reserves / of_underwriting if of_underwriting else np.nan

    def _earnings(self, rate: float, covariances: Covariances) -> tuple[float, float]:
        reserves, underwriting = covariances(rate) if callable(covariances) else covariances
        if not (reserves and underwriting):
            raise InputError("Reserves and underwriting must each have a covariance with surplus other than 0.")
        return self.reserve_return(rate) / reserves, self.underwriting_return(rate) / underwriting

    def discount_rate(self, covariances: Covariances, start: tuple[float, float] = (0.03, 0.04)) -> DiscountRate:
        """The rate at which reserves and underwriting earn the same on allocated surplus.

        It takes the paper's secant steps. If they pass the risk-free rate or run away, it brackets the root instead.
        """
        tried, ratios = list(start), [self.ratio(rate, covariances) for rate in start]
        while len(tried) < 50 and ratios[-2] != ratios[-1]:
            rate = tried[-1] + (tried[-2] - tried[-1]) * (1 - ratios[-1]) / (ratios[-2] - ratios[-1])
            if not -0.9 < rate <= self.risk_free:
                break
            tried.append(rate)
            ratios.append(self.ratio(rate, covariances))
            if abs(ratios[-1] - 1) < 1e-12:
                return DiscountRate(rate, tuple(tried))
        rate = self._bracketed(covariances)
        return DiscountRate(rate, (*tried, rate))

    def _bracketed(self, covariances: Covariances) -> float:
        def gap(rate: float) -> float:
            return float(np.subtract(*self._earnings(rate, covariances)))

        for low in self.risk_free - (1 + self.risk_free) * np.array([0.01, 0.03, 0.1, 0.3, 0.6, 0.9]):
            if gap(low) * gap(self.risk_free) <= 0:
                return float(brentq(gap, low, self.risk_free, xtol=1e-14))
        raise InputError(
            f"The calibration has no root: at no discount rate up to the risk-free {percent(self.risk_free)} do "
            "reserves and underwriting earn the same on their surplus. Underwriting must make a profit at that rate."
        )
