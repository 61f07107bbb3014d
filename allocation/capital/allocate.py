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
from allocation.capital.splitting.weights import Leverage
from allocation.core.checks import check_amount, number_or_nan
from allocation.core.errors import InputError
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
    """Each method's shares. ``risk`` is the value of ``measure`` on the book's net loss."""

    measure: str
    risk: float

    def to_dict(self) -> dict[str, Any]:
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

    ``method`` is a name, several, or "all". Among several, one that does not apply is skipped with its reason.
    ``total`` scales every method's shares to an amount, to the ``capital`` held ("capital"), or to the risk ("risk").
    ``leverage`` is the function of total net loss that the method of that name uses.
    """
    names, measure = named(method, METHODS, "an allocation"), parse_measure(risk)
    check_amount("capital", capital)
    sharing = Sharing(net_book(book, covers), measure, pricing or Pricing(), capital, leverage=leverage)
    value = sharing.risk
    if total is not None:
        sharing = replace(sharing, total=_amount(total, sharing))
    answers, skipped = each_method(names, lambda name: _shares(METHODS[name], sharing))
    splits = {name: _split(shares, book.terms.names) for name, shares in answers.items()}
    amounts = {name: split.lines for name, split in splits.items()}
    size = min(float(own.abs().sum()) for own in amounts.values())
    warnings = [
        *sharing.book.warnings,
        *measure.warnings(sharing.net, sharing.ones),
        *(warning for shares in answers.values() for warning in shares.warnings),
        *flags(amounts, size, "share", "It is kept so: by that method, the line lowers the book's risk."),
        *reasons(skipped),
    ]
    return Allocation(splits, skipped, tuple(dict.fromkeys(warnings)), str(measure), value)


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
