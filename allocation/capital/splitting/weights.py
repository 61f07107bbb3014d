"""Scenario weights that depend on the total alone. The lines' parts under any of them add up."""

from collections.abc import Callable
from typing import Any

import numpy as np

from allocation.capital.splitting.margins import Margin
from allocation.capital.splitting.views import column_blocks
from allocation.core.arrays import Floats
from allocation.core.errors import InputError
from allocation.core.wording import money, percent
from allocation.measures.families import calibrated
from allocation.measures.ranks import tail, tie_width
from allocation.scenarios.losses import Losses, Weights, chances_of

#: Takes every scenario's total at once, or one at a time, and gives the weight of a unit of excess over the mean.
Leverage = Callable[[Any], Any]


def leveraged(totals: Floats, probability: Floats | None, leverage: Leverage) -> Weights:
    """Kreps's riskiness leverage, and Ruhm, Mango and Kreps's: a line's part is ``E[(X - E[X]) leverage(total)]``."""
    try:
        values = np.asarray(leverage(totals.copy()), dtype=np.float64)
    except (TypeError, ValueError):
        values = np.array([leverage(total) for total in totals.tolist()], dtype=np.float64)
    if values.shape not in ((), totals.shape) or not np.isfinite(values).all():
        raise InputError("The leverage function must give one finite number for each scenario's total.")
    chances = chances_of(totals, probability)
    if np.ptp(np.broadcast_to(values, totals.shape)[chances > 0]) == 0:
        raise InputError("The leverage is the same in every scenario, so it finds no risk to share.")
    return Weights(chances * values, on_mean=-float(chances @ values))


def band(totals: Floats, probability: Floats | None, level: float, ceiling: float) -> Weights:
    """Mumford's band: the tail from a level, without the scenarios in which the firm is exhausted."""
    rows, weights = tail(totals, probability, level)
    solvent = totals[rows] <= ceiling + tie_width(totals, probability)
    if not solvent.any():
        raise InputError(
            f"Mumford's band is empty: every scenario beyond {percent(level, 6)} loses more than "
            f"{money(ceiling, 6)}, and exhausts the firm. Lower band_level under [pricing]."
        )
    return Weights(weights[solvent] / weights[solvent].sum(), rows[solvent])


def percentile_layers(totals: Floats, probability: Floats | None, assets: float) -> Weights:
    """Bodoff's: each layer of assets goes to the scenarios that reach it, and within one to the lines by loss."""
    margin, noise = Margin.of(np.maximum(totals, 0), probability), tie_width(totals, probability)
    if not noise < assets <= margin.values[0] + noise:
        raise InputError(
            f"The percentile layer shares assets between 0 and the worst total loss, {money(margin.values[0], 6)}, "
            f"but they come to {money(assets, 6)}."
        )
    tops = np.minimum(margin.values, assets)[::-1]
    used = np.cumsum(np.diff(tops, prepend=0.0) / margin.survival[::-1])
    rows = np.flatnonzero(totals > noise)
    reached = np.minimum(np.searchsorted(margin.values[::-1], totals[rows]), len(used) - 1)
    return Weights(chances_of(totals, probability, rows) * used[reached] / totals[rows], rows)


def natural(totals: Floats, probability: Floats | None, family: str, target: float) -> tuple[Weights, float]:
    """The distorted probabilities under which the total's mean is the target, and the distortion's parameter."""
    distortion = calibrated(family, Margin.of(totals, probability).layers, target)
    return distortion.weigh(totals, probability), distortion.parameter


def adverse_split(results: Losses, costs: Floats) -> tuple[Floats, Floats]:
    """Each scenario's cost, shared among the columns that are above 0 in it; and its cost for each unit of them.

    A scenario with no such column is left unshared.
    """
    adverse = np.zeros(len(costs))
    for rows in column_blocks(results):
        adverse += np.maximum(rows, 0).sum(axis=0)
    shared = adverse > tie_width(adverse, results.probability)
    per_unit = np.divide(costs, adverse, out=np.zeros(len(costs)), where=shared)
    return adverse_parts(results, per_unit), per_unit


def adverse_parts(results: Losses, per_unit: Floats) -> Floats:
    return np.concatenate([np.maximum(rows, 0) @ per_unit for rows in column_blocks(results)])
