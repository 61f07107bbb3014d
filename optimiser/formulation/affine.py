"""Vectors that are linear in the solver's columns, with the arithmetic that stating a problem needs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from allocation.core.arrays import Floats, Indices, Mask
from optimiser.solver.entries import Entries


@dataclass(frozen=True, eq=False)
class Affine:
    """``matrix @ x + constant``. The matrix is held as its entries, and those in the same place add up.

    A problem has dozens of these, most with a few entries, and scipy is slow to make and add small matrices.
    """

    rows: Indices
    columns: Indices
    values: Floats
    constant: Floats

    #: With an array on the left, numpy then leaves the operation to this class.
    __array_ufunc__ = None

    @classmethod
    def of_columns(cls, first: int, size: int) -> Affine:
        places = np.arange(size)
        return cls(places, first + places, np.ones(size), np.zeros(size))

    @classmethod
    def of_constant(cls, constant: Floats) -> Affine:
        none = np.zeros(0, dtype=np.intp)
        return cls(none, none, np.zeros(0), constant)

    @classmethod
    def stacked(cls, parts: Sequence[Affine]) -> Affine:
        rows, start = [], 0
        for part in parts:
            rows.append(part.rows + start)
            start += len(part)
        return cls(
            np.concatenate(rows),
            np.concatenate([part.columns for part in parts]),
            np.concatenate([part.values for part in parts]),
            np.concatenate([part.constant for part in parts]),
        )

    def __len__(self) -> int:
        return len(self.constant)

    def __getitem__(self, chosen: Indices | slice) -> Affine:
        """Some of its elements, in any order but each at most once."""
        constant, places = self.constant[chosen], np.full(len(self), -1)
        places[chosen] = np.arange(len(constant))
        rows = places[self.rows]
        kept = rows >= 0
        return Affine(rows[kept], self.columns[kept], self.values[kept], constant)

    def __add__(self, other: Affine | Floats | float) -> Affine:
        if not isinstance(other, Affine):
            return Affine(self.rows, self.columns, self.values, self.constant + other)
        assert len(other) == len(self)
        return Affine(
            np.concatenate([self.rows, other.rows]),
            np.concatenate([self.columns, other.columns]),
            np.concatenate([self.values, other.values]),
            self.constant + other.constant,
        )

    def __radd__(self, other: Floats | float) -> Affine:
        return self + other

    def __neg__(self) -> Affine:
        return Affine(self.rows, self.columns, -self.values, -self.constant)

    def __sub__(self, other: Affine | Floats | float) -> Affine:
        return self + -other

    def __rsub__(self, other: Floats | float) -> Affine:
        return -self + other

    def __rmul__(self, factor: Floats | Mask | float) -> Affine:
        """Element by element."""
        by_entry = factor[self.rows] if isinstance(factor, np.ndarray) else factor
        return Affine(self.rows, self.columns, by_entry * self.values, factor * self.constant)

    def __rmatmul__(self, weights: Floats) -> Affine:
        """A vector of weights gives a result of one element."""
        weights = np.atleast_2d(weights)
        products = weights[:, self.rows] * self.values
        rows, entries = products.nonzero()
        return Affine(rows, self.columns[entries], products[rows, entries], weights @ self.constant)

    def entries(self, width: int) -> Entries:
        """In order, with those in the same place added up, and none that is 0."""
        cells, places = np.unique(self.rows * width + self.columns, return_inverse=True)
        values = np.bincount(places, self.values, len(cells))
        rows, columns = np.divmod(cells[values != 0], width)
        return Entries(values[values != 0], columns, np.bincount(rows, minlength=len(self)))
