"""Conic problems, by Clarabel.

An interior-point solver cannot start warm, but most lines sit on a bound from one solve to the next. Those are held
there and left out, and their reduced costs then prove the guess right or send them back in.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import clarabel
import numpy as np
import scipy.sparse as sp

from allocation.core.arrays import Floats, Indices, Mask, Sparse
from allocation.core.errors import SolverError
from optimiser.solver.cones import Cones
from optimiser.solver.form import Answer, ConicForm, CostAndBounds, Linear, OutOfTime, entry_rows
from optimiser.solver.highs import HighsModel
from optimiser.solver.interrupts import deferred_interrupt
from optimiser.solver.newton import Newton
from optimiser.solver.tangents import solve_by_tangents

#: Clarabel's tolerances are relative to the largest bound, so distant ones are left out until they matter.
_REACHES = (500.0, 1e6, np.inf)
_ATTEMPTS = (
    {"tol_gap_abs": 1e-10, "tol_gap_rel": 1e-10, "tol_feas": 1e-10},
    {"tol_gap_abs": 1e-9, "tol_gap_rel": 1e-9, "tol_feas": 1e-9, "equilibrate_enable": False, "max_step_fraction": 0.9},
    {"static_regularization_constant": 1e-10, "max_step_fraction": 0.8},
    {"tol_gap_abs": 1e-7, "tol_gap_rel": 1e-7, "tol_feas": 5e-8, "static_regularization_constant": 1e-7},
)
_NEAR_ENOUGH = {"reduced_tol_gap_abs": 3e-8, "reduced_tol_gap_rel": 3e-8, "reduced_tol_feas": 1e-8}
#: Columns kept in although they are on a bound, because they are the likeliest to leave it next.
_SPARE = 4
#: A distance from a bound, or a reduced cost, under this counts as 0. It is ten times the first attempt's tolerance.
_NEGLIGIBLE = 1e-9


@dataclass(frozen=True, eq=False)
class _Entries:
    """Rows as coordinates, which are much quicker than sparse matrices to slice and stack when they are small."""

    row: Indices
    column: Indices
    value: Floats
    offset: Floats

    @classmethod
    def of(cls, matrix: Sparse, offset: Floats) -> "_Entries":
        return cls(entry_rows(matrix), matrix.indices.astype(np.intp), matrix.data, offset)

    def given(self, live: Mask, fixed: Floats) -> "_Entries":
        """The same rows with the columns that are not live set to their fixed values."""
        kept = live[self.column]
        offset = self.offset - np.bincount(self.row, self.value * fixed[self.column], len(self.offset))
        return _Entries(self.row[kept], self.column[kept], self.value[kept], offset)

    def price(self, duals: Floats, width: int) -> Floats:
        return np.asarray(np.bincount(self.column, self.value * duals[self.row], width), dtype=np.float64)


class _Norm:
    """One second-order cone. A big dense one, such as a covariance's, shrinks to the size of the live columns."""

    def __init__(self, matrix: Sparse, offset: Floats) -> None:
        self.entries = _Entries.of(matrix, offset)
        self._columns = np.unique(matrix.indices).astype(np.intp)
        full = matrix.nnz > 0.2 * len(offset) * len(self._columns) > 100
        self._cells = matrix[:, self._columns].toarray() if full else None
        self._rotation: Floats | None = None

    def given(self, live: Mask, fixed: Floats) -> _Entries:
        inside, self._rotation = live[self._columns], None
        if self._cells is None or inside.sum() + 2 >= len(self._cells):
            return self.entries.given(live, fixed)
        cells = np.column_stack([self._cells[:, inside], self.entries.offset - self._cells @ fixed[self._columns]])
        self._rotation, triangle = np.linalg.qr(cells[1:])
        small = np.vstack([cells[:1], triangle])
        row, column = np.nonzero(small[:, :-1])
        return _Entries(row, self._columns[inside][column], small[row, column], small[:, -1])

    def in_full(self, duals: Floats) -> Floats:
        """The duals of the cone's own rows, from those of the rows last given."""
        return duals if self._rotation is None else np.concatenate([duals[:1], self._rotation @ duals[1:]])

    def price(self, duals: Floats, width: int) -> Floats:
        if self._cells is None:
            return self.entries.price(duals, width)
        return np.asarray(np.bincount(self._columns, duals @ self._cells, width), dtype=np.float64)


