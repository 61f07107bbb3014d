"""Calibrating on the book once, and quoting for new risks without it."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from allocation.book import Book
from allocation.capital.results import Methods, each_method, finite, named
from allocation.capital.settings import Pricing
from allocation.core.checks import is_number
from allocation.core.errors import InputError
from allocation.core.wording import listing
from allocation.pricing.calibration import Calibration, left_out
from allocation.pricing.formulas import Fit, Moments
from allocation.pricing.portfolio import Risks, risks_of
from allocation.pricing.price import Premiums, premiums_of, price
from allocation.pricing.rules import RULES
from allocation.reinsurance.cover import Cover

#: Weights that agree to this part of themselves are the same ones, written with fewer digits.
_SAME_WEIGHT = 1e-6


def calibrate(
    book: Book,
    *,
    method: Methods = "all",
    cost_of_capital: float | None = None,
    covers: Sequence[Cover] = (),
    capital: float | None = None,
    pricing: Pricing | None = None,
) -> Calibration:
    """Calibrate as ``price`` does, and keep what ``quote`` needs. A method that needs the whole book is left out.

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
    Calibration
        The fitted methods, for ``quote`` or ``save_calibration``.
    """
    names = named(method, RULES, "a pricing")
    # Shapley's premiums are slow to find, and nothing of them could be kept.
    others, warning = [name for name in names if name != "shapley"], left_out(["shapley"])
    if not others:
        raise InputError(warning)
    prices = price(
        book, method=others, cost_of_capital=cost_of_capital, covers=covers, capital=capital, pricing=pricing
    )
    calibration = prices.calibration()
    return calibration if others == names else replace(calibration, warnings=(*calibration.warnings, warning))


def quote(
    calibration: Calibration, losses: Any, *, method: Methods = "all", correlation: float | None = None
) -> Premiums:
    """The premium for a new risk, or for each of several on its own, by the calibration's methods.

    Parameters
    ----------
    calibration : Calibration
        From ``calibrate`` or ``load_calibration``.
    losses : Book or array-like
        A ``Book``, which may carry expenses and discounting, or just losses by scenario. Methods that see dependence
        need the book's own scenarios, in its order.
    method : str or sequence of str, default "all"
        A method's name, several, or all those in the calibration.
    correlation : float, optional
        The risk's correlation with the book's total loss. Methods that need only a covariance take it in place of
        the book's scenarios.

    Returns
    -------
    Premiums
        Each method's premium for each risk, with expenses.

    Examples
    --------
    The book is priced at a loss ratio of 80%, and the new risk's expected loss is 2:

    >>> import linemix as lm
    >>> book = lm.Book.from_scenarios([[0, 0], [0, 0], [0, 28], [36, 0]], premium={"A": 10, "B": 10})
    >>> calibration = lm.calibrate(book, method="mean", cost_of_capital=0.25)
    >>> lm.quote(calibration, [0, 0, 0, 8]).table().round(2).to_dict()
    {'mean': {'New risk': 2.5}}
    """
    book = losses if isinstance(losses, Book) else _book_of(losses)
    if correlation is not None and not (is_number(correlation) and -1 <= correlation <= 1):
        raise InputError(f"The correlation is {correlation}. It must be from -1 to 1: write 25% as 0.25.")
    asked = named(method, RULES, "a pricing")
    names = list(calibration.methods) if asked == list(RULES) else asked
    risks, warnings = _on_the_books_weights(calibration, risks_of(book))
    fits, skipped = each_method(names, lambda name: _quoted(calibration, name, risks, correlation))
    if by_row := [name for name, found in fits.items() if found.formula and found.formula.joint]:
        warnings.append(
            f"Under {listing(by_row)}, each row of the new risk's losses is taken to be the same scenario as that row "
            "of the book's. If they were simulated apart, those quotes mean nothing."
        )
    return premiums_of(book.warned(*warnings), risks, fits, skipped)


def _book_of(losses: Any) -> Book:
    single = np.ndim(losses) == 1
    return Book.from_scenarios(losses, names=[str(getattr(losses, "name", None) or "New risk")] if single else None)


def _on_the_books_weights(calibration: Calibration, risks: Risks) -> tuple[Risks, list[str]]:
    losses, weights = risks.losses, calibration.probability
    if weights is None or losses.matrix is None or losses.probability is not None or losses.count != len(weights):
        return risks, []
    return replace(risks, losses=losses.reweighted(weights)), ["The new risk's scenarios take the book's weights."]


def _quoted(calibration: Calibration, name: str, risks: Risks, correlation: float | None) -> Fit:
    """The fit's formula is kept only where it read the risk's scenarios."""
    if name not in calibration.methods:
        raise InputError(f"It is not in the calibration, which holds {listing(calibration.methods, most=30)}.")
    method = calibration.methods[name]
    formula = method.formula
    if risks.losses.matrix is None and not (
        isinstance(formula, Moments) and not (method.floor and method.floor.on_largest_loss)
    ):
        raise InputError("A mean and a standard deviation are not enough: give the new risk's losses by scenario.")
    found = partial(Fit, parameters=method.parameters, floor=method.floor, expected_loss=formula.expected_loss(risks))
    if isinstance(formula, Moments) and correlation is not None:
        return found(finite(formula.given(risks, correlation * risks.sd * formula.totals_sd)))
    if formula.joint:
        alternative = " Or give its correlation with the book." if isinstance(formula, Moments) else ""
        _require_same_scenarios(calibration, risks, alternative)
    return found(finite(formula.premiums(risks)), formula=formula)


def _require_same_scenarios(calibration: Calibration, risks: Risks, alternative: str) -> None:
    losses, weights = risks.losses, calibration.probability
    if calibration.scenarios is None:
        raise InputError("The book had no scenarios, so give the new risk's correlation with it.")
    if losses.matrix is None or losses.count != calibration.scenarios:
        raise InputError(
            f"Dependence counts, so simulate the new risk on the book's own {calibration.scenarios:,} scenarios."
            + alternative
        )
    if not np.allclose(losses.probabilities(), 1 / losses.count if weights is None else weights, _SAME_WEIGHT, atol=0):
        raise InputError("Dependence counts, and the new risk's scenario weights are not the book's. Leave them out.")
