"""The cones that a convex constraint compiles to, and what the solver needs to know of each kind."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import takewhile
from typing import Any, cast

import clarabel
import numpy as np
import scipy.sparse as sp

from allocation.core.arrays import Floats, Indices, Mask, Sparse
from optimiser.solver.sums import Sums
from optimiser.solver.units import ROOMY, rounded

#: A small linear map, as the rows, columns and values of its entries.
Entries = tuple[Indices, Indices, Floats]


def _diagonal(values: Floats) -> Entries:
    return np.arange(len(values)), np.arange(len(values)), values


@dataclass(frozen=True)
class Cone(ABC):
    rows: int

    @abstractmethod
    def for_clarabel(self) -> Any: ...

    @abstractmethod
    def holds(self, point: Floats, slack: Floats) -> bool:
        """Whether the point is inside, once each entry has moved by up to its slack."""

    @abstractmethod
    def into_dual(self, duals: Floats) -> Floats:
        """A nearby point of the dual cone."""

    def implied_size(self, sizes: Floats, unknown: Mask) -> float | None:
        """How large the unknown entries are at the cone's edge, if the others settle that."""
        return None

    def defines(self, unknown: Mask) -> bool:
        """Whether the cone holds those entries up from below."""
        return False

    def scales(self, sizes: Floats) -> Floats:
        """A unit for each entry of these sizes."""
        return np.full(self.rows, rounded(sizes.max() / ROOMY))

    def balanced(self, point: Floats, steps: Floats, magnify: bool) -> tuple["Cone", Entries]:
        """A cone, and a map onto it, in which entries that range this far from the point are all of a size."""
        return self, _diagonal(1 / self.scales(np.abs(point) + steps))


@dataclass(frozen=True)
class Power(Cone):
    """The product of the first entries, each to the power of its weight, is at least the length of the rest.

    One weight makes a second-order cone, and two halves make a rotated one.
    """

    weights: tuple[float, ...] = (1.0,)

    @property
    def _heads(self) -> int:
        return len(self.weights)

    @property
    def quadratic(self) -> bool:
        return self.weights in ((1.0,), (0.5, 0.5))

    def _mean(self, heads: Floats) -> float:
        return float(np.prod(np.maximum(heads, 0) ** np.array(self.weights)))

    def for_clarabel(self) -> Any:
        if self._heads == 1:
            return clarabel.SecondOrderConeT(self.rows)
        if self._heads == 2 and self.rows == 3:
            return clarabel.PowerConeT(self.weights[0])
        return clarabel.GenPowerConeT(list(self.weights), self.rows - self._heads)

    def holds(self, point: Floats, slack: Floats) -> bool:
        heads, rest = (point + slack)[: self._heads], np.maximum(np.abs(point) - slack, 0)[self._heads :]
        return bool(heads.min() >= 0 and self._mean(heads) >= np.linalg.norm(rest))

    def into_dual(self, duals: Floats) -> Floats:
        heads, rest = np.maximum(duals[: self._heads], 0), duals[self._heads :]
        room, length = self._mean(heads / self.weights), float(np.linalg.norm(rest))
        return np.concatenate([heads, rest * (room / length) if length > room else rest])

    def defines(self, unknown: Mask) -> bool:
        return not unknown[self._heads :].any()

    def implied_size(self, sizes: Floats, unknown: Mask) -> float | None:
        heads, missing = sizes[: self._heads], unknown[: self._heads]
        if not missing.any():
            return self._mean(heads)
        others = self._mean(np.where(missing, 1.0, heads))
        if missing.sum() > 1 or not self.defines(unknown) or not others:
            return None
        length = float(np.linalg.norm(sizes[self._heads :]))
        return float(np.clip(np.float64(length / others) ** (1 / self.weights[missing.argmax()]), 0, 1e150))

    def scales(self, sizes: Floats) -> Floats:
        heads = sizes[: self._heads]
        if self._heads == 1 or not heads.all():
            return super().scales(sizes)
        mean = self._mean(heads)
        common = rounded(mean / ROOMY)
        return np.concatenate([heads / mean * common, np.full(self.rows - self._heads, common)])

    def balanced(self, point: Floats, steps: Floats, magnify: bool) -> tuple[Cone, Entries]:
        if not self.quadratic:
            return super().balanced(point, steps, magnify)
        heads = np.array([0, self._heads - 1])
        steadiness = point[heads] / np.maximum(steps[heads], 1e-300)
        tilted = magnify and steadiness.max() > 1
        if self._heads == 1 and not tilted:
            return super().balanced(point, steps, magnify)
        steady, other = heads[np.argsort(-steadiness)]
        rest = np.arange(self._heads, self.rows)
        # p q >= |w|^2 is the same as p (q - 2 v.w + |v|^2 p) >= |w - v p|^2 for any v. With v = w / p at the point,
        # the second factor is the distance to the cone's edge, which can be magnified on its own.
        tilt = point[rest] / point[steady] if tilted else np.zeros(len(rest))
        first, second = np.zeros(self.rows), np.zeros(self.rows)
        first[steady], second[other], second[rest] = 1, 1, -2 * tilt
        second[steady] += tilt @ tilt
        sizes = np.array([abs(factor @ point) + np.abs(factor) @ steps for factor in (first, second)])
        on_first, on_second, on_rest = Power(3, (0.5, 0.5)).scales(np.append(sizes, 0.0))
        first, second, everything = first / on_first, second / on_second, np.arange(self.rows)
        below = 2 + np.arange(len(rest))
        rows = np.concatenate([np.zeros_like(everything), np.ones_like(everything), below, below])
        columns = np.concatenate([everything, everything, rest, np.full(len(rest), steady)])
        values = [(first + second) / 2, (first - second) / 2, np.full(len(rest), 1 / on_rest), -tilt / on_rest]
        return Power(2 + len(rest)), (rows, columns, np.concatenate(values))


