"""A book as the insurer of the Myers-Read model."""

import numpy as np

from allocation.book import Book
from allocation.capital.myers_read.insurer import Insurer
from allocation.capital.settings import Pricing
from allocation.capital.splitting.views import discounted
from allocation.core.arrays import Floats, Mask
from allocation.core.errors import InputError
from allocation.core.wording import listing, money
from allocation.lines import by_line
from allocation.measures.ranks import TIE
from allocation.sources.estimation.correlations import ROUNDING, correlation_of, least_eigenvalue

OUTSIDE_ASSETS = "(assets)"


def liabilities_of(book: Book) -> Floats:
    """An underwriting line's expected discounted loss, a reserves line's volume, and 0 for assets."""
    terms = book.terms
    liabilities = np.where(terms.underwriting, discounted(book).mean, terms.reserves * ~asset_lines(book))
    if (liabilities < 0).any() or not liabilities.any():
        raise InputError("Myers-Read needs liabilities: no line's expected loss may be below 0, nor all of them 0.")
    return liabilities


def asset_lines(book: Book) -> Mask:
    return np.array([kind == "assets" for kind in book.terms.kind])


def insurer_of(book: Book, capital: float, settings: Pricing) -> Insurer:
    """Asset lines' movements are returns on liabilities plus ``capital``. Settings may state that risk instead."""
    liabilities, assets = liabilities_of(book), asset_lines(book)
    total = float(liabilities.sum())
    if total + capital <= TIE * total:
        raise InputError(f"Capital of {money(capital)} leaves no assets against liabilities of {money(total)}.")
    per_unit = np.where(assets, -1 / (total + capital), 1 / total)
    covariance = book.net.covariance * np.outer(per_unit, per_unit)
    weights = np.where(assets, 1 / max(1, assets.sum()), liabilities / total)
    if settings.asset_volatility is None:
        return Insurer(book.terms.names, ~assets, weights, covariance, settings.default_model)
    if assets.any():
        raise InputError("The book has lines of kind 'assets', so leave asset_volatility out of [pricing].")
    given = by_line("asset_correlation", settings.asset_correlation, book.terms.names)
    across = np.array([value or 0.0 for value in given]) * np.sqrt(np.diag(covariance)) * settings.asset_volatility
    joint = np.block([[covariance, across[:, None]], [across, settings.asset_volatility**2]])
    if least_eigenvalue(correlation_of(joint)[1]) < -ROUNDING:
        raise InputError("The assets cannot have that asset_correlation with these lines. Bring it nearer to 0.")
    names = (*book.terms.names, OUTSIDE_ASSETS)
    return Insurer(names, np.append(~assets, False), np.append(weights, 1.0), joint, settings.default_model)


def default_parameters(insurer: Insurer, surplus: float) -> dict[str, float]:
    option = insurer.option
    return {
        "surplus_ratio": surplus,
        "volatility": option.volatility(surplus),
        "default_ratio": option.value(surplus),
        "delta": option.delta(surplus),
        "vega": option.vega(surplus),
    }


def volume_warnings(book: Book) -> tuple[str, ...]:
    terms = book.terms
    empty = [
        name
        for name, kind, size in zip(terms.names, terms.kind, terms.reserves, strict=True)
        if kind == "reserves" and not size
    ]
    if not empty:
        return ()
    return (
        f"Myers-Read counts the risk of {listing(empty)} but no liability. Give the amount in a 'reserves' column.",
    )
