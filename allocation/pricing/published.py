"""Premiums by a paper's own model. Each sets its own total, which is the common one unless the plan says more."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from allocation.capital import insurer
from allocation.capital.splitting.keys import scale_to
from allocation.capital.splitting.views import covariances_with_total, discounted, total_of
from allocation.core.errors import InputError
from allocation.core.progress import steps
from allocation.core.wording import figure
from allocation.lines import by_line
from allocation.measures.cutoff import XTVaRAbove
from allocation.measures.spread import SD
from allocation.papers.call_costs import Exponential
from allocation.papers.mango import calibrate_portfolio
from allocation.papers.vaughn import Firm
from allocation.pricing.dependent import covariance_formula
from allocation.pricing.formulas import Adverse, Consumption, Fit, Moments, Weighted
from allocation.pricing.portfolio import Portfolio


def gogol(portfolio: Portfolio) -> Fit:
    """Loads in proportion to covariance with the change in surplus, in which reserves and assets count."""
    losses = discounted(portfolio.book)
    with_surplus = covariances_with_total(losses)
    keys, variance = with_surplus[portfolio.book.terms.underwriting], float(with_surplus.sum())
    if variance <= 0:
        raise InputError("Surplus does not vary, so there is no covariance to price by.")
    load, warnings = _gogol_load(portfolio, float(keys.sum()) / variance)
    per_covariance = scale_to(load, keys, "covariances with surplus")
    formula = Moments(
        1.0, 0.0, per_covariance, math.sqrt(variance), None if losses.matrix is None else total_of(losses)
    )
    return Fit(
        formula.given(portfolio.risks, keys), {"lambda": per_covariance, "load": load}, formula, warnings=warnings
    )


def _gogol_load(portfolio: Portfolio, share_of_surplus: float) -> tuple[float, tuple[str, ...]]:
    if portfolio.cost_of_capital is not None:
        if portfolio.capital_held is not None:
            return portfolio.rate * portfolio.capital_held * share_of_surplus, ()
        if portfolio.losses.matrix is not None or portfolio.settings.assets is not None:
            return portfolio.premium - portfolio.mean, ()
    profit = float(portfolio.risks.funding.sum()) - portfolio.mean
    if profit <= 0:
        raise InputError("The plan makes no underwriting profit to share as loads. Give cost_of_capital and capital.")
    return profit, (
        f"The gogol premiums share the plan's own underwriting profit, {figure(profit)}. To price for a return "
        "instead, give both cost_of_capital and capital.",
    )


def full_myers_read(portfolio: Portfolio) -> Fit:
    """Each line earns the cost of capital on its Myers-Read capital, with the assets' risk counted."""
    book, settings, rate = portfolio.book, portfolio.settings, portfolio.rate
    liabilities, assets = float(insurer.liabilities_of(book).sum()), insurer.asset_lines(book)
    # Only asset lines need an amount of capital before a target default value gives one: it turns them into returns.
    capital = portfolio.surplus if settings.default_ratio is None or assets.any() else 0.0
    model = insurer.insurer_of(book, capital, settings)
    surplus = (
        capital / liabilities if settings.default_ratio is None else model.option.surplus_for(settings.default_ratio)
    )
    allocated = model.allocate(surplus)["capital"][list(portfolio.risks.names)].to_numpy() * liabilities
    parameters = insurer.default_parameters(model, surplus) | {"capital": surplus * liabilities}

    formula = _myers_read_formula(portfolio, model.option.marginal_terms(surplus), liabilities, capital)
    return Fit(portfolio.risks.mean + rate * allocated, parameters, formula, warnings=insurer.volume_warnings(book))


def _myers_read_formula(
    portfolio: Portfolio, terms: tuple[float, float, float], liabilities: float, capital: float
) -> Moments | None:
    """The covariances with liabilities and with asset lines come to one, with a total that weighs assets apart."""
    settings, losses, (on_mean, on_liabilities, on_assets) = portfolio.settings, discounted(portfolio.book), terms
    if isinstance(settings.asset_correlation, Mapping):
        return None
    on_covariance = on_liabilities / liabilities
    of_assets = -on_assets / (liabilities + capital) / on_covariance if on_covariance else 1.0
    amounts = np.where(insurer.asset_lines(portfolio.book), of_assets, 1.0)
    return Moments(
        on_mean=1 + portfolio.rate * on_mean,
        on_sd=portfolio.rate * on_assets * settings.asset_correlation * (settings.asset_volatility or 0.0),
        on_covariance=portfolio.rate * on_covariance,
        totals_sd=SD().value(portfolio.book.net, amounts),
        totals=None if losses.matrix is None else losses.totals(amounts),
    )


