"""A book's premiums, by one method or several."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from allocation.book import Book
from allocation.capital.results import Comparison, Methods, Split, each_method, flags, named, reasons
from allocation.capital.settings import Pricing
from allocation.capital.splitting.keys import by_name
from allocation.capital.splitting.views import with_lines
from allocation.core.arrays import Floats, Mask
from allocation.core.errors import InputError
from allocation.core.records import plain
from allocation.core.wording import listing
from allocation.economics import Economics
from allocation.pricing import market
from allocation.pricing.calibration import Calibration
from allocation.pricing.formulas import Fit
from allocation.pricing.portfolio import Portfolio, Risks, risks_of
from allocation.pricing.rules import CALIBRATED, RULES, fit, upper_methods
from allocation.reinsurance.cover import Cover
from allocation.reinsurance.net import net_book


@dataclass(frozen=True, eq=False, repr=False)
class Premiums(Comparison):
    """Each method's premiums for underwriting lines, with expenses, and the lines' expected discounted losses.

    Attributes
    ----------
    methods : mapping of str to Split
        Each method's premiums, loads and parameters.
    skipped : mapping of str to str
        Why each method that does not apply was left out.
    warnings : tuple of str
        What a reader of the premiums should know.
    expected_loss : pandas.Series
        Each line's expected discounted loss.
    """

    expected_loss: pd.Series

    def loads(self) -> pd.DataFrame:
        """The methods' risk loads side by side.

        Returns
        -------
        pandas.DataFrame
            One row for each line and one column for each method: premium less expenses and expected discounted loss, in
            money.
        """
        return pd.DataFrame({name: split.loads for name, split in self.methods.items()}).rename_axis(columns="method")

    def to_dict(self) -> dict[str, Any]:
        """The premiums as plain data, for JSON.

        Returns
        -------
        dict
            ``expected_loss``, ``methods``, ``skipped`` and ``warnings``, as in ``linemix quote --json``.
        """
        return {"expected_loss": plain(self.expected_loss)} | super().to_dict()


@dataclass(frozen=True, eq=False, repr=False)
class Prices(Premiums):
    """A book's premiums: all that ``Premiums`` has, and the total that they were calibrated to.

    Attributes
    ----------
    target : mapping of str to float, or None
        What the calibrated methods all reach, before expenses: ``premium``, with the ``expected_loss``, ``assets``,
        ``capital`` and ``cost_of_capital`` behind it. None if no such method applies.
    """

    target: Mapping[str, float] | None
    _portfolio: Portfolio
    _fits: Mapping[str, Fit]

    def calibration(self) -> Calibration:
        """What ``quote`` needs, for each of these methods that can do without the book."""
        return Calibration.of(self._portfolio, self._fits, self.target, self.skipped)

    def non_renewal(self) -> market.NonRenewal:
        """How far the return on capital moves when each top group leaves, and the rest keep their premiums.

        A line in no group leaves on its own, and so does each line if all are in one group.

        Returns
        -------
        NonRenewal
            Its ``changes`` have a row for each that leaves and a column for each method: 0.01 is a rise of one point.
            Its ``scores`` are each method's mean absolute change, so lower is steadier. It also has ``warnings`` and
            ``to_dict()``.

        Raises
        ------
        InputError
            If there is only one underwriting line.
        """
        return market.non_renewal(self._portfolio, self._before_expenses())

    def competition(self) -> market.Competition:
        """What each method wins, and earns, when every line goes to the lowest quote. Ties share the line.

        Returns
        -------
        Competition
            Its ``market`` has each method's premium before expenses, profit, capital and return against all the others,
            and its ``duels`` the same against each alone. It also has ``warnings`` and ``to_dict()``.

        Raises
        ------
        InputError
            If only one method applies.
        """
        return market.competition(self._portfolio, self._before_expenses())

    def _before_expenses(self) -> pd.DataFrame:
        terms = self._portfolio.book.terms
        return self.table().apply(terms.economics.only(terms.underwriting).less_expenses)

    def to_dict(self) -> dict[str, Any]:
        return {"target": plain(self.target)} | super().to_dict()


def price(
    book: Book,
    *,
    method: Methods = "all",
    cost_of_capital: float | None = None,
    covers: Sequence[Cover] = (),
    capital: float | None = None,
    pricing: Pricing | None = None,
) -> Prices:
    """The premium that each underwriting line must charge, net of the covers placed and with their cost.

    Parameters
    ----------
    book : Book
        The lines and their losses.
    method : str or sequence of str, default "all"
        A method's name, several, or "all". Among several, one that does not apply is skipped with its reason.
    cost_of_capital : float, optional
        The yearly return that you require on capital: 0.15 is 15%. Most methods need it.
    covers : sequence of Cover, optional
        The reinsurance. Each counts at its placed ``share``.
    capital : float, optional
        The surplus held, for the methods that take it as given.
    pricing : Pricing, optional
        The other settings.

    Returns
    -------
    Prices
        Each method's premiums, with expenses. ``table()`` sets them side by side.

    Examples
    --------
    The expected loss is 16 and the assets needed are 36, so at 25% the premiums total (16 + 0.25 * 36) / 1.25 = 20. The
    method ``mean`` gives both lines the same loss ratio:

    >>> import linemix as lm
    >>> book = lm.Book.from_scenarios([[0, 0], [0, 0], [0, 28], [36, 0]], premium={"A": 10, "B": 10})
    >>> prices = lm.price(book, method="mean", cost_of_capital=0.25)
    >>> prices.table().round(2).to_dict()
    {'mean': {'A': 11.25, 'B': 8.75}}
    """
    names, settings = named(method, RULES, "a pricing"), pricing or Pricing()
    upper_methods(settings)
    net = _without_new_lines(net_book(book, covers), book.terms.new)
    portfolio = Portfolio(risks_of(net), net, settings, cost_of_capital, capital)
    fits, skipped = each_method(names, lambda name: fit(name, portfolio))
    premiums = premiums_of(net, portfolio.risks, fits, skipped)
    target = _target(portfolio) if fits.keys() & CALIBRATED.keys() else None
    warnings = list(premiums.warnings)
    if target and settings.assets is None:
        warnings[:0] = portfolio.var.warnings(portfolio.losses, np.ones(len(portfolio.risks.names)))
    if settings.nest and not net.terms.groups:
        warnings.append("[pricing] asks for nesting, but no line has a group. Add a 'group' column to the lines.")
    return Prices(premiums.methods, skipped, tuple(warnings), premiums.expected_loss, target, portfolio, fits)


def _without_new_lines(net: Book, new: Mask) -> Book:
    """The premiums are calibrated to today's book, of which a new line is no part."""
    if not new.any():
        return net
    if not (net.terms.underwriting & ~new).any():
        raise InputError("Every underwriting line is new, so today's book has nothing to price. Unmark those to price.")
    return with_lines(net, ~new).warned(
        f"Today's book leaves out what is new, so there is no price for {listing(np.array(net.terms.names)[new])}. "
        "To price a new line beside it, save the calibration and use quote."
    )


