"""How each risk measure reaches the solver. A new scenario measure needs nothing here: it gets cuts."""

from __future__ import annotations

from functools import singledispatch

import numpy as np

from allocation.core.arrays import Floats, Indices, Mask
from allocation.core.errors import InputError
from allocation.core.segments import SEGMENTS
from allocation.core.wording import listing
from allocation.measures import solvency2
from allocation.measures.base import Measure, ScenarioMeasure
from allocation.measures.spread import SD
from allocation.measures.tail import TVaR
from allocation.scenarios.losses import Losses, Volumes
from allocation.sources.estimation.correlations import correlation_of
from optimiser.formulation.affine import Affine
from optimiser.formulation.variables import Variables
from optimiser.solver.curved import CurvedBound
from optimiser.solver.cuts import CutBound
from optimiser.solver.units import without_rounding
from optimiser.solver.warm_tail import WarmTailBound

#: A layer that is bought earns its factor on a segment of up to this many times the whole book's premium.
_LARGEST_SEGMENT = 20


@singledispatch
def state_risk(measure: Measure, variables: Variables, losses: Losses, column: int, risk: Affine) -> CutBound | None:
    """Hold the variable ``risk`` at or above the measure: by rows and cones, or by a bound that the solver feeds."""
    if not isinstance(measure, ScenarioMeasure):
        raise InputError(f"The measure '{measure}' cannot be a goal or a limit.")
    return CurvedBound(measure, losses, variables.model.start, column)


@state_risk.register(TVaR)
def _tail(measure: TVaR, variables: Variables, losses: Losses, column: int, risk: Affine) -> CutBound:
    # A deep tail of a big matrix is too much of it to keep a copy of.
    if measure.level < 0.7 and losses.count * len(losses.mean) > 20_000_000:
        return CutBound(measure, losses, variables.model.start, column)
    threshold = variables.variable(2)[0]
    return WarmTailBound(measure, losses, variables.model.start, column, threshold, threshold + 1)


@state_risk.register(SD)
def _spread(measure: SD, variables: Variables, losses: Losses, column: int, risk: Affine) -> None:
    root = without_rounding(_root(losses.covariance), variables.money)
    variables.require_norm(risk, root @ variables.amounts)


@state_risk.register(solvency2.Solvency2)
def _standard_formula(
    measure: solvency2.Solvency2, variables: Variables, losses: Losses, column: int, risk: Affine
) -> None:
    volumes = measure.volumes(losses)
    has_volume = volumes.premium.any(axis=1) | volumes.reserves.any(axis=1) | volumes.last.any(axis=1)
    used = np.flatnonzero(has_volume | (np.arange(12) == 0))
    premium = _premium_risk(measure, variables, volumes, used)
    reserves = (solvency2.RESERVE_SIGMA * volumes.reserves.sum(axis=1) / variables.unit)[used]
    # p^2 + p r + r^2 is a sum of two squares. No correlation is negative, so the total rises with every segment.
    spread = variables.variable(len(used))[1]
    variables.require_norms(spread, premium + reserves / 2, Affine.of_constant(np.sqrt(0.75) * reserves))
    variables.require_norm(risk, 3 * _root(solvency2.CORRELATION[np.ix_(used, used)]) @ spread)


def _premium_risk(measure: solvency2.Solvency2, variables: Variables, volumes: Volumes, used: Indices) -> Affine:
    """At least each used segment's sigma times its premium volume: next year's, last year's or 0, whichever is most."""
    model, last = variables.model, volumes.last.sum(axis=1)
    surely, perhaps = (volumes.layers @ (ends > 0) > 0 for ends in (model.lower, model.upper))
    least, most = measure.sigma(perhaps), measure.sigma(surely)

    def charges(sigma: Floats) -> tuple[Affine, Floats]:
        per_unit = sigma / variables.unit
        return (per_unit[:, None] * volumes.premium)[used] @ variables.amounts, (per_unit * last)[used]

    next_year, last_year = charges(least)
    undecided = least < most
    if not (last.any() or undecided.any() or (volumes.premium < 0).any()):
        return next_year
    risk = variables.variable(len(used))[1]
    variables.require_at_least(risk, next_year)
    variables.require_at_least(risk, last_year)
    if undecided.any():
        # Without the factor the charge is higher, unless some layer on the segment is bought.
        switches = volumes.layers * undecided[:, None] * (model.upper > 0)
        _require_whole_layers(switches, model.integer)
        largest = _LARGEST_SEGMENT * max(float(np.abs(volumes.premium).sum()), float(last.sum()))
        relief = ((most - least)[:, None] * switches * largest / variables.unit)[used] @ variables.amounts
        for charge in charges(most):
            variables.require_at_least(risk + relief, charge)
    return risk


def _require_whole_layers(switches: Floats, integer: Mask) -> None:
    if (segments := np.flatnonzero(switches[:, ~integer].any(axis=1))).size:
        named = listing(f"segment {at + 1} ({SEGMENTS[at]})" for at in segments)
        raise InputError(
            f"Under solvency2 2027 any share of a layer, however small, earns the 80% factor on {named}, so no share "
            "is best. Give one layer there a min_share above 0, to keep cover in place; or give each "
            "all_or_nothing = true, to ask whether to.",
            column="min_share",
        )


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