def vaughn(view: str, portfolio: Portfolio) -> Fit:
    """Every line earns the cost of capital on its part of the capital, under one view of risk."""
    return _vaughn(portfolio, view, None, None)


def vaughn_frictional(portfolio: Portfolio) -> Fit:
    """Losses at a risk-adjusted rate, and a frictional cost on the capital that the insolvency view allocates."""
    return _vaughn(portfolio, "insolvency", portfolio.settings.frictional_cost, portfolio.settings.discount_rate)


def _vaughn(portfolio: Portfolio, view: str, friction: float | None, rate: Any) -> Fit:
    risk_free, losses = portfolio.settings.risk_free, portfolio.losses
    firm = Firm(portfolio.book, target_return=portfolio.rate, capital=portfolio.surplus, risk_free=risk_free)
    friction = firm.frictional_cost if friction is None else friction
    premiums, risk = firm.by_formula(view, friction, rate).to_numpy(), float(firm.risk(view).sum())
    parameters = {"capital": firm.capital, "frictional_cost": friction, "risk": risk}
    warnings: tuple[str, ...] = ()
    if (risk_free or rate) and (portfolio.risks.loss_discount != 1).any():
        warnings = ("Vaughn's premiums discount losses for a year, on top of the lines' own loss_discount.",)
    by_line_rates, load = isinstance(rate, Mapping), friction * firm.capital
    on_mean = 1 / (1 + (risk_free if rate is None or by_line_rates else rate))
    formula: Moments | Weighted
    if view == "variance":
        formula = covariance_formula(portfolio, on_mean, load)
    else:
        formula, parameters["cutoff"] = (
            Weighted.of(losses, firm.weights(view), on_mean, load / risk),
            firm.cutoffs[view],
        )
        warnings += tuple(XTVaRAbove(firm.cutoffs[view]).warnings(losses, np.ones(len(premiums))))
    kept = None if by_line_rates else replace(formula, discount=on_mean)
    return Fit(premiums, parameters, kept, warnings=warnings, expected_loss=firm.discounted_loss(rate).to_numpy())


def mango(portfolio: Portfolio) -> Fit:
    """Each line on its own pays for the calls that it would make on capital."""
    settings, risks = portfolio.settings, portfolio.risks
    if settings.call_cost is None:
        raise InputError("It needs the cost of a capital call: give call_cost under [pricing], such as 1.5 for 150%.")
    factors, patterns = tuple(np.atleast_1d(settings.call_cost).tolist()), settings.payment_pattern
    common = Consumption(factors, tuple(settings.call_bands), settings.risk_tolerance or 0.0, (), settings.risk_free)
    each = (
        by_line("payment_pattern", patterns, risks.names)
        if isinstance(patterns, Mapping)
        else [patterns] * len(risks.names)
    )
    formulas = [
        replace(common, pattern=() if pattern is None else tuple(np.atleast_1d(pattern).tolist())) for pattern in each
    ]
    lines = list(zip(formulas, risks.margins, risks.loss_discount, strict=True))
    premiums = np.array([own.premium(margin, f) for own, margin, f in steps("Running the experience funds", lines)])
    expected = np.array([own.expected_loss(risks)[line] for line, own in enumerate(formulas)])
    kept = None if isinstance(patterns, Mapping) else formulas[0]
    return Fit(premiums, {"risk_free": settings.risk_free}, kept, expected_loss=expected)


def mango_portfolio(portfolio: Portfolio) -> Fit:
    """The firm's cost of capital goes to its loss-making scenarios, and in each to the lines that lose money."""
    total, tolerance = portfolio.rate * portfolio.surplus, portfolio.settings.risk_tolerance or portfolio.surplus
    charges = calibrate_portfolio(portfolio.book, total, Exponential(tolerance) if tolerance else 1.0)
    return Fit(
        portfolio.risks.mean + charges.lines.to_numpy(),
        {"kappa": charges.scale, "risk_tolerance": tolerance, "total_cost": total},
        Adverse(1.0, charges.weights, beyond_premium=True),
        unallocated=charges.unallocated,
    )