@dataclass(frozen=True)
class Exponential(Cone):
    """``y exp(x / y) <= z``."""

    rows: int = 3

    def for_clarabel(self) -> Any:
        return clarabel.ExponentialConeT()

    def holds(self, point: Floats, slack: Floats) -> bool:
        x, z = point[0] - slack[0], point[2] + slack[2]
        if min(point[1] + slack[1], z) <= 0:
            return bool(x <= 0 and min(point[1] + slack[1], z) == 0)
        y = np.clip(z / np.e, max(point[1] - slack[1], 1e-300), point[1] + slack[1])
        return bool(x <= y * (np.log(z) - np.log(y)))

    def into_dual(self, duals: Floats) -> Floats:
        u, v, w = duals
        if u >= 0 or w <= 0:
            return np.array([0, max(v, 0), max(w, 0)])
        return np.array([u, max(v, u * (1 + np.log(w) - np.log(-u))), w])

    def defines(self, unknown: Mask) -> bool:
        return not unknown[:2].any()

    def implied_size(self, sizes: Floats, unknown: Mask) -> float | None:
        x, y, z = sizes
        if unknown.sum() > 1 or unknown[1] or not y:
            return None
        # A size has no sign, so a large exponent may as well be a large negative one.
        return float(y * np.exp(min(x / y, 3)) if unknown[2] else y * max(1, abs(np.log((z or y) / y))))

    def scales(self, sizes: Floats) -> Floats:
        return np.array([sizes[1] or 1, sizes[1] or 1, sizes[2] or 1], dtype=float)

    def balanced(self, point: Floats, steps: Floats, magnify: bool) -> tuple[Cone, Entries]:
        _, y, z = self.scales(np.abs(point) + steps)
        values = np.array([1 / y, np.log(y / z) / y, 1 / y, 1 / z])
        return self, (np.array([0, 0, 1, 2]), np.array([0, 1, 1, 2]), values)


@dataclass(frozen=True)
class Semidefinite(Cone):
    """A symmetric matrix with no negative eigenvalue, as one triangle with the other entries times the root of 2."""

    order: int

    def for_clarabel(self) -> Any:
        return clarabel.PSDTriangleConeT(self.order)

    @property
    def _factors(self) -> Floats:
        return np.where(np.equal(*np.tril_indices(self.order)), 1, np.sqrt(2))

    def _matrix(self, point: Floats) -> Floats:
        lower = np.zeros((self.order, self.order))
        lower[np.tril_indices(self.order)] = point / self._factors
        return lower + np.tril(lower, -1).T

    def holds(self, point: Floats, slack: Floats) -> bool:
        return bool(np.linalg.eigvalsh(self._matrix(point))[0] >= -np.linalg.norm(slack))

    def into_dual(self, duals: Floats) -> Floats:
        values, vectors = np.linalg.eigh(self._matrix(duals))
        if values[0] >= 0:
            return duals
        return np.asarray(((vectors * np.maximum(values, 0)) @ vectors.T)[np.tril_indices(self.order)] * self._factors)


@dataclass(frozen=True, eq=False)
class Cones:
    """``offset - matrix @ x`` lies in these cones, one after another."""

    matrix: Sparse
    offset: Floats
    kinds: list[Cone]

    @cached_property
    def sums(self) -> Sums:
        return Sums(self.matrix)

    @cached_property
    def magnitudes(self) -> Sparse:
        return cast(Sparse, self.sums.magnitudes)

    def each(self) -> Iterator[tuple[Cone, slice]]:
        start = 0
        for kind in self.kinds:
            yield kind, slice(start, start + kind.rows)
            start += kind.rows

    def second_order(self) -> list[tuple[Sparse, Floats]]:
        """The rows and offset of each of the second-order cones that come first."""
        leading = takewhile(lambda each: each[0] == Power(each[0].rows), self.each())
        return [(self.matrix[rows], self.offset[rows]) for _, rows in leading]

    def with_products_unmixed(self) -> "Cones":
        """cvxpy states ``p q >= |w|^2`` with the rows ``p + q`` and ``p - q``. Parted, each can have its own unit."""
        places = [place for place, kind in enumerate(self.kinds) if kind == Power(kind.rows) and kind.rows > 2]
        heads = np.cumsum([0, *(kind.rows for kind in self.kinds)])[places]
        head, first = self.matrix[heads], self.matrix[heads + 1]

        def terms(sign: int) -> Indices:
            constant = self.offset[heads] + sign * self.offset[heads + 1]
            return np.asarray(np.diff(sp.csr_array(head + sign * first).indptr) + (constant != 0))

        mixed = np.minimum(terms(1), terms(-1)) < terms(0)
        if not mixed.any():
            return self
        kinds, heads, count = list(self.kinds), heads[mixed], len(self.offset)
        for place in np.array(places)[mixed]:
            kinds[place] = Power(kinds[place].rows, (0.5, 0.5))
        signs = np.ones(count + 2 * len(heads))
        signs[heads + 1] = -1
        rows, columns = (np.concatenate([np.arange(count), heads + a, heads + 1 - a]) for a in (0, 1))
        parting = sp.csr_array((signs, (rows, columns)))
        return Cones(sp.csr_array(parting @ self.matrix), np.asarray(parting @ self.offset), kinds)
