"""Capital consumption: a contract pays for its calls on the firm's capital, and none is allocated to it.

Source: Donald F. Mango, "Capital Consumption: An Alternative Methodology for Pricing Reinsurance" (CAS, 2003).
"""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd

from allocation.book import Book
from allocation.capital.myers_read.tables import numbers
from allocation.capital.splitting.keys import by_name
from allocation.capital.splitting.views import chosen, total_of
from allocation.capital.splitting.weights import adverse_split
from allocation.core.arrays import Floats
from allocation.core.checks import check_amount
from allocation.core.errors import InputError
from allocation.core.roots import brentq
from allocation.core.wording import percent
from allocation.measures.ranks import tie_width
from allocation.papers.call_costs import Cost, as_cost
from allocation.sources.weights import probabilities


@dataclass(frozen=True, eq=False)
class Fund:
    """The experience fund: a row a scenario, and a column a year from 0. A call brings the fund back to nothing."""

    paid: Floats
    income: Floats
    end: Floats

    @property
    def calls(self) -> Floats:
        return np.maximum(-self.end, 0)


@dataclass(frozen=True, eq=False)
class Contract:
    """A contract that pays for its calls on the firm's capital. Premium comes in at time 0, to an experience fund.

    ``fund``, ``scenarios`` and ``expected`` show it at a given premium, and ``target_premium`` finds the least that
    pays. Their ``cost`` is a flat factor on calls, a ``Stepped``, an ``Exponential``, or a function from a call to its
    cost.

    Parameters
    ----------
    losses : array-like
        The ultimate loss in each scenario, undiscounted and in money.
    weights : array-like, optional
        The scenarios' probabilities. By default they are equal.
    expenses : float, default 0
        What goes out at time 0, in money.
    pattern : sequence of float, optional
        The part of the loss paid in years 1, 2 and so on, adding up to 1. Without one, all is paid at once.
    rate : float, default 0
        The yearly rate that the fund earns: 0.08 is 8%.
    discount_rate : float, optional
        The yearly rate for present values. By default ``rate``.
    later_flows : sequence of float, optional
        Premiums less expenses in years 1, 2 and so on, in money.
    interest_on_opening : bool, default False
        Whether the fund earns on its opening balance. In the paper, it earns on what is left after the year's payment.

    Examples
    --------
    At a premium of 80, half the years call 20. At 300% that costs 30 on average, which is just the expected profit:

    >>> from allocation import papers
    >>> round(papers.Contract([0, 100]).target_premium(3), 2)
    80.0
    """

    losses: Any
    weights: Any = None
    _: KW_ONLY
    expenses: float = 0.0
    pattern: Sequence[float] | None = None
    rate: float = 0.0
    discount_rate: float | None = None
    later_flows: Sequence[float] = ()
    interest_on_opening: bool = False

    def __post_init__(self) -> None:
        check_amount("expense", self.expenses)
        numbers("rates", [self.rate, self.discount_rate or 0], least=-0.99)
        if (
            self.pattern is not None
            and abs((paid := numbers("payment pattern's parts", self.pattern).sum()) - 1) > 1e-6
        ):
            raise InputError(f"The payment pattern adds up to {percent(paid, 6)}. It must add up to 100%.")

    @cached_property
    def _ultimate(self) -> Floats:
        return numbers("losses", self.losses).ravel()

    @cached_property
    def probability(self) -> Floats:
        count = len(self._ultimate)
        given = probabilities(self.weights, count)
        return np.full(count, 1 / count) if given is None else given

    @cached_property
    def _timing(self) -> tuple[Floats, Floats, Floats]:
        """By year from 0: the part of the loss paid, the flows other than premium, and the discount factor."""
        pattern = [1.0] if self.pattern is None else [0.0, *self.pattern]
        parts, flows = np.array(list(zip_longest(pattern, [-self.expenses, *self.later_flows], fillvalue=0.0))).T
        rate = self.rate if self.discount_rate is None else self.discount_rate
        return parts, flows, (1 + rate) ** -np.arange(len(parts), dtype=np.float64)

    @property
    def loss_discount(self) -> float:
        """The present value of a unit of ultimate loss."""
        parts, _, discount = self._timing
        return float(parts @ discount)

    def fund(self, premium: float) -> Fund:
        parts, flows, _ = self._timing
        paid = np.outer(parts, self._ultimate)
        income, end = np.zeros(paid.shape), np.empty(paid.shape)
        end[0] = premium + flows[0] - paid[0]
        for year in range(1, len(parts)):
            opening = np.maximum(end[year - 1], 0) + flows[year]
            income[year] = self.rate * np.maximum(opening if self.interest_on_opening else opening - paid[year], 0)
            end[year] = opening - paid[year] + income[year]
        return Fund(paid.T, income.T, end.T)

    def scenarios(self, premium: float, cost: Cost) -> pd.DataFrame:
        """A row a scenario. The factor is looked up on the undiscounted call, and applied to the discounted one."""
        _, flows, discount = self._timing
        calls = self.fund(premium).calls
        call, discounted = calls.sum(axis=1), calls @ discount
        factor, losses = as_cost(cost).factor(call), self._ultimate * self.loss_discount
        underwriting = premium + flows @ discount - losses
        figures = {
            "call": call,
            "factor": factor,
            "cost": factor * call,
            "discounted_call": discounted,
            "discounted_cost": factor * discounted,
            "discounted_loss": losses,
            "underwriting_npv": underwriting,
            "risk_adjusted_npv": underwriting - factor * discounted,
        }
        return pd.DataFrame(figures)

    def expected(self, premium: float, cost: Cost) -> pd.Series:
        """The means of ``scenarios``. A ``risk_adjusted_npv`` of 0 meets the target return."""
        return self.scenarios(premium, cost).mul(self.probability, axis=0).sum()

    def target_premium(self, cost: Cost) -> float:
        """The least premium whose risk-adjusted NPV is 0 or more. It is more where a band's edge makes a jump."""

        low = float(self.probability @ self._ultimate * self.loss_discount - self._timing[1] @ self._timing[2])
        calling = self.fund(low).calls.any(axis=1) & (self.probability > 0)
        if not calling.any():
            return low
        # More premium only lessens calls, so the other scenarios never cost anything.
        rest, chances = replace(self, losses=self._ultimate[calling], weights=None), self.probability[calling]
        charge, discount = as_cost(cost), self._timing[2]

        def npv(premium: float) -> float:
            calls = rest.fund(premium).calls
            return premium - low - float(chances @ (charge.factor(calls.sum(axis=1)) * (calls @ discount)))

        step = float(np.abs(self._ultimate).max() + np.abs(self._timing[1]).sum())
        noise = 1e-14 * step
        while npv(low + step) < 0:
            step *= 2
        premium = float(brentq(npv, low, low + step, xtol=noise, maxiter=2000))
        while npv(premium) < 0:
            premium, noise = premium + noise, 2 * noise
        return premium


