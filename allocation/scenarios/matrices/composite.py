"""Matrices made of other matrices, without copying them."""

import numpy as np
import scipy.sparse as sp

from allocation.core.arrays import Block, Floats, Indices, dense
from allocation.scenarios.matrices.dense import ByRows
from allocation.scenarios.matrices.protocol import Matrix


def scale_columns(block: Block, factor: Floats) -> Block:
    return block * factor if isinstance(block, np.ndarray) else sp.csr_array(block @ sp.diags_array(factor))


class Mapped(ByRows):
    """``matrix @ mapping``: each column is a combination of another matrix's columns."""

    def __init__(self, matrix: Matrix, mapping: Block) -> None:
        self._matrix, self._mapping = matrix, sp.csr_array(mapping)
        self.shape = (matrix.shape[0], mapping.shape[1])

    def totals(self, amounts: Floats) -> Floats:
        return self._matrix.totals(np.asarray(self._mapping @ amounts))

    def weighted_sum(self, weights: Floats, rows: Indices | None = None) -> Floats:
        return np.asarray(self._mapping.T @ self._matrix.weighted_sum(weights, rows))

    def rows(self, rows: Indices) -> Block:
        block = self._matrix.rows(rows) @ self._mapping
        return np.ascontiguousarray(block) if isinstance(block, np.ndarray) else sp.csr_array(block)

    def columns(self, columns: Indices) -> Floats:
        mapping = self._mapping[:, columns].toarray()
        used = np.flatnonzero(mapping.any(axis=1))
        if len(used) > len(columns):
            return self._matrix.totals(mapping)
        return np.asarray(self._matrix.columns(used) @ mapping[used])

    def covariance(self, probability: Floats | None) -> Floats:
        return np.asarray(self._mapping.T @ (self._mapping.T @ self._matrix.covariance(probability)).T)


class Added(ByRows):
    """The cell-by-cell sum of two matrices."""

    def __init__(self, first: Matrix, second: Matrix) -> None:
        self._first, self._second = first, second
        self.shape = first.shape

    def totals(self, amounts: Floats) -> Floats:
        return self._first.totals(amounts) + self._second.totals(amounts)

    def weighted_sum(self, weights: Floats, rows: Indices | None = None) -> Floats:
        return self._first.weighted_sum(weights, rows) + self._second.weighted_sum(weights, rows)

    def rows(self, rows: Indices) -> Block:
        first, second = self._first.rows(rows), self._second.rows(rows)
        if isinstance(first, np.ndarray) or isinstance(second, np.ndarray):
            return dense(first) + dense(second)
        return sp.csr_array(first + second)

    def columns(self, columns: Indices) -> Floats:
        return self._first.columns(columns) + self._second.columns(columns)


class Beside(ByRows):
    """One matrix's columns, and then another's."""

    def __init__(self, left: Matrix, right: Matrix) -> None:
        self._left, self._right, self._split = left, right, left.shape[1]
        self.shape = (left.shape[0], left.shape[1] + right.shape[1])

    def totals(self, amounts: Floats) -> Floats:
        return self._left.totals(amounts[: self._split]) + self._right.totals(amounts[self._split :])

    def weighted_sum(self, weights: Floats, rows: Indices | None = None) -> Floats:
        return np.concatenate([self._left.weighted_sum(weights, rows), self._right.weighted_sum(weights, rows)])

    def rows(self, rows: Indices) -> Block:
        left, right = self._left.rows(rows), self._right.rows(rows)
        if isinstance(left, np.ndarray):
            return np.hstack([left, dense(right)])
        return sp.csr_array(sp.hstack([left, sp.csr_array(right)]))

    def columns(self, columns: Indices) -> Floats:
        on_left = columns < self._split
        chosen = np.empty((self.shape[0], len(columns)))
        chosen[:, on_left] = self._left.columns(columns[on_left])
        chosen[:, ~on_left] = self._right.columns(columns[~on_left] - self._split)
        return chosen
