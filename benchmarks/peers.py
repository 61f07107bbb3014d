"""Each peer's way to a problem, at its defaults unless said. All return each line's scale, or a row of them a point.

The portfolio libraries work in shares of total premium and returns on premium, which they are given here. Each peer is
imported on first use, in the warm-up.
"""

from dataclasses import dataclass

import numpy as np

from benchmarks.problems import Data, Problem


@dataclass(frozen=True)
class Given:
    """What a peer is told for nothing: the risk limit in money, and the profit of our optimum."""

    risk_limit: float | None
    profit: float | None


def _shares(data: Data) -> np.ndarray:
    return data.premium / data.premium.sum()


def _returns(data: Data) -> np.ndarray:
    return 1 - data.losses / data.premium


def _share_bounds(problem: Problem, data: Data) -> tuple[np.ndarray, np.ndarray]:
    return problem.scale[0] * _shares(data), np.minimum(problem.scale[1] * _shares(data), 1)


def one_pass(problem: Problem, data: Data, given: Given) -> None:
    """Not a solver but a yardstick: one product with the matrix, and one partition."""
    np.partition(data.losses @ np.ones(len(data.premium)), round(problem.level * len(data.losses)))


def textbook(problem: Problem, data: Data, given: Given) -> np.ndarray:
    """Rockafellar and Uryasev's programme, with a variable and a row for each scenario."""
    import cvxpy as cp

    net, (low, high) = data.losses - data.premium, problem.scale
    scale, var = cp.Variable(net.shape[1], bounds=[low, high]), cp.Variable()
    excess = cp.Variable(len(net), nonneg=True)
    tvar = var + cp.sum(excess) / (len(net) * (1 - problem.level))
    limits = [excess >= net @ scale - var, data.premium @ scale == data.premium.sum()]
    if given.risk_limit is None:
        cp.Problem(cp.Minimize(tvar), limits).solve(cp.HIGHS)
    else:
        cp.Problem(cp.Minimize(net.mean(axis=0) @ scale), [*limits, tvar <= given.risk_limit]).solve(cp.HIGHS)
    return scale.value


def cvqp(problem: Problem, data: Data, given: Given, *, total: float = 1.0, **settings: float) -> np.ndarray:
    """The row that holds total premium is scaled to add up to ``total``, which sways when the solver stops."""
    import cvqp

    net, count, (low, high) = data.losses - data.premium, len(data.premium), problem.scale
    rows = np.vstack([total * _shares(data), np.eye(count)])
    lower, upper = np.r_[total, np.full(count, low)], np.r_[total, np.full(count, high)]
    limit, chosen = given.risk_limit, cvqp.Settings(**settings)
    return cvqp.solve(None, net.mean(axis=0), net, rows, lower, upper, problem.level, limit, settings=chosen).x


def cvqp_quick(problem: Problem, data: Data, given: Given) -> np.ndarray:
    """With total premium stated in money it tends to stop at its first check, short of the best profit."""
    return cvqp(problem, data, given, total=data.premium.sum())


def cvqp_tight(problem: Problem, data: Data, given: Given) -> np.ndarray:
    """Tolerances a hundredth of its defaults, for an answer near the optimum."""
    return cvqp(problem, data, given, total=len(data.premium), abstol=1e-6, reltol=1e-5)


def fortitudo(problem: Problem, data: Data, given: Given) -> np.ndarray:
    """It has no risk limit, so it is asked for the least TVaR at our optimum's profit."""
    from fortitudo.tech import MeanCVaR

    (low, high), identity = _share_bounds(problem, data), np.eye(len(data.premium))
    rows, bounds = -identity, -low
    if np.isfinite(problem.scale[1]):
        rows, bounds = np.vstack([rows, identity]), np.r_[bounds, high]
    model = MeanCVaR(_returns(data), rows, bounds, alpha=problem.level, options={"demean": False})
    target = None if given.risk_limit is None or given.profit is None else given.profit / data.premium.sum()
    return model.efficient_portfolio(target)[:, 0] / _shares(data)


