"""Where the relaxation's optimum would be if a risk curved away from its cuts. It only suggests where to cut next."""

from dataclasses import dataclass

import clarabel
import daqp
import numpy as np
import scipy.sparse as sp

from allocation.core.arrays import Floats, Indices, Mask, dense
from optimiser.solver.cones import Cone
from optimiser.solver.form import CostAndBounds
from optimiser.solver.rows import Rows

#: Clarabel's tolerances are relative to the largest bound, so those further off than this are left out.
_DISTANT = 1e3
_SETTINGS = {"verbose": False, "tol_gap_abs": 1e-11, "tol_gap_rel": 1e-11, "tol_feas": 1e-11, "max_iter": 40}
#: DAQP's own codes, and what it takes for no bound.
_EQUALITY, _OPTIMAL, _ENDLESS = 5, 1, 1e30
#: The curvature given to every column, as a part of a line's. Past so many columns, dense algebra is the slower.
_LEAST_CURVE, _MOST_DENSE = 1e-6, 300


@dataclass(frozen=True, eq=False)
class Curvature:
    """A risk's second derivatives in the amounts that ``lines`` lists."""

    lines: Indices
    matrix: Floats

    def of(self, chosen: Mask) -> "Curvature":
        """In just these of all the amounts."""
        kept = chosen[self.lines]
        return Curvature(self.lines[kept], self.matrix[np.ix_(kept, kept)])

    def along(self, step: Floats) -> float:
        """Twice what the risk rises above its tangent over a step in all the amounts."""
        return float(step[self.lines] @ self.matrix @ step[self.lines])

    def updated(self, step: Floats, change: Floats) -> "Curvature":
        """The BFGS update, for a step that changed the slope so. A step across a kink says nothing of the curve."""
        step, change = step[self.lines], change[self.lines]
        expected = self.matrix @ step
        if not 0.05 * (step @ expected) < step @ change < 5 * (step @ expected):
            return self
        correction = np.outer(change, change) / (step @ change) - np.outer(expected, expected) / (step @ expected)
        return Curvature(self.lines, self.matrix + correction)


@dataclass(frozen=True, eq=False)
class Step:
    """``duals`` are the linear rows'."""

    point: Floats
    duals: Floats


def quadratic_step(
    rows: Rows, task: CostAndBounds, x: Floats, curvature: Curvature, price: float, *, roughly: bool = False
) -> Step | None:
    """The best point when a move from x also costs ``price`` times half its curvature. Other amounts stay as in x.

    Finding it ``roughly``, to about four figures, is far quicker.
    """
    form, linear, task = rows.form, rows.linear, task.widened(rows.width)
    x, count = np.append(x, np.zeros(rows.width - len(x))), len(curvature.lines)
    others = form.decisions + np.flatnonzero((task.lower < task.upper)[form.decisions :])
    live, square = np.concatenate([curvature.lines, others]), np.zeros((count + len(others),) * 2)
    square[:count, :count] = price * curvature.matrix
    problem = _Problem(
        square,
        task.cost[live],
        (task.lower - x)[live],
        (task.upper - x)[live],
        np.ascontiguousarray(dense(linear.block[:, live])),
        linear.upper - linear.block @ x,
        np.isfinite(linear.lower),
    )
    if cones := form.cones:
        cells = np.pad(cones.matrix.toarray(), ((0, 0), (0, rows.width - form.width)))
        found = problem.by_interior_point([(cells[:, live], cones.offset - cells @ x)], cones.kinds)
    else:
        money = np.append(form.money[curvature.lines], np.ones(len(others)))
        found = (problem.by_active_set(money) if roughly else None) or problem.by_interior_point([], [])
    if found is None:
        return None
    x[live] += found.point
    return Step(np.asarray(np.clip(x, task.lower, task.upper)[: form.width]), found.duals)


@dataclass(frozen=True, eq=False)
class _Problem:
    """The least ``cost @ d + d @ square @ d / 2`` between the ends, with ``matrix @ d`` within or at each slack."""

    square: Floats
    cost: Floats
    lower: Floats
    upper: Floats
    matrix: Floats
    slack: Floats
    equal: Mask

    def by_active_set(self, money: Floats) -> Step | None:
        """Ten times quicker on a small problem, but it takes no cones, and every direction must curve a little.

        It works in ``money``, lest that little hold back a small line that would rather be large.
        """
        square, count = self.square / np.outer(money, money), len(money)
        curving = square.diagonal()[square.diagonal() > 0]
        if not len(curving) or count > _MOST_DENSE:
            return None
        square.flat[:: count + 1] += _LEAST_CURVE * curving.mean()
        upper = np.concatenate([self.upper * money, self.slack]).clip(max=_ENDLESS)
        lower = np.concatenate([self.lower * money, np.where(self.equal, self.slack, -np.inf)]).clip(min=-_ENDLESS)
        sense = np.zeros(len(upper), dtype=np.intc)
        sense[count:][self.equal] = _EQUALITY
        cost, matrix = self.cost / money, self.matrix / money
        step, _, status, details = daqp.solve(square, cost, matrix, upper, lower, sense, primal_tol=1e-9)
        if status != _OPTIMAL or not np.isfinite(step).all():
            return None
        return Step(step / money, np.array(details["lam"][count:]))

    def by_interior_point(self, in_cones: list[tuple[Floats, Floats]], cones: list[Cone]) -> Step | None:
        equal, count, room = self.equal, len(self.cost), np.concatenate([self.upper, -self.lower])
        ends = np.vstack([np.eye(count), -np.eye(count)])[room < _DISTANT]
        order = np.argsort(~equal, kind="stable")
        blocks = [(self.matrix[order], self.slack[order]), (ends, room[room < _DISTANT]), *in_cones]
        kinds = [clarabel.ZeroConeT(int(equal.sum())), clarabel.NonnegativeConeT(int((~equal).sum()) + len(ends))]
        kinds += [kind.for_clarabel() for kind in cones]
        settings = clarabel.DefaultSettings()
        for name, value in _SETTINGS.items():
            setattr(settings, name, value)
        square = sp.csc_array(np.triu(self.square))
        cells, offsets = (np.concatenate(each) for each in zip(*blocks, strict=True))
        solution = clarabel.DefaultSolver(square, self.cost, sp.csc_array(cells), offsets, kinds, settings).solve()
        if solution.status not in (clarabel.SolverStatus.Solved, clarabel.SolverStatus.AlmostSolved):
            return None
        return Step(np.array(solution.x), np.array(solution.z)[np.argsort(order)])
