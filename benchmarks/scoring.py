"""Each answer's objective and limit breach, worked out again by plain sorting, with nothing of any solver's."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from benchmarks.problems import Data, Problem

_WRITTEN = 1e-7


@dataclass(frozen=True)
class Score:
    """``breach`` is the worst of any limit, as a part of the limit (for a line's bounds, of today's volume).

    A frontier is scored at its least risky point, but for its worst breach. ``excess`` is the most by which a
    mean-variance frontier's sd lies above the least possible at the same profit.
    """

    profit: float
    risk: float
    breach: float
    excess: float | None = None


def net_losses(problem: Problem, data: Data, scale: np.ndarray) -> np.ndarray:
    earned = data.premium * scale * (1 - problem.price_slope * (scale - 1))
    return data.losses @ scale - earned.sum()


def risk_of(problem: Problem, net: np.ndarray) -> float:
    if problem.var:
        return float(np.sort(net)[int(np.ceil(problem.level * len(net) - 1e-6)) - 1])
    beyond = np.linspace(0, 1, len(net) + 1)
    if problem.wang is None:
        distorted = np.minimum(beyond / (1 - problem.level), 1)
    else:
        distorted = special.ndtr(special.ndtri(beyond) + problem.wang)
    return float(np.diff(distorted) @ np.sort(net)[::-1])


def risk_limit(problem: Problem, data: Data) -> float | None:
    if problem.risk_cap is None:
        return None
    return problem.risk_cap * risk_of(problem, net_losses(problem, data, np.ones(len(data.premium))))


def score(problem: Problem, data: Data, scales: np.ndarray) -> Score:
    scores = [_score(problem, data, scale) for scale in np.atleast_2d(scales)]
    safest = min(scores, key=lambda each: each.risk)
    excess = None if safest.excess is None else max(each.excess for each in scores)
    return Score(safest.profit, safest.risk, max(each.breach for each in scores), excess)


def _score(problem: Problem, data: Data, scale: np.ndarray) -> Score:
    low, high = problem.scale
    written = scale > _WRITTEN
    breaches = [abs(data.premium @ scale / data.premium.sum() - 1), low - scale.min(), scale.max() - high]
    if problem.most_lines is not None:
        breaches += [written.sum() / problem.most_lines - 1, problem.least_scale - scale[written].min()]
    if data.expected_loss is not None:
        sd = float(np.sqrt(scale @ data.losses @ scale))
        profit = float((data.premium - data.expected_loss) @ scale)
        return Score(profit, sd, float(max(breaches)), sd / _least_sd(data, scale) - 1)
    net = net_losses(problem, data, scale)
    risk = risk_of(problem, net)
    if (limit := risk_limit(problem, data)) is not None:
        breaches.append((risk - limit) / abs(limit))
    if problem.sd_cap is not None:
        breaches.append(net.std() / (problem.sd_cap * data.losses.sum(axis=1).std()) - 1)
    return Score(-float(net.mean()), risk, float(max(breaches)))


def _least_sd(data: Data, scale: np.ndarray) -> float:
    """The least sd at this mix's premium and profit: non-negative least squares, with those two weighted heavily."""
    root = np.linalg.cholesky(data.losses).T
    held = np.array([data.premium, data.premium - data.expected_loss])
    held *= 1e6 * np.abs(root).max() / np.abs(held).max(axis=1, keepdims=True)
    best = optimize.nnls(np.vstack([held, root]), np.r_[held @ scale, np.zeros(len(scale))], maxiter=100_000)[0]
    return float(np.linalg.norm(root @ best))
