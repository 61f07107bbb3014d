"""Minimum premiums in the linear model.

A minimum is a kink that optima often sit on, where one slope would stop the search short. So each such layer gets a
column of its own: what its premium exceeds the straight line by, as a part of the minimum.
"""

from dataclasses import replace

import numpy as np

from allocation.core.arrays import Floats, Mask
from allocation.reinsurance.programme import Programme
from allocation.scenarios.losses import Losses
from allocation.scenarios.matrices.composite import Beside
from allocation.scenarios.matrices.dense import DenseMatrix

#: An excess needs a bound, for which a line with none is taken to reach this scale at most.
MOST_SCALE = 1e3


def rows(programme: Programme, scale: Floats, shares: Floats, layers: list[int]) -> tuple[Floats, Floats]:
    """For each layer, the excess on the far side of its kink, as slopes in the point and a value here."""
    slopes, values = [], []
    for index in layers:
        premiums, treaty = programme.premiums(scale, shares), programme.inuring.treaties[index]
        on_earned, on_shares = premiums.total_slopes(index)
        rated = treaty.rate * np.concatenate([on_earned * programme.economics.marginal_premium(scale), on_shares])
        above = treaty.price + treaty.rate * premiums.totals[index] - treaty.minimum
        sign = -1 if premiums.on_total[index] else 1
        slopes.append(sign * rated / treaty.minimum)
        values.append(min(sign * above / treaty.minimum, 0.0))
    return np.reshape(slopes, (len(layers), len(scale) + len(shares))), np.array(values)


def costs(programme: Programme, shares: Floats, layers: list[int]) -> Floats:
    """What an excess of 1 on each costs at the outset."""
    return np.asarray((shares * programme.inuring.each("minimum"))[layers])


def with_columns(
    losses: Losses, programme: Programme, scale: Floats, shares: Floats, layers: list[int], part: Mask | None
) -> Losses:
    """The net loss, with a column for each layer's excess."""
    if not layers:
        return losses
    columns = np.zeros((losses.count, len(layers)))
    for column, index, cost in zip(columns.T, layers, costs(programme, shares, layers), strict=True):
        if cost:
            cession = programme.cession(scale, shares)
            borne = 1.0 if part is None else float(cession.price_split(index) @ part)
            column += cost * borne * (1 + cession.additional(index).on_premium + programme.passed_on(cession, index))
    added, volumes = Losses.of_matrix(DenseMatrix(columns), losses.probability), losses.volumes
    return replace(
        losses,
        mean=np.concatenate([losses.mean, added.mean]),
        factor=np.concatenate([losses.factor, added.factor]),
        shift=np.concatenate([losses.shift, added.shift]),
        matrix=Beside(losses.scenarios, added.scenarios),
        volumes=volumes and volumes.widened(len(layers)),
    )
