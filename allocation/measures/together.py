"""The TVaR of many mixes of one book, in a single reading of its matrix."""

from collections.abc import Sequence

import numpy as np

from allocation.core.arrays import Floats
from allocation.measures.base import Measure
from allocation.measures.ranks import tail
from allocation.measures.tail import TVaR
from allocation.scenarios.losses import Losses
from allocation.scenarios.matrices.dense import DenseMatrix

#: One row in so many is sampled, for a total that each mix's tail is nearly sure to lie above.
_STRIDE = 48
#: The totals of this many rows, for all the mixes, stay in the processor's cache.
_ROWS = 8192


def worth_reading_once(measure: Measure, losses: Losses) -> bool:
    """Whether the tail is a small part of a long table of equally likely years."""
    if not (isinstance(measure, TVaR) and isinstance(losses.matrix, DenseMatrix)):
        return False
    return measure.level >= 0.95 and losses.count >= 20_000 and losses.probability is None


def tail_values(measure: TVaR, mixes: Sequence[Losses]) -> list[float | None]:
    """The measure of each one's total. They share a matrix. None where the sample misled, so it must be read alone."""
    matrix, factors = mixes[0].matrix, np.array([each.factor for each in mixes])
    assert isinstance(matrix, DenseMatrix)
    in_tail = (1 - measure.level) * matrix.shape[0]
    floors = _floors(matrix, factors, in_tail / _STRIDE)
    totals = _above(matrix, factors, floors)
    if totals is None or totals.shape[1] <= in_tail + 1:
        return [None] * len(mixes)
    values: list[float | None] = []
    for mix, floor, own in zip(mixes, floors.tolist(), totals, strict=True):
        shift = float(mix.shift.sum())
        places, weights = tail(own, None, 1 - in_tail / len(own))
        value = float(weights @ (own[places] + shift)) + (measure.per_certain_loss - 1) * float(mix.mean.sum())
        values.append(value if own[places].min() >= floor else None)
    return values


def _floors(matrix: DenseMatrix, factors: Floats, expected: float) -> Floats:
    """Four standard errors below the edge of each mix's tail, which is ``expected`` to hold so many sampled rows."""
    sample = factors @ matrix.rows(np.arange(0, matrix.shape[0], _STRIDE)).T
    place = sample.shape[1] - int(expected + 4 * expected**0.5 + 2)
    return np.partition(sample, place, axis=1)[:, place]


def _above(matrix: DenseMatrix, factors: Floats, floors: Floats) -> Floats | None:
    """Every mix's totals, in the rows where any mix's is above its floor. None if that is too many to keep."""
    found, room = [], matrix.shape[0] // 4
    for start in range(0, matrix.shape[0], _ROWS):
        totals = factors @ np.asarray(matrix.cells[start : start + _ROWS], dtype=np.float64).T
        found.append(totals.compress((totals > floors[:, None]).any(axis=0), axis=1))
        if (room := room - found[-1].shape[1]) < 0:
            return None
    return np.concatenate(found, axis=1)
