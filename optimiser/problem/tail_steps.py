"""Every line's step at once, under a TVaR: a step is small, so only the scenarios near the tail's edge can cross it."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from allocation.core.arrays import Floats, Indices, dense
from allocation.measures.ranks import quantile
from allocation.measures.tail import TVaR
from allocation.scenarios.losses import Losses, Weights, chances_of
from allocation.scenarios.matrices.protocol import Matrix

#: The most cells that are fetched at a time.
_CELLS = 8_000_000
_largest_cells: WeakKeyDictionary[Matrix, tuple[Floats, Floats]] = WeakKeyDictionary()


def _bounds(matrix: Matrix) -> tuple[Floats, Floats]:
    """A figure for each row and for each column, whose product no cell's size exceeds."""
    if matrix not in _largest_cells:
        count, width = matrix.shape
        by_row, by_column, at_once = np.zeros(count), np.ones(width), max(1, _CELLS // 8 // count)
        for start in range(0, width, at_once):
            sizes = np.abs(matrix.columns(np.arange(start, min(start + at_once, width))))
            usual = by_column[start : start + at_once] = np.sqrt(np.einsum("ij,ij->j", sizes, sizes) / count)
            sizes /= np.where(usual > 0, usual, 1)
            np.maximum(by_row, sizes.max(axis=1), out=by_row)
        _largest_cells[matrix] = by_row, by_column
    return _largest_cells[matrix]


@dataclass(frozen=True, eq=False)
class TailSteps:
    """The risk after each line's step, for cuts in the others of up to ``most_cut`` either way.

    The tables have a row a line and a column for each scenario at the edge. ``sure`` is the part of each risk that
    comes from the scenarios that stay in the tail, and ``per_cut`` is what a cut takes off it.
    """

    grown: Floats
    rest: Floats
    weights: Floats
    room: float
    sure: Floats
    per_cut: Floats

    @classmethod
    def of(
        cls, measure: TVaR, totals: Floats, moves: Losses, others: Floats, lines: Indices, step: float, most_cut: float
    ) -> "TailSteps | None":
        """``others`` marks the lines that are cut. None if too many scenarios are at the edge, as when they tie."""
        probability, mass, moving = moves.probability, 1 - measure.level, moves.totals(others)
        by_row, by_column = _bounds(moves.scenarios)
        # What is the same in every scenario changes no ranks.
        reach = most_cut * np.abs(moving - moves.mean @ others)
        reach += (step + most_cut) * by_row * (by_column * np.abs(moves.factor))[lines].max()
        low, high = totals - reach, totals + reach
        inside = low > quantile(high, probability, measure.level)
        edge = np.flatnonzero(~inside & (high >= quantile(low, probability, measure.level)))
        if len(edge) * len(moves.mean) > _CELLS:
            return None
        rows = np.flatnonzero(inside)
        sure = Weights(chances_of(totals, probability, rows) / mass, rows, measure.per_certain_loss - 1)
        under = moves.under(sure)
        own = (dense(moves.unshifted_rows(edge)) + moves.shift).T[lines]
        return cls(
            totals[edge] + step * own,
            moving[edge] - own,
            chances_of(totals, probability, edge) / mass,
            1 - float(sure.weights.sum()),
            float(sure.weights @ totals[rows]) + step * under[lines],
            under @ others - under[lines],
        )

    def risks(self, places: Indices, cuts: Floats) -> Floats:
        """For some of the lines. For an XTVaR, today's mean is still to come off."""
        totals = self.grown[places] - cuts[:, None] * self.rest[places]
        order = np.argsort(-totals, axis=1)
        taken = np.diff(np.minimum(np.cumsum(self.weights[order], axis=1), self.room), axis=1, prepend=0)
        at_edge = np.einsum("ij,ij->i", taken, np.take_along_axis(totals, order, axis=1))
        return np.asarray(self.sure[places] - cuts * self.per_cut[places] + at_edge)
