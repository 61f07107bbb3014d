"""The compiled problem with the cuts and scenario rows fed in so far. Its optimum bounds the true one."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from allocation.arrays import Floats, Indices, Sparse
from optimiser.solver import scip
from optimiser.solver.conic import ConicModel
from optimiser.solver.form import Answer, Cut, Form, Hinges, Linear, Proposals, Task, less_columns, resized
from optimiser.solver.highs import HighsModel


class Relaxation:
    """Its rows are the form's own, one for each pool of hinges, the caller's extra rows, and then the pieces."""

    def __init__(self, form: Form, pools: list[int]) -> None:
        self.form = form
        self._pools = pools
        self._extra = np.zeros((0, form.width + 1))
        self._pieces: list[Cut | Hinges] = []
        self._width = form.width
        self._highs: HighsModel | None = None
        self._linear: Linear | None = None
        self._conic = ConicModel(form, form.cones) if form.cones else None

    @property
    def _first_extra(self) -> int:
        return len(self.form.linear.upper) + len(self._pools)

    def set_extra_rows(self, rows: Floats) -> None:
        """Rows ``row[:-1] @ x <= row[-1]``, in place of the last set."""
        if not np.array_equal(rows, self._extra):
            self._extra, self._highs, self._linear = rows, None, None

    def add(self, piece: Cut | Hinges) -> None:
        self._pieces.append(piece)
        self._linear = None
        if isinstance(piece, Cut):
            if self._highs:
                self._highs.add_cut(piece.row)
            return
        if self._highs:
            pool_row = len(self.form.linear.upper) + self._pools.index(piece.pool)
            self._highs.add_hinges(_hinge_rows(piece, self._width), piece.capacity, pool_row)
        self._width += len(piece.capacity)

    def remove(self, pieces: list[Cut | Hinges]) -> None:
        gone = set(pieces)
        if any(isinstance(piece, Hinges) or piece.dual for piece in gone):
            self._highs = None
        elif self._highs:
            # Slack rows can go without disturbing the basis.
            self._highs.delete_rows(self._starts()[:-1][[piece in gone for piece in self._pieces]])
        self._pieces = [piece for piece in self._pieces if piece not in gone]
        self._width -= sum(len(piece.capacity) for piece in gone if isinstance(piece, Hinges))
        self._linear = None

    def _starts(self) -> Indices:
        sizes = [1 if isinstance(piece, Cut) else len(piece.capacity) for piece in self._pieces]
        return np.cumsum([self._first_extra + len(self._extra), *sizes], dtype=np.intp)

    def _assembled(self) -> Linear:
        if self._linear is not None:
            return self._linear
        pools = np.zeros((len(self._pools), self._width))
        pools[np.arange(len(self._pools)), self._pools] = -1
        blocks: list[Sparse] = []
        cuts: list[Floats] = list(self._extra[:, :-1])
        column = self.form.width
        for piece in [*self._pieces, None]:
            if isinstance(piece, Cut):
                cuts.append(piece.row)
                continue
            if cuts:
                blocks.append(sp.csr_array(np.array(cuts)))
                cuts = []
            if piece is not None:
                blocks.append(_hinge_rows(piece, column))
                pools[self._pools.index(piece.pool), column : column + len(piece.capacity)] = piece.capacity
                column += len(piece.capacity)
        own = self.form.linear
        blocks = [resized(block, self._width) for block in [own.matrix, sp.csr_array(pools), *blocks]]
        matrix = sp.csr_array(sp.vstack(blocks, format="csr"))
        added = np.zeros(matrix.shape[0] - len(own.upper))
        added[len(self._pools) : len(self._pools) + len(self._extra)] = self._extra[:, -1]
        self._linear = Linear(matrix, np.concatenate([own.lower, added - np.inf]), np.concatenate([own.upper, added]))
        return self._linear

    def solve(self, task: Task, seconds: float) -> Answer | None:
        """The optimum with whole numbers relaxed, or None if there is none. Its duals are those of the extra rows."""
        if self._conic:
            answer = self._conic.solve(self._assembled(), task, seconds)
        else:
            if self._highs is None:
                self._highs = HighsModel(self._assembled())
            answer = self._highs.solve(task, seconds)
        if answer is None:
            return None
        duals, row = answer.duals, self._first_extra + len(self._extra)
        listed = duals.tolist()
        for piece in self._pieces:
            if isinstance(piece, Cut):
                piece.dual = listed[row] if listed[row] > 1e-11 else 0.0
                piece.idle = 0 if piece.dual > 1e-9 else piece.idle + 1
                row += 1
            else:
                piece.duals = duals[row : row + len(piece.capacity)]
                row += len(piece.capacity)
        width, extra = self.form.width, slice(self._first_extra, self._first_extra + len(self._extra))
        return replace(answer, x=answer.x[:width], reduced=answer.reduced[:width], duals=duals[extra])

    def solve_whole(self, task: Task, seconds: float, excluded: list[Floats]) -> Proposals | None:
        """Proposals for the whole numbers, which are all 0 or 1, other than those excluded."""
        linear = self._assembled()
        if excluded:
            choices, rows = np.array(excluded), np.zeros((len(excluded), self._width))
            rows[:, np.flatnonzero(self.form.whole)] = 2 * choices - 1
            linear = Linear(
                sp.csr_array(sp.vstack([linear.matrix, sp.csr_array(rows)], format="csr")),
                np.concatenate([linear.lower, np.full(len(rows), -np.inf)]),
                np.concatenate([linear.upper, choices.sum(axis=1) - 1]),
            )
        if self.form.cones:
            return scip.solve_whole(linear, self.form.cones, task, self.form.whole, seconds)
        return HighsModel(linear).solve_whole(task, self.form.whole, seconds)


def _hinge_rows(hinges: Hinges, first_column: int) -> Sparse:
    """``rows @ x - u <= 0``, where the hinges' own columns u start at the given one."""
    width = first_column + len(hinges.capacity)
    return less_columns(hinges.rows, np.arange(first_column, width), width)