def skfolio(problem: Problem, data: Data, given: Given) -> np.ndarray:
    from skfolio import RiskMeasure
    from skfolio.optimization import MeanRisk, ObjectiveFunction

    low, high = _share_bounds(problem, data)
    model = MeanRisk(
        objective_function=ObjectiveFunction.MAXIMIZE_RETURN,
        risk_measure=RiskMeasure.CVAR,
        cvar_beta=problem.level,
        max_cvar=given.risk_limit / data.premium.sum(),
        min_weights=low,
        max_weights=high,
    )
    return model.fit(_returns(data)).weights_ / _shares(data)


def riskfolio(problem: Problem, data: Data, given: Given) -> np.ndarray:
    import pandas as pd
    import riskfolio

    (low, high), identity = _share_bounds(problem, data), np.eye(len(data.premium))
    model = riskfolio.Portfolio(pd.DataFrame(_returns(data)).rename(columns=str), alpha=1 - problem.level)
    model.assets_stats(method_mu="hist", method_cov="hist")
    model.upperCVaR = given.risk_limit / data.premium.sum()
    model.ainequality, model.binequality = np.vstack([-identity, identity]), np.r_[-low, high][:, None]
    return model.optimization(rm="CVaR", obj="MaxRet").to_numpy()[:, 0] / _shares(data)


def pyportfolioopt(problem: Problem, data: Data, given: Given) -> np.ndarray:
    import pandas as pd
    from pypfopt import EfficientCVaR

    if problem.points:
        return _pyportfolioopt_frontier(problem, data)
    returns, bounds = pd.DataFrame(_returns(data)), list(zip(*_share_bounds(problem, data), strict=True))
    model = EfficientCVaR(returns.mean(), returns, beta=problem.level, weight_bounds=bounds)
    model.efficient_risk(given.risk_limit / data.premium.sum())
    return model.weights / _shares(data)


def _return_moments(data: Data) -> tuple[np.ndarray, np.ndarray]:
    return 1 - data.expected_loss / data.premium, data.losses / np.outer(data.premium, data.premium)


def _pyportfolioopt_frontier(problem: Problem, data: Data) -> np.ndarray:
    """One model serves every target return, so that cvxpy compiles it once."""
    from pypfopt import EfficientFrontier

    mean, covariance = _return_moments(data)
    safest, model = EfficientFrontier(mean, covariance), EfficientFrontier(mean, covariance)
    safest.min_volatility()
    points = [safest.weights]
    # Its solver fails near the highest return, so the last target is 1% of the range below that.
    for target in np.linspace(mean @ safest.weights, mean.max() - 0.01 * np.ptp(mean), problem.points)[1:]:
        model.efficient_return(float(target))
        points.append(model.weights)
    return np.array(points) / _shares(data)


def cvxcla(problem: Problem, data: Data, given: Given) -> np.ndarray:
    """Its turning points, between which the frontier's mixes lie on straight lines."""
    from cvxcla import CLA

    (mean, covariance), (low, high) = _return_moments(data), _share_bounds(problem, data)
    model = CLA(mean, covariance, low, high, np.ones((1, len(mean))), np.ones(1))
    corners = np.array([point.weights for point in reversed(model.turning_points)])
    returns = corners @ mean
    targets = np.linspace(returns[0], returns[-1], problem.points)
    return np.array([np.interp(targets, returns, weights) for weights in corners.T]).T / _shares(data)


PEERS = {
    "pass": one_pass,
    "textbook": textbook,
    "cvqp": cvqp,
    "cvqp-quick": cvqp_quick,
    "cvqp-tight": cvqp_tight,
    "fortitudo.tech": fortitudo,
    "skfolio": skfolio,
    "Riskfolio-Lib": riskfolio,
    "PyPortfolioOpt": pyportfolioopt,
    "cvxcla": cvxcla,
}
