"""Every kind of scenario matrix must answer as plain numpy does on the same cells."""

import numpy as np

from allocation.core.arrays import dense


def assert_same_answers(matrix, cells):
    cells, rng = np.asarray(cells, dtype=np.float64), np.random.default_rng(0)
    count, width = cells.shape
    amounts, weights = rng.normal(size=(width, 3)), rng.random(count) * (rng.random(count) < 0.7)
    weights /= weights.sum()
    rows, columns, none = rng.integers(count, size=40), np.array([width - 1, 0]), np.arange(0)
    answers = [
        (matrix.totals(amounts[:, 0]), cells @ amounts[:, 0]),
        (matrix.totals(amounts), cells @ amounts),
        (matrix.weighted_sum(weights), weights @ cells),
        (matrix.weighted_sum(weights[:40], rows), weights[:40] @ cells[rows]),
        (matrix.weighted_sum(weights[:0], none), np.zeros(width)),
        (dense(matrix.rows(rows)), cells[rows]),
        (dense(matrix.rows(none)), cells[none]),
        (matrix.columns(columns), cells[:, columns]),
        (matrix.columns(none), cells[:, none]),
        (matrix.covariance(None), np.cov(cells.T, ddof=0)),
        (matrix.covariance(weights), np.cov(cells.T, ddof=0, aweights=weights)),
    ]
    assert matrix.shape == cells.shape
    for answer, expected in answers:
        assert (answer.dtype, answer.shape) == (np.float64, expected.shape)
        np.testing.assert_allclose(answer, expected, rtol=1e-10, atol=1e-11)
