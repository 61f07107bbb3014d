"""How each risk measure reaches the solver. A new scenario measure needs nothing here: it gets cuts."""

from __future__ import annotations

from functools import singledispatch
from typing import Any

import cvxpy as cp
import numpy as np

from allocation.core.arrays import Floats
from allocation.core.errors import InputError
from allocation.measures import solvency2
from allocation.measures.base import Measure, ScenarioMeasure
from allocation.measures.spread import SD
from allocation.measures.tail import TVaR
from allocation.scenarios.losses import Losses
from allocation.sources.estimation.correlations import correlation_of
from optimiser.formulation.variables import Variables
from optimiser.solver.cuts import CutBound
from optimiser.solver.tail import TailBound
from optimiser.solver.units import without_rounding


@singledispatch
def state_risk(measure: Measure, variables: Variables, losses: Losses, column: int, risk: Any) -> CutBound | None:
    """Hold the variable ``risk`` at or above the measure: by cvxpy constraints, or by a bound that the solver feeds."""
    if not isinstance(measure, ScenarioMeasure):
        raise InputError(f"The measure '{measure}' cannot be a goal or a limit.")
    return CutBound(measure, losses, variables.model.start, column)


@state_risk.register(TVaR)
def _tail(measure: TVaR, variables: Variables, losses: Losses, column: int, risk: Any) -> CutBound:
    # A deep tail of a big matrix is too much of it to keep a copy of.
    if measure.level < 0.7 and losses.count * len(losses.mean) > 20_000_000:
        return CutBound(measure, losses, variables.model.start, column)
    threshold = variables.variable(2)[0]
    return TailBound(measure, losses, variables.model.start, column, threshold, threshold + 1)


@state_risk.register(SD)
def _spread(measure: SD, variables: Variables, losses: Losses, column: int, risk: Any) -> None:
    root = without_rounding(_root(losses.covariance), variables.money)
    variables.constraints.append(cp.SOC(risk[0], root @ variables.amounts))


@state_risk.register(solvency2.Solvency2)
def _standard_formula(
    measure: solvency2.Solvency2, variables: Variables, losses: Losses, column: int, risk: Any
) -> None:
    volumes = measure.volumes(losses)
    used = np.flatnonzero(volumes.premium.any(axis=1) | volumes.reserves.any(axis=1) | (np.arange(12) == 0))
    premium = (solvency2.PREMIUM_SIGMA[:, None] * volumes.premium / variables.unit)[used] @ variables.amounts
    reserves = (solvency2.RESERVE_SIGMA * volumes.reserves.sum(axis=1) / variables.unit)[used]
    # p^2 + p r + r^2 is a sum of two squares. No correlation is negative, so the total rises with every segment.
    spread = variables.variable(len(used))[1]
    variables.constraints += [
        cp.SOC(spread, cp.vstack([premium + reserves / 2, np.sqrt(0.75) * reserves]), axis=0),
        cp.SOC(risk[0], 3 * _root(solvency2.CORRELATION[np.ix_(used, used)]) @ spread),
    ]


def _root(covariance: Floats) -> Floats:
    """R with ``R.T @ R`` equal to the covariance, which may be singular."""
    sd, correlation = correlation_of(covariance)
    try:
        root = np.linalg.cholesky(correlation).T
        if np.diag(root).min() > 1e-5:
            return np.asarray(root * sd)
    except np.linalg.LinAlgError:
        pass
    values, vectors = np.linalg.eigh(correlation)
    kept = values > 1e-14 * len(sd)
    return np.asarray((vectors[:, kept] * np.sqrt(values[kept])).T * sd) if kept.any() else np.zeros((1, len(sd)))
