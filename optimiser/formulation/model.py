"""The decisions, and how the net loss depends on them, in the linear form that the solver takes."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from allocation.core.arrays import Floats, Mask
from allocation.scenarios.losses import Losses
from optimiser.problem.study import Study


@dataclass(frozen=True, eq=False)
class Model:
    """The amounts are the lines' scales, and then whatever else the covers need.

    ``net(stress, chosen)`` is the net loss of some lines (all, for None) with a column for each amount, and income in
    proportion to scale. View 0 is the plan's own, and the others are the stresses that a robust goal looks at.
    ``rows`` are further constraints, ``row[:-1] @ amounts <= row[-1]``. ``decode`` gives the scales and shares.
    """

    net: Callable[[int, Mask | None], Losses]
    start: Floats
    lower: Floats
    upper: Floats
    integer: Mask
    spend: Floats
    rows: Floats
    decode: Callable[[Floats], tuple[Floats, Floats]]


def scale_range(study: Study) -> tuple[Floats, Floats]:
    """Each line's least and greatest scale before any limit. Reserves, assets and empty lines stay as today."""
    terms, losses = study.book.terms, study.book.losses
    free = terms.underwriting.copy()
    for line in np.flatnonzero(free & (terms.premium == 0) & (losses.mean == 0)).tolist():
        free[line] = losses.covariance[line, line] > 0
    return np.where(free, 0.0, terms.today), np.where(free, terms.economics.scale_at_no_price, terms.today)


def lines_model(studies: list[Study]) -> Model:
    """The model of a book with no covers."""
    count = len(studies[0].book.terms)

    def net(stress: int, chosen: Mask | None) -> Losses:
        losses = studies[stress].book.net
        return losses if chosen is None else losses.only(chosen)

    return Model(
        net,
        np.ones(count),
        *scale_range(studies[0]),
        integer=np.zeros(count, dtype=bool),
        spend=np.zeros(count),
        rows=np.zeros((0, count + 1)),
        decode=lambda amounts: (amounts, np.zeros(0)),
    )
