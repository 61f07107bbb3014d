"""A problem as the solvers see it, and what they give back."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from allocation.core.arrays import Block, Floats, Indices, Mask, Sparse
from allocation.scenarios.losses import Weights
from optimiser.solver.cones import Cones
from optimiser.solver.entries import Entries
from optimiser.solver.sums import Sums

#: Rows of up to this many cells are written out in full.
_SMALL = 40_000


@dataclass(frozen=True, eq=False)
class Linear:
    """``lower <= matrix @ x <= upper``, where each row is an equality or has no lower end."""

    entries: Entries
    width: int
    lower: Floats
    upper: Floats

    @classmethod
    def of(cls, matrix: Sparse, lower: Floats, upper: Floats) -> "Linear":
        return cls(Entries.of_matrix(matrix), matrix.shape[1], lower, upper)

    @cached_property
    def matrix(self) -> Sparse:
        return self.entries.matrix(self.width)

    @cached_property
    def block(self) -> Block:
        """The matrix in whichever form is quicker to make and multiply."""
        if len(self.upper) * self.width > _SMALL:
            return self.matrix
        cells = np.zeros((len(self.upper), self.width))
        cells[self.entries.rows, self.entries.columns] = self.entries.values
        return cells

    @cached_property
    def sums(self) -> Sums:
        return Sums(self.block)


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
    """A new column ``u >= max(0, sign * (row @ amounts - x[threshold]))`` for each row.

    ``capacity @ u`` counts against the column ``pool``.
    """

    rows: Block
    signs: Floats
    threshold: int
    capacity: Floats
    pool: int
    duals: Floats = field(default_factory=lambda: np.zeros(0))

    def entries(self, first_column: int) -> Entries:
        """Of the rows that hold each u up, where those columns start at the given one."""
        values, columns, lengths = self._entries
        columns = columns.copy()
        columns[lengths.cumsum() - 1] = first_column + np.arange(len(lengths))
        return Entries(values, columns, lengths)

    @cached_property
    def _entries(self) -> Entries:
        count, rows = len(self.signs), self.rows
        added = np.column_stack([-self.signs, np.full(count, -1.0)])
        if isinstance(rows, np.ndarray):
            values, columns, lengths = Entries.of_cells(np.hstack([rows * self.signs[:, None], added]))
            columns[lengths.cumsum() - 2] = self.threshold
            return Entries(values, columns, lengths)
        lengths, ends = np.diff(rows.indptr), np.repeat(rows.indptr[1:], 2)
        values = np.insert(rows.data * np.repeat(self.signs, lengths), ends, added.ravel())
        return Entries(values, np.insert(rows.indices, ends, self.threshold), lengths + 2)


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