@dataclass(frozen=True, eq=False)
class Charges:
    """A firm's cost of capital, shared among the underwriting lines that lose money when the firm does."""

    lines: pd.Series
    #: What falls in scenarios where the firm loses money and no underwriting line does.
    unallocated: float
    #: The factor on the cost function that meets the total.
    scale: float
    #: A line's charge is its losses beyond its premium net of expenses, times these weights by scenario.
    weights: Floats


def calibrate_portfolio(book: Book, total_cost: float, cost: Cost, other_income: float = 0.0) -> Charges:
    """Appendix B: scale the cost of the firm's operating losses to a total, and share each scenario's out.

    Reserves and assets count in the firm's result. A line with no planned premium is measured from its mean.

    Parameters
    ----------
    book : Book
        The firm's lines, with scenarios.
    total_cost : float
        The firm's cost of capital for the year, in money.
    cost : float, Stepped, Exponential or callable
        The cost of an operating loss before scaling: a flat factor, one of those two, or a function of the loss.
    other_income : float, default 0
        Money that the firm earns in every scenario, beyond the book's lines.

    Returns
    -------
    Charges
        ``lines`` has each underwriting line's charge, in money. ``unallocated`` is what falls where the firm loses
        money and no underwriting line does, and ``scale`` is the factor on ``cost`` that meets the total.

    Raises
    ------
    InputError
        If the firm loses money in no scenario.
    """
    check_amount("total cost of capital", total_cost)
    written = book.terms.underwriting
    results = book.net.adjusted(shift=-book.net.mean * (written & (book.terms.premium == 0)))
    totals = total_of(results) - other_income
    chances = results.probabilities()
    depletion = np.where((totals > tie_width(totals, results.probability)) & (chances > 0), totals, 0.0)
    costs = chances * as_cost(cost).factor(depletion) * depletion
    if not costs.any():
        raise InputError(
            "The calibration has no root: in no scenario does the firm lose money, so nothing calls capital."
        )
    scale = total_cost / float(costs.sum())
    charges, weights = adverse_split(chosen(results, written), scale * costs)
    names = np.array(book.terms.names)[written].tolist()
    return Charges(by_name(charges, names), max(0.0, total_cost - float(charges.sum())), scale, weights)