class ConicModel:
    def __init__(self, form: ConicForm, cones: Cones) -> None:
        self._norms = [_Norm(matrix, offset) for matrix, offset in cones.second_order()]
        first = sum(kind.rows for kind in cones.kinds[: len(self._norms)])
        self._rest = _Entries.of(cones.matrix[first:], cones.offset[first:])
        self._others = [kind.for_clarabel() for kind in cones.kinds[len(self._norms) :]]
        self._cones = cones
        self._side = np.zeros(form.decisions)
        self._width, self._own_rows = form.width, len(form.linear.upper) + 20
        one_small_cone = len(self._norms) == 1 and not self._others and cones.matrix.shape[1] <= 1000
        self._newton = Newton(cones) if one_small_cone else None
        self._last: tuple[Linear, Answer] | None = None

    def solve(self, linear: Linear, task: CostAndBounds, seconds: float) -> Answer | None:
        task = task.widened(linear.width)
        if (task.lower > task.upper).any():
            return None
        answer = self._direct(linear, task, self._last[1]) if self._last and self._last[0] is linear else None
        answer = answer or self._interior(linear, task, seconds)
        if answer is None:
            return None
        self._last, side = (linear, answer), self._resting(answer, task)[0]
        resting = np.flatnonzero(side)
        side[resting[np.argsort(np.abs(answer.reduced[resting]))[:_SPARE]]] = 0
        self._side = side[: len(self._side)]
        return answer

    def _direct(self, linear: Linear, task: CostAndBounds, near: Answer) -> Answer | None:
        # Cuts and scenario rows are many, and change from solve to solve: Clarabel copes better with those.
        plain = linear.width == len(near.x) == self._width and len(linear.upper) <= self._own_rows
        return self._newton.solve(linear, task, near) if self._newton and plain else None

    def _interior(self, linear: Linear, task: CostAndBounds, seconds: float) -> Answer | None:
        side = np.zeros(len(task.cost))
        side[: len(self._side)] = self._side if self._last else self._first_guess(linear, task)
        try:
            answer = self._sift(linear, task, side, seconds)
        except SolverError:
            if self._others:
                raise
            return solve_by_tangents(linear, self._cones, task, seconds)
        if answer is None:
            return None
        # An interior point stops just short of its bounds. Holding it to them gives the exact corner.
        if exact := self._direct(linear, task, answer):
            return exact
        side, distance = self._resting(answer, task)
        if (distance[side != 0] > _NEGLIGIBLE).any():
            with suppress(SolverError):
                return self._sift(linear, task, side, seconds) or answer
        return answer

    def _first_guess(self, linear: Linear, task: CostAndBounds) -> Floats:
        """With many lines, the corner that the linear rows alone would choose is a cheap place to start."""
        count = len(self._side)
        if count < 100 or (task.cost > 0).any():
            return self._side
        with suppress(SolverError):
            if corner := HighsModel(linear).solve(task, np.inf):
                return self._resting(corner, task)[0][:count]
        return self._side

    def _resting(self, answer: Answer, task: CostAndBounds) -> tuple[Floats, Floats]:
        """The bound that each decision rests on (-1, 1, or 0 for none), and how far from it the answer is."""
        distance = np.where(answer.reduced > 0, answer.x - task.lower, task.upper - answer.x)
        resting = (distance < 1e-4) & (np.abs(answer.reduced) > np.maximum(10 * distance, 1e-7))
        resting[len(self._side) :] = False
        return -np.sign(answer.reduced) * (resting & (task.lower < task.upper)), distance

    def _sift(self, linear: Linear, task: CostAndBounds, side: Floats, seconds: float) -> Answer | None:
        while side.any():
            held = CostAndBounds(
                task.cost, np.where(side > 0, task.upper, task.lower), np.where(side < 0, task.lower, task.upper)
            )
            try:
                answer = self._solve(linear, held, seconds, _ATTEMPTS[:1])
            except SolverError:
                break
            if answer is None:
                break
            regret = side * answer.reduced * (task.lower < task.upper)
            if regret.max() <= _NEGLIGIBLE:
                return answer
            worst = np.argsort(-regret)[: 12 + int((side[: len(self._side)] == 0).sum()) // 2]
            side[worst[regret[worst] > _NEGLIGIBLE]] = 0
        return self._solve(linear, task, seconds, _ATTEMPTS)

    def _solve(
        self, linear: Linear, task: CostAndBounds, seconds: float, attempts: tuple[dict[str, float], ...]
    ) -> Answer | None:
        status = ""
        for near in _nearer(task):
            for settings in attempts:
                status, answer = self._run(linear, near, seconds, settings)
                if status == "PrimalInfeasible":
                    return None
                if status == "MaxTime":
                    raise OutOfTime
                if answer is not None and ((task.lower <= answer.x) & (answer.x <= task.upper)).all():
                    return answer
                if answer is not None or status == "DualInfeasible":
                    break
        if status == "AlmostPrimalInfeasible":
            return None
        raise SolverError(
            f"Clarabel stopped without an answer ({status}). A limit may be right at the edge of what is possible: "
            "loosen it a little."
        )

    def _run(
        self, linear: Linear, task: CostAndBounds, seconds: float, settings: dict[str, float]
    ) -> tuple[str, Answer | None]:
        width, live = len(task.cost), task.lower < task.upper
        fixed = np.where(live, 0.0, task.lower)
        rows = _Entries.of(linear.matrix, linear.upper)
        blocks = [rows.given(live, fixed), _bounds(task, live)]
        blocks += [*(norm.given(live, fixed) for norm in self._norms), self._rest.given(live, fixed)]
        equalities = int(np.isfinite(linear.lower).sum())
        sizes = [len(block.offset) for block in blocks]
        cones = [clarabel.ZeroConeT(equalities), clarabel.NonnegativeConeT(sizes[0] + sizes[1] - equalities)]
        cones += [*map(clarabel.SecondOrderConeT, sizes[2:-1]), *self._others]
        starts, place = np.cumsum([0, *sizes]), np.cumsum(live) - 1
        row = np.concatenate([block.row + start for block, start in zip(blocks, starts, strict=False)])
        column = place[np.concatenate([block.column for block in blocks])]
        count = int(live.sum())
        value = np.concatenate([block.value for block in blocks])
        matrix = sp.csc_array((value, (row, column)), shape=(starts[-1], count))
        options = clarabel.DefaultSettings()
        for name, setting in {
            "verbose": False,
            "max_threads": 1,
            "time_limit": seconds,
            **_NEAR_ENOUGH,
            **settings,
        }.items():
            setattr(options, name, setting)
        offset = np.concatenate([block.offset for block in blocks])
        solver = clarabel.DefaultSolver(sp.csc_array((count, count)), task.cost[live], matrix, offset, cones, options)
        with deferred_interrupt() as asked:
            solver.set_termination_callback(lambda progress: asked())
            found = solver.solve()
        if str(found.status) not in ("Solved", "AlmostSolved"):
            return str(found.status), None
        x = fixed.copy()
        x[live] = found.x
        duals = np.split(np.array(found.z), starts[1:-1])
        reduced = task.cost + rows.price(duals[0], width) + self._rest.price(duals[-1], width)
        of_norms = [norm.in_full(each) for norm, each in zip(self._norms, duals[2:], strict=False)]
        for norm, each in zip(self._norms, of_norms, strict=True):
            reduced += norm.price(each, width)
        cone_duals = np.concatenate([*of_norms, duals[-1]])
        return "Solved", Answer(np.clip(x, task.lower, task.upper), reduced, duals[0], cone_duals)


def _nearer(task: CostAndBounds) -> Iterator[CostAndBounds]:
    """The task without its distant bounds, then with more of them, and at last with all."""
    live, left_out = task.lower < task.upper, -1
    for reach in _REACHES:
        low, high = live & (task.lower < -reach), live & (task.upper > reach)
        count = int((low & np.isfinite(task.lower)).sum() + (high & np.isfinite(task.upper)).sum())
        if count != left_out:
            yield CostAndBounds(task.cost, np.where(low, -np.inf, task.lower), np.where(high, np.inf, task.upper))
        left_out = count


def _bounds(task: CostAndBounds, live: Mask) -> _Entries:
    low, high = np.flatnonzero(live & np.isfinite(task.lower)), np.flatnonzero(live & np.isfinite(task.upper))
    signs = np.concatenate([-np.ones(len(low)), np.ones(len(high))])
    offset = np.concatenate([-task.lower[low], task.upper[high]])
    return _Entries(np.arange(len(signs)), np.concatenate([low, high]), signs, offset)
