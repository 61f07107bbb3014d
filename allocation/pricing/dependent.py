"""Premium rules that see how a line moves with the rest, each made to reach the portfolio's premium.

Source, unless another is named: Cairns et al. (2008), "Variable Capital Loads in Pricing", GIRO, sections 3.3 and 4.3.
"""

import math

import numpy as np

from allocation.capital.marginal import default_option
from allocation.capital.myers_read.default_value import density_over_tail
from allocation.capital.results import Parameters
from allocation.capital.splitting import weights
from allocation.capital.splitting.games import game_of
from allocation.capital.splitting.keys import scale_to
from allocation.capital.splitting.shapley import shapley
from allocation.core.errors import InputError
from allocation.core.wording import figure, percent
from allocation.measures.co_var import around_var
from allocation.measures.ranks import tail
from allocation.measures.tail import matching_level
from allocation.pricing.formulas import Adverse, Fit, Incremental, Moments, Option, Weighted
from allocation.pricing.portfolio import Portfolio
from allocation.scenarios.losses import Weights


def incremental(portfolio: Portfolio) -> Fit:
    """Stressed liabilities are in proportion to the mean of the line's VaR alone and the VaR that it adds last."""
    on_mean, on_stressed = portfolio.blend
    game = game_of(portfolio.losses, portfolio.var)
    both = game.first_in() + game.last_in()
    scale = scale_to(portfolio.assets, both, "first-in and last-in VaRs")
    formula = Incremental(portfolio.var.level, on_mean, on_stressed * scale, portfolio.totals)
    return Fit(portfolio.premiums_for(scale * both), {"k": 2 * scale}, formula)


def shapley_value(portfolio: Portfolio) -> Fit:
    """Stressed liabilities are the Shapley values of VaR."""
    settings, assets, (_, on_stressed) = portfolio.settings, portfolio.assets, portfolio.blend
    found = shapley(game_of(portfolio.losses, portfolio.var), portfolio.risks.names, settings.orderings, settings.seed)
    scale = scale_to(assets, found.values, "Shapley values")
    error = None if found.standard_error is None else found.standard_error * abs(scale) * on_stressed
    return Fit(portfolio.premiums_for(scale * found.values), found.parameters, None, error, found.warnings)


def covariance_formula(portfolio: Portfolio, on_mean: float, amount: float) -> Moments:
    """A multiple of the mean, and an amount shared by covariance with the total."""
    variance = float(portfolio.covariances.sum())
    totals = None if portfolio.losses.matrix is None else portfolio.totals
    return Moments(on_mean, 0.0, amount / variance, math.sqrt(variance), totals)


def _by_covariance(portfolio: Portfolio, on_mean: float, amount: float, parameters: Parameters) -> Fit:
    formula = covariance_formula(portfolio, on_mean, amount)
    return Fit(formula.given(portfolio.risks, portfolio.covariances), parameters, formula)


def covariance(portfolio: Portfolio) -> Fit:
    load = portfolio.premium - portfolio.mean
    return _by_covariance(portfolio, 1.0, load, {"lambda": load / float(portfolio.covariances.sum())})


def myers_read(portfolio: Portfolio) -> Fit:
    """Butsic's simplified form: lognormal losses, riskless assets, and default when losses pass the assets."""
    mean, assets, (on_mean, on_stressed) = portfolio.mean, portfolio.assets, portfolio.blend
    if mean <= 0:
        raise InputError(f"Its lognormal model needs an expected loss above 0, not {figure(mean)}.")
    cv_squared, cushion = float(portfolio.covariances.sum()) / mean**2, assets / mean - 1
    volatility = math.sqrt(math.log1p(cv_squared))
    edge = -math.log1p(cushion) / volatility - volatility / 2
    z = (1 + cushion) * density_over_tail(edge, edge) * cv_squared / (volatility * (1 + cv_squared))
    parameters = {"Z": z, "c": cushion}
    return _by_covariance(portfolio, on_mean + on_stressed * (1 + cushion - z), on_stressed * z * mean, parameters)


