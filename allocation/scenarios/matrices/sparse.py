"""A scenario matrix that is mostly zeros, and stays sparse."""

from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from allocation.core.arrays import Floats, Indices, Sparse


class SparseMatrix:
    def __init__(self, cells: Any) -> None:
        self._cells: Sparse = sp.csr_array(cells, dtype=np.float64)
        self.shape = (self._cells.shape[0], self._cells.shape[1])

    @cached_property
    def _by_column(self) -> "sp.csc_array[np.float64]":
        return self._cells.tocsc()

    def totals(self, amounts: Floats) -> Floats:
        return np.asarray(self._cells @ amounts)

    def weighted_sum(self, weights: Floats, rows: Indices | None = None) -> Floats:
        return np.asarray((self._cells if rows is None else self.rows(rows)).T @ weights)

    def rows(self, rows: Indices) -> Sparse:
        return sp.csr_array(self._cells[rows])

    def columns(self, columns: Indices) -> Floats:
        return np.asarray(self._by_column[:, columns].toarray())

    def covariance(self, probability: Floats | None) -> Floats:
        weights = np.full(self.shape[0], 1 / self.shape[0]) if probability is None else probability
        mean = self.weighted_sum(weights)
        second = (self._cells.T @ (sp.diags_array(weights) @ self._cells)).toarray()
        covariance = np.asarray(second - np.outer(mean, mean))
        # The subtraction loses a steady column's spread. Such a column is nearly full, so is centred on its own.
        for column in np.flatnonzero(np.diag(covariance) < 1e-4 * mean**2).tolist():
            spread = self.columns(np.array([column]))[:, 0] - mean[column]
            weighted = weights * spread
            covariance[column] = covariance[:, column] = self.weighted_sum(weighted) - mean * weighted.sum()
            covariance[column, column] = weighted @ spread
        return covariance
