"""Frequency and severity, fitted to a listing of claims by maximum likelihood."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from allocation.core.arrays import Floats
from allocation.core.errors import InputError
from allocation.core.wording import money, percent
from allocation.sources.models.severities import TITLES, Severity

#: The fewest claims that can be fitted, and the fewest that give a fit worth having.
FEWEST = {"pareto": 3, "gpd": 8, "lognormal": 8}
_THIN = 20
#: Kolmogorov's statistic passes this once in a hundred fitted samples (Lilliefors, 1969, for one parameter).
_MISFIT = 1.3
#: Below -0.5, a generalised Pareto's likelihood has no regular peak. Past the other bounds, no data tell.
_BOUNDS = {"gpd": [(-0.49, 5.0), (-20.0, 20.0)], "lognormal": [(0.01, 6.0), (-60.0, 20.0)]}
#: A picture needs no more claims than this.
_MOST_DRAWN = 150


@dataclass(frozen=True, eq=False)
class Fit:
    """``claims`` are those from the threshold up, in order of size. ``years`` is None where a frequency was stated."""

    severity: Severity
    claims: Floats
    years: float | None

    @classmethod
    def of(cls, name: str, claims: Floats, threshold: float, cap: float, years: float | None, what: str) -> "Fit":
        large = np.sort(claims[claims >= threshold * (1 - 1e-12)].clip(threshold))
        start = Severity(name, 1.0, threshold, threshold, cap)
        if len(large) < FEWEST[name] or len(np.unique(large[: len(large) - _censored(large, cap)])) < 2:
            sizes = f" The claims run from {money(claims.min())} to {money(claims.max())}." if len(claims) else ""
            raise InputError(
                f"{what} has {len(large):,} claims of {money(threshold)} or more, and a {TITLES[name]} needs at least "
                f"{FEWEST[name]}, of different sizes.{sizes} Lower the threshold, and check that it is in their unit.",
                column="threshold",
            )
        return cls(_best(start, large, guess=True), large, years)

    def redrawn(self, rng: np.random.Generator) -> "Fit":
        """The fit to another listing of as many years."""
        count = len(self.claims) if self.years is None else max(rng.poisson(len(self.claims)), 1)
        claims = np.sort(rng.choice(self.claims, count))
        if len(np.unique(claims[: count - _censored(claims, self.severity.cap)])) < 2:
            return replace(self, claims=claims)
        return replace(self, severity=_best(self.severity, claims, guess=False), claims=claims)

    @property
    def frequency(self) -> float:
        return len(self.claims) / (self.years or math.nan)

    @cached_property
    def parameters(self) -> dict[str, tuple[float, float]]:
        """Each estimate, with its standard error. The error is NaN where the likelihood has no proper peak."""
        severity, count = self.severity, len(self.claims)
        found = {} if self.years is None else {"frequency": (self.frequency, math.sqrt(count) / self.years)}
        if severity.name == "pareto":
            error = severity.shape / math.sqrt(count - _censored(self.claims, severity.cap))
            return found | {"shape": (severity.shape, error)}
        on_shape, on_log_scale = _errors(severity, self.claims)
        if severity.name == "gpd":
            return found | {
                "shape": (severity.shape, on_shape),
                "scale": (severity.scale, severity.scale * on_log_scale),
            }
        return found | {"mu": (math.log(severity.scale), on_log_scale), "sigma": (severity.shape, on_shape)}

    def against_claims(self) -> tuple[Floats, Floats, Floats]:
        """Some of the claims, the largest among them; the part of all that reach each; and the part that should."""
        count = len(self.claims)
        ranks = np.unique(np.geomspace(1, count, _MOST_DRAWN).round().astype(np.intp))[::-1]
        sizes = self.claims[count - ranks]
        return sizes, ranks / count, np.exp(self.severity.log_chance_above(sizes))

    def doubts(self, what: str) -> Iterator[str]:
        severity, claims, count = self.severity, self.claims, len(self.claims)
        title = TITLES[severity.name]
        if count < _THIN:
            yield f"{what} are fitted to only {count} claims, so their tail is little more than a guess."
        if claims[-1] > severity.cap * (1 + 1e-9):
            yield (
                f"{what} are capped at {money(severity.cap)}, but the listing has a claim of {money(claims[-1])}. "
                "Unless today's policy limits are lower, raise the cap, or check its unit."
            )
        if any(math.isnan(error) for _, error in self.parameters.values()):
            yield f"{what} do not settle the parameters of a {title}, which have no standard errors. Try a Pareto."
        below = -np.expm1(severity.log_chance_above(claims[: count - _censored(claims, severity.cap)]))
        rank = np.arange(len(below))
        gap = float(np.maximum(below - rank / count, (rank + 1) / count - below).max())
        if count * float(severity.log_chance_above(claims[0])) < math.log(0.001):
            yield (
                f"{what} have a threshold of {money(severity.threshold)}, but the smallest claim above it is "
                f"{money(claims[0])}. If the listing holds only larger claims, the fit is wrong: raise the threshold."
            )
        elif gap * math.sqrt(count) > _MISFIT:
            yield (
                f"{what} do not follow the fitted {title}: at one size, the part of the claims above it is out by "
                f"{percent(gap, 2)} of them, which is more than chance. Look at the picture of the fit, and try a "
                "higher threshold or another severity."
            )


def _censored(claims: Floats, cap: float) -> int:
    """Claims that stop exactly at the cap were cut off there, and show only that they were at least so large."""
    at_cap = np.isclose(claims, cap, rtol=1e-9, atol=0)
    return int(at_cap.sum()) if len(claims) and at_cap[-1] else 0


def _misfit(severity: Severity, claims: Floats, point: Floats) -> float:
    """Minus the log likelihood, at a shape and a log scale. Money is in thresholds, so its unit is no matter."""
    trial, cut = Severity(severity.name, point[0], math.exp(point[1]), 1.0), _censored(claims, severity.cap)
    sizes = claims / severity.threshold
    total = trial.log_density(sizes[: len(sizes) - cut]).sum() + (cut * trial.log_chance_above(sizes[-1]) if cut else 0)
    return -float(total) if np.isfinite(total) else 1e30


def _best(severity: Severity, claims: Floats, *, guess: bool) -> Severity:
    from scipy.optimize import minimize

    threshold, logs = severity.threshold, np.log(claims / severity.threshold)
    if severity.name == "pareto":
        return replace(severity, shape=(len(claims) - _censored(claims, severity.cap)) / float(logs.sum()))
    start = [severity.shape, math.log(severity.scale / threshold)]
    if guess and severity.name == "gpd":
        start = [0.3, math.log(np.mean(claims / threshold - 1) * 0.7)]
    elif guess:
        start = [max(float(logs.std()), 0.02), float(logs.mean())]
    bounds = _BOUNDS[severity.name]
    start = np.clip(start, *np.transpose(bounds)).tolist()
    tolerance = 1e-9 if guess else 1e-3
    steps = np.array([start, [start[0] + 0.1, start[1]], [start[0], start[1] + 0.1]])
    options: Any = {"xatol": tolerance, "fatol": tolerance, "maxiter": 2000, "initial_simplex": steps}
    found = minimize(  # type: ignore[call-overload]
        lambda point: _misfit(severity, claims, point), start, method="Nelder-Mead", bounds=bounds, options=options
    )
    return replace(severity, shape=float(found.x[0]), scale=threshold * math.exp(found.x[1]))


def _errors(severity: Severity, claims: Floats) -> tuple[float, float]:
    """The standard errors of the shape and the log scale, from the curvature of the likelihood."""
    point = np.array([severity.shape, math.log(severity.scale / severity.threshold)])
    steps = 1e-3 * np.eye(2)
    curvature = np.array(
        [
            [
                sum(a * b * _misfit(severity, claims, point + a * one + b * other) for a in (1, -1) for b in (1, -1))
                for other in steps
            ]
            for one in steps
        ]
    ) / (4 * 1e-3**2)
    at_a_bound = np.isclose(point[:, None], _BOUNDS[severity.name], atol=3e-3, rtol=0).any()
    if at_a_bound or np.linalg.eigvalsh(curvature)[0] <= 0:
        return math.nan, math.nan
    on_shape, on_scale = np.sqrt(np.diag(np.linalg.inv(curvature)))
    return float(on_shape), float(on_scale)
