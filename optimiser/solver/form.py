"""A problem as the solvers see it, and what they give back."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from allocation.core.arrays import Block, Floats, Indices, Mask, Sparse
from allocation.scenarios.losses import Weights
from optimiser.solver.cones import Cones
from optimiser.solver.sums import Sums


@dataclass(frozen=True, eq=False)
class Linear:
    """``lower <= matrix @ x <= upper``, where each row is an equality or has no lower end."""

    matrix: Sparse
    lower: Floats
    upper: Floats

    @cached_property
    def sums(self) -> Sums:
        return Sums(self.matrix)


@dataclass(frozen=True, eq=False)
class ConicForm:
    """What cvxpy compiled. The first columns are the decisions: the scales and shares.

    ``money`` is what one unit of each decision stands for. ``gates`` gives, for each column that says whether a line is
    written, that line.
    """

    linear: Linear
    cones: Cones | None
    integer: Mask
    money: Floats
    gates: dict[int, int]

    @property
    def decisions(self) -> int:
        return len(self.money)

    @property
    def width(self) -> int:
        return len(self.integer)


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

    @cached_property
    def less_own(self) -> Sparse:
        """``rows @ x - u``, with one further column standing in for each row's own."""
        return less_columns(self.rows, self.rows.shape[1], self.rows.shape[1] + 1)


@dataclass(frozen=True, eq=False)
class CostAndBounds:
    """Minimise ``cost @ x`` between column bounds. The answer is looked for at ``growth`` times today's book."""

    cost: Floats
    lower: Floats
    upper: Floats
    growth: float = 1.0

    def widened(self, width: int) -> "CostAndBounds":
        """The same task with hinge columns, which cost nothing and are not negative."""
        if width == len(self.cost):
            return self
        extra = np.zeros(width - len(self.cost))
        cost, lower = np.concatenate([self.cost, extra]), np.concatenate([self.lower, extra])
        return CostAndBounds(cost, lower, np.concatenate([self.upper, extra + np.inf]), self.growth)

    def least_money(self, form: ConicForm) -> float:
        """Nothing is judged more finely than on a tenth of the smallest line, or of a limit that is smaller still."""
        levels, smallest = np.abs([self.lower, self.upper])[:, form.decisions :], float(form.money.min())
        return 0.1 * max(float(levels[levels > 0].min(initial=smallest)), 1e-6 * smallest)

    def choosing(self, form: ConicForm, least: Floats, most: Floats) -> "CostAndBounds":
        """The same task with these bounds on the integers. A line that is not written has no volume."""
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[form.integer], upper[form.integer] = least, most
        for gate, line in form.gates.items():
            if not upper[gate]:
                upper[line] = 0
        return CostAndBounds(self.cost, lower, upper, self.growth)


@dataclass(frozen=True, eq=False)
class Answer:
    """A solver's word, not yet checked. ``duals`` are the linear rows', positive where one binds."""

    x: Floats
    reduced: Floats
    duals: Floats
    cone_duals: Floats = field(default_factory=lambda: np.zeros(0))


@dataclass(frozen=True, eq=False)
class Proof:
    """An answer that has been checked. No point costs less than ``bound``, and ``met`` says that it meets every row."""

    answer: Answer
    cost: float
    bound: float
    met: bool = True


#: Points with integers where they are asked for, the best first.
Proposals = list[Floats]


class OutOfTime(Exception):
    """The time limit came before a solver had any point to give."""


def entry_rows(matrix: Sparse) -> Indices:
    """The row of each stored entry."""
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def less_columns(rows: Block, column: int, width: int) -> Sparse:
    """``rows @ x - x[column]``, for a column later than any that they use."""
    if isinstance(rows, np.ndarray):
        cells = np.column_stack([rows, np.full(len(rows), -1.0)])
        used, columns = cells != 0, np.append(np.arange(rows.shape[1]), column).astype(np.int32)
        ends = np.append(0, used.sum(axis=1).cumsum()).astype(np.int32)
        return sp.csr_array((cells[used], np.broadcast_to(columns, cells.shape)[used], ends), shape=(len(rows), width))
    data, indices = np.insert(rows.data, rows.indptr[1:], -1.0), np.insert(rows.indices, rows.indptr[1:], column)
    return sp.csr_array((data, indices, rows.indptr + np.arange(len(rows.indptr))), shape=(rows.shape[0], width))