def _stressed_by(portfolio: Portfolio, by: Weights, parameters: Parameters) -> Fit:
    """Stressed liabilities are in proportion to the lines' losses under the weights."""
    on_mean, on_stressed = portfolio.blend
    scale = scale_to(portfolio.assets, portfolio.losses.under(by), "losses in the stressed scenarios")
    return Fit.of(Weighted.of(portfolio.losses, by, on_mean, on_stressed * scale), portfolio, parameters)


def co_tvar(portfolio: Portfolio) -> Fit:
    """Co-TVaR, at the level where TVaR is the assets needed."""
    level = matching_level(portfolio.totals, portfolio.losses.probability, portfolio.assets)
    if level is None:
        raise InputError(
            f"The calibration has no root: no TVaR reaches the assets needed, {figure(portfolio.assets, 6)}, which are "
            "more than the worst total loss."
        )
    rows, chances = tail(portfolio.totals, portfolio.losses.probability, level)
    return _stressed_by(portfolio, Weights(chances, rows), {"beta": level})


def smoothed_co_var(portfolio: Portfolio) -> Fit:
    around = around_var(portfolio.totals, portfolio.losses.probability, portfolio.var.level)
    return _stressed_by(portfolio, around, {"scenarios": len(around.weights)})


def mumford(portfolio: Portfolio) -> Fit:
    level = portfolio.settings.band_level
    band = weights.band(portfolio.totals, portfolio.losses.probability, level, portfolio.assets)
    return _stressed_by(portfolio, band, {"band_level": level, "scenarios": len(band.weights)})


def percentile_layer(portfolio: Portfolio) -> Fit:
    """Source: Bodoff's percentile layer, as set out in the CAS Capital Modeling Monograph."""
    layers = weights.percentile_layers(portfolio.totals, portfolio.losses.probability, portfolio.assets)
    return _stressed_by(portfolio, layers, {})


def natural(portfolio: Portfolio) -> Fit:
    """A line's mean under the distorted probabilities of the total. Source: the CAS Capital Modeling Monograph."""
    family, losses = portfolio.settings.distortion, portfolio.losses
    distorted, parameter = weights.natural(portfolio.totals, losses.probability, family, portfolio.premium)
    return Fit.of(Weighted(0.0, distorted.weights), portfolio, {"distortion": family, "parameter": parameter})


def merton_perold(portfolio: Portfolio) -> Fit:
    """The load is in proportion to what the line adds to the default option, scaled because those do not add up."""
    load, option = portfolio.premium - portfolio.mean, default_option(portfolio.losses)
    rises = option.last_in()
    scale = scale_to(load, rises, "additions to the default option")
    parameters = {"option_value": option.whole, "remainder": option.whole - float(rises.sum()), "k": scale}
    return Fit(portfolio.risks.mean + scale * rises, parameters, Option(scale, portfolio.totals))


def shared_asset(portfolio: Portfolio) -> Fit:
    """Rent at the risk-free rate by expected loss, and the rest of the profit as a charge on losses beyond the mean."""
    settings, mean, losses = portfolio.settings, portfolio.mean, portfolio.losses
    if not 0 <= settings.risk_free <= portfolio.rate:
        raise InputError(f"Its rent, risk_free, must be from 0 to the cost of capital, {percent(portfolio.rate)}.")
    rent, deep = settings.risk_free * portfolio.capital, settings.deep_threshold * mean
    used = np.clip(portfolio.totals - mean, 0, deep - mean) + settings.deep_multiple * np.maximum(
        portfolio.totals - deep, 0
    )
    used *= losses.probabilities()
    if mean <= 0:
        raise InputError(f"Its bands are multiples of the expected loss, which must be above 0, not {figure(mean)}.")
    charge = scale_to((portfolio.rate - settings.risk_free) * portfolio.capital, used, "losses beyond the mean")
    charges, per_unit = weights.adverse_split(losses.adjusted(shift=-losses.mean), charge * used)
    formula = Adverse(1 + rent / mean, per_unit)
    return Fit(formula.on_mean * losses.mean + charges, {"pi": charge, "rent": rent}, formula)
