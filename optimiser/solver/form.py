"""A problem as the solvers see it, and what they give back."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
import scipy.sparse as sp

from allocation.arrays import Floats, Indices, Mask, Sparse
from allocation.losses import Weights


@dataclass(frozen=True, eq=False)
class Linear:
    """``lower <= matrix @ x <= upper``, where each row is an equality or has no lower end."""

    matrix: Sparse
    lower: Floats
    upper: Floats


@dataclass(frozen=True, eq=False)
class Cones:
    """``offset - matrix @ x`` lies in second-order cones of the given sizes, and then in Clarabel's ``others``."""

    matrix: Sparse
    offset: Floats
    sizes: list[int]
    others: list[Any]

    def second_order(self) -> list[tuple[Sparse, Floats]]:
        """Each second-order cone's own rows and offset."""
        return [(self.matrix[a:b], self.offset[a:b]) for a, b in pairwise(np.cumsum([0, *self.sizes]))]


@dataclass(frozen=True, eq=False)
class Form:
    """What cvxpy compiled. The first ``decisions`` columns are the scales and shares."""

    linear: Linear
    cones: Cones | None
    whole: Mask
    decisions: int

    @property
    def width(self) -> int:
        return len(self.whole)


@dataclass(eq=False)
class Cut:
    """``row @ x <= 0``: a risk is at least its co-measure under some scenario weights."""

    row: Floats
    weights: Callable[[], Weights]
    dual: float = 0.0
    idle: int = 0
    pinned: bool = False


@dataclass(eq=False)
class Hinges:
    """A new column ``u >= max(0, row @ x)`` for each row. ``capacity @ u`` counts against the column ``pool``."""

    rows: Sparse
    capacity: Floats
    pool: int
    duals: Floats = field(default_factory=lambda: np.zeros(0))


@dataclass(frozen=True, eq=False)
class Task:
    """Minimise ``cost @ x`` between column bounds."""

    cost: Floats
    lower: Floats
    upper: Floats

    def widened(self, width: int) -> "Task":
        """The same task with hinge columns, which cost nothing and are not negative."""
        extra = np.zeros(width - len(self.cost))
        cost, lower = np.concatenate([self.cost, extra]), np.concatenate([self.lower, extra])
        return Task(cost, lower, np.concatenate([self.upper, extra + np.inf]))


@dataclass(frozen=True, eq=False)
class Answer:
    """``bound`` is proven: no point costs less. ``duals`` are the linear rows', positive where one binds."""

    x: Floats
    bound: float
    reduced: Floats
    duals: Floats


@dataclass(frozen=True, eq=False)
class Proposals:
    """Points with whole numbers where they are asked for, the best first. No such point costs less than ``bound``."""

    points: list[Floats]
    bound: float


class OutOfTime(Exception):
    """The time limit came before a solver had any point to give."""


def resized(matrix: Sparse, width: int) -> Sparse:
    return sp.csr_array((matrix.data, matrix.indices, matrix.indptr), shape=(matrix.shape[0], width))


def less_columns(rows: Sparse, columns: Indices | int, width: int) -> Sparse:
    """``rows @ x - x[columns]``, for one later column a row or the same one in all."""
    data, indices = np.insert(rows.data, rows.indptr[1:], -1.0), np.insert(rows.indices, rows.indptr[1:], columns)
    return sp.csr_array((data, indices, rows.indptr + np.arange(len(rows.indptr))), shape=(rows.shape[0], width))
