"""Sharing a book's risk among its lines, by one method or several."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from allocation.book import Book
from allocation.capital import co_measures, marginal
from allocation.capital.results import Comparison, Methods, Split, each_method, finite, flags, named, reasons
from allocation.capital.settings import Pricing
from allocation.capital.sharing import Method, Shares, Sharing
from allocation.capital.splitting.keys import by_name
from allocation.capital.splitting.views import with_lines
from allocation.capital.splitting.weights import Leverage
from allocation.core.arrays import Mask
from allocation.core.checks import check_amount, number_or_nan
from allocation.core.errors import InputError
from allocation.core.wording import listing
from allocation.measures import parse_measure
from allocation.reinsurance.cover import Cover
from allocation.reinsurance.net import net_book

METHODS: dict[str, Method] = {
    "co-measure": co_measures.co_measure,
    "co-var": co_measures.co_var,
    "smoothed-co-var": co_measures.smoothed_co_var,
    "covariance": co_measures.covariance,
    "proportional": marginal.proportional,
    "first-in": marginal.first_in,
    "last-in": marginal.last_in,
    "incremental": marginal.incremental,
    "shapley": marginal.shapley_value,
    "myers-read": marginal.myers_read,
    "myers-read-shapley": marginal.myers_read_shapley,
    "merton-perold": marginal.merton_perold,
    "percentile-layer": co_measures.percentile_layer,
    "natural": co_measures.natural,
    "mumford": co_measures.mumford,
    "leverage": co_measures.leverage,
}


@dataclass(frozen=True, eq=False, repr=False)
class Allocation(Comparison):
    """Each method's shares of the risk, from ``allocate``. ``table()`` sets them side by side.

    Attributes
    ----------
    risk : float
        The value of ``measure`` on the book's net loss, in money (squared, under ``variance``).
    measure : str
        The risk measure, such as ``"tvar 99%"``.
    methods : mapping of str to Split
        Each method's shares and parameters, by name.
    skipped : mapping of str to str
        Why each method that does not apply was left out.
    warnings : tuple of str
        What a reader of the figures should know, as sentences.
    """

    measure: str
    risk: float

    def to_dict(self) -> dict[str, Any]:
        """The allocation as plain data, for JSON.

        Returns
        -------
        dict
            ``measure``, ``risk``, ``methods``, ``skipped`` and ``warnings``, as in ``linemix allocate --json``.
        """
        return {"measure": self.measure, "risk": self.risk} | super().to_dict()


def allocate(
    book: Book,
    *,
    risk: str,
    method: Methods = "co-measure",
    covers: Sequence[Cover] = (),
    total: float | str | None = None,
    capital: float | None = None,
    pricing: Pricing | None = None,
    leverage: Leverage | None = None,
) -> Allocation:
    """Share today's risk, net of the covers placed, among the lines.

    Parameters
    ----------
    book : Book
        The lines and their losses.
    risk : str
        The measure of the year's total net loss (discounted losses plus expenses, less premium), such as
        ``"tvar 99%"``, ``"xtvar 1-in-200"``, ``"sd"``, ``"solvency2"`` or ``"wang 0.3"``.
    method : str or sequence of str, default "co-measure"
        A method's name, several, or "all". Among several, one that does not apply is skipped with its reason. The names
        are ``co-measure``, ``co-var``, ``smoothed-co-var``, ``covariance``, ``proportional``, ``first-in``,
        ``last-in``, ``incremental``, ``shapley``, ``myers-read``, ``myers-read-shapley``, ``merton-perold``,
        ``percentile-layer``, ``natural``, ``mumford`` and ``leverage``.
    covers : sequence of Cover, optional
        The reinsurance. Each counts at its placed ``share``.
    total : float or {"capital", "risk"}, optional
        Scale every method's shares to this amount of money, to the ``capital`` held, or to the risk. By default each
        keeps its own total, which for most is the risk.
    capital : float, optional
        The surplus held today, in money: for ``total="capital"``, and for Myers-Read under a spread or a distortion.
    pricing : Pricing, optional
        The settings of single methods.
    leverage : callable, optional
        The function of total net loss that the method ``leverage`` uses, in place of the points in ``pricing``. It
        takes an array of totals and gives the leverage of each.

    Returns
    -------
    Allocation
        Each method's shares. A line that lowers the book's risk has a negative one.

    Examples
    --------
    The worst of these four years costs 16 beyond the premium. In it A loses 26, and B earns 10:

    >>> import linemix as lm
    >>> book = lm.Book.from_scenarios([[0, 0], [0, 0], [0, 28], [36, 0]], premium={"A": 10, "B": 10})
    >>> shares = lm.allocate(book, risk="tvar 75%", method=["co-measure", "first-in"])
    >>> shares.table().round(2).to_dict()
    {'co-measure': {'A': 26.0, 'B': -10.0}, 'first-in': {'A': 26.0, 'B': 18.0}}
    """
    names, measure = named(method, METHODS, "an allocation"), parse_measure(risk)
    check_amount("capital", capital)
    net = net_book(book, covers)
    sharers = _sharers(net, book.terms.new)
    sharing = Sharing(with_lines(net, sharers), measure, pricing or Pricing(), capital, leverage=leverage)
    value = sharing.risk
    if total is not None:
        sharing = replace(sharing, total=_amount(total, sharing))
    answers, skipped = each_method(names, lambda name: _shares(METHODS[name], sharing))
    splits = {name: _split(shares.among(sharers), book.terms.names) for name, shares in answers.items()}
    amounts = {name: split.lines for name, split in splits.items()}
    size = min(float(own.abs().sum()) for own in amounts.values())
    warnings = [
        *sharing.book.warnings,
        *measure.warnings(sharing.net, sharing.ones),
        *(warning for shares in answers.values() for warning in shares.warnings),
        *flags(amounts, size, "share", "It is kept so: by that method, the line lowers the book's risk."),
        *_left_out(book, sharers),
        *reasons(skipped),
    ]
    return Allocation(splits, skipped, tuple(dict.fromkeys(warnings)), str(measure), value)


def _sharers(net: Book, new: Mask) -> Mask:
    """Some methods charge even a line that loses nothing, so a new one takes part only if it costs something today."""
    if not new.any():
        return ~new
    if new.all():
        raise InputError("Every line is new, so today's book has no risk to share. Unmark those to include.")
    volumes = net.net.volumes
    assert volumes is not None
    return np.asarray(~new | (net.net.mean != 0) | (volumes.last + volumes.reserves).any(axis=0))


def _left_out(book: Book, sharers: Mask) -> list[str]:
    if sharers.all():
        return []
    names = listing(np.array(book.terms.names)[~sharers])
    return [f"Today's book leaves out what is new, so none of its risk comes from {names}."]


def _amount(total: float | str, sharing: Sharing) -> float:
    word = str(total).strip().casefold()
    if word == "risk":
        return sharing.risk
    if word == "capital":
        if sharing.capital is None:
            raise InputError("There is no capital to share. Give 'capital' in the plan, or an amount as the total.")
        return sharing.capital
    amount = number_or_nan(word)
    if not math.isfinite(amount):
        raise InputError(f"The total to share is '{total}'. Give an amount of money, 'capital' or 'risk'.")
    return amount


def _shares(method: Method, sharing: Sharing) -> Shares:
    shares = method(sharing)
    finite(shares.amounts)
    return shares if sharing.total is None else shares.scaled_to(sharing.total, "shares")


def _split(shares: Shares, names: Sequence[str]) -> Split:
    return Split(
        by_name(shares.amounts, names),
        shares.parameters,
        standard_error=None if shares.standard_error is None else by_name(shares.standard_error, names),
        unallocated=None if shares.whole is None else shares.whole - float(np.sum(shares.amounts)),
    )