def _target(portfolio: Portfolio) -> dict[str, float]:
    return {
        "expected_loss": portfolio.mean,
        "assets": portfolio.assets,
        "premium": portfolio.premium,
        "capital": portfolio.capital,
        "cost_of_capital": portfolio.rate,
    }


def _split(found: Fit, risks: Risks, economics: Economics) -> Split:
    def gross(amounts: Floats) -> pd.Series:
        return by_name(economics.with_expenses(amounts), risks.names)

    premiums = found.premiums if found.floor is None else found.floor.applied(risks, found.premiums)
    error = found.standard_error
    return Split(
        gross(premiums),
        {**found.parameters, **({} if found.floor is None else {"floor_scale": found.floor.scale})},
        standard_error=None if error is None else by_name(error / economics.kept, risks.names),
        unallocated=found.unallocated,
        loads=by_name(premiums - (risks.mean if found.expected_loss is None else found.expected_loss), risks.names),
        before_floor=None if found.floor is None else gross(found.premiums),
    )


def premiums_of(book: Book, risks: Risks, fits: Mapping[str, Fit], skipped: Mapping[str, str]) -> Premiums:
    economics = book.terms.economics.only(book.terms.underwriting)
    splits = {name: _split(found, risks, economics) for name, found in fits.items()}
    result = Premiums(splits, skipped, (), by_name(risks.mean, risks.names))
    size = float(np.abs(risks.mean).sum())
    loads = {str(name): own for name, own in result.loads().items()}
    premiums = {name: split.lines for name, split in splits.items()}
    warnings = [
        *book.warnings,
        *(warning for found in fits.values() for warning in found.warnings),
        *flags(loads, size, "load", "That premium is below expenses and expected loss."),
        *flags(premiums, size, "premium itself", "A floor under [pricing] prevents that."),
        *reasons(skipped),
    ]
    return replace(result, warnings=tuple(dict.fromkeys(warnings)))
