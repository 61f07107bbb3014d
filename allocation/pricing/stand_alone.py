"""Premium rules that look at each line on its own, with one parameter to reach the portfolio's premium.

Source: Cairns et al. (2008), "Variable Capital Loads in Pricing", GIRO, sections 3.3 and 4.3.
"""

import numpy as np

from allocation.capital.splitting.keys import scale_to
from allocation.core.errors import InputError
from allocation.core.roots import brentq
from allocation.core.wording import figure
from allocation.measures.families import TailMean, calibrated
from allocation.measures.ranks import TIE
from allocation.pricing.formulas import Distorted, Equalised, Fit, Moments, Quantile
from allocation.pricing.portfolio import Portfolio

#: Sums of probabilities this close differ only by rounding, and a root this close is as near as rounding allows.
_SAME_CHANCE, _ROOT_WITHIN = 1e-11, 1e-14


def proportional_hazard(portfolio: Portfolio) -> Fit:
    exponent = calibrated("ph", portfolio.layers, portfolio.premium).parameter
    return Fit.of(Distorted("ph", exponent), portfolio, {"lambda": 1 - exponent, "exponent": exponent})


def wang(portfolio: Portfolio) -> Fit:
    shift = calibrated("wang", portfolio.layers, portfolio.premium).parameter
    return Fit.of(Distorted("wang", shift), portfolio, {"lambda": shift})


def mean(portfolio: Portfolio) -> Fit:
    """Every line has the portfolio's loss ratio."""
    multiple = scale_to(portfolio.premium, portfolio.risks.mean, "expected losses")
    return Fit.of(Moments(multiple), portfolio, {"loss_ratio": 1 / multiple if multiple else np.nan})


def standard_deviation(portfolio: Portfolio) -> Fit:
    """The load is in proportion to the line's standard deviation."""
    multiple = scale_to(portfolio.premium - portfolio.mean, portfolio.risks.sd, "standard deviations")
    return Fit.of(Moments(1.0, on_sd=multiple), portfolio, {"gamma": multiple})


def tvar(level: float, portfolio: Portfolio) -> Fit:
    """Stressed liabilities are in proportion to the line's TVaR."""
    on_mean, on_stressed = portfolio.blend
    scale = scale_to(portfolio.assets, np.array([portfolio.layers.mean_under(TailMean(level))]), "TVaRs")
    return Fit.of(Distorted("tvar", level, on_mean, on_stressed * scale), portfolio, {"beta": level, "k": scale})


def targeted_tvar(portfolio: Portfolio) -> Fit:
    """Stressed liabilities are the lines' TVaRs, at the level where these add up to the assets needed."""
    level = calibrated("tvar", portfolio.layers, portfolio.assets).parameter
    return Fit.of(Distorted("tvar", level, *portfolio.blend), portfolio, {"beta": level})


def targeted_var(portfolio: Portfolio) -> Fit:
    """The same with VaR, which moves in steps: the first step that reaches the assets is scaled down to them."""
    layers, assets, (on_mean, on_stressed) = portfolio.layers, portfolio.assets, portfolio.blend
    order = np.argsort(-layers.survival)
    chances = np.concatenate([[1.0], layers.survival[order], [0.0]])
    reached = layers.base + np.concatenate([[0.0], np.cumsum(layers.width[order])])
    step = int(np.searchsorted(reached, assets - TIE * abs(assets)))
    if step == len(reached):
        raise _beyond_the_worst(assets, float(reached[-1]))
    # Any level within the step gives the same VaRs; its middle is safe from rounding.
    level = 1 - float(chances[step] + chances[chances < chances[step] - _SAME_CHANCE].max(initial=0.0)) / 2
    scale = scale_to(assets, Quantile(level, 0.0, 1.0).premiums(portfolio.risks), "VaRs")
    return Fit.of(Quantile(level, on_mean, on_stressed * scale), portfolio, {"beta": level, "k": scale})


def equalise(portfolio: Portfolio) -> Fit:
    """Every line has the same expected deficit per unit of premium."""

    def excess(log_ratio: float) -> float:
        return float(Equalised(float(np.exp(log_ratio))).premiums(portfolio.risks).sum()) - portfolio.premium

    if portfolio.premium <= 0:
        raise InputError(f"The calibration has no root: the premium, {figure(portfolio.premium, 6)}, is not above 0.")
    if (spare := excess(-np.inf)) < -TIE * portfolio.premium:
        raise _beyond_the_worst(portfolio.premium, portfolio.premium + spare)
    ratio = float(np.exp(brentq(excess, -80, 80, xtol=_ROOT_WITHIN, maxiter=500))) if excess(-80) > 0 else 0.0
    return Fit.of(Equalised(ratio), portfolio, {"theta": ratio})


def _beyond_the_worst(target: float, worst: float) -> InputError:
    return InputError(
        f"The calibration has no root: it must reach {figure(target, 6)}, and the lines' worst losses add up to only "
        f"{figure(worst, 6)}."
    )
