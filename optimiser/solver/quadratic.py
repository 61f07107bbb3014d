"""Where the relaxation's optimum would be if a risk curved away from its cuts. It only suggests where to cut next."""

from dataclasses import dataclass

import clarabel
import numpy as np
import scipy.sparse as sp

from allocation.core.arrays import Floats, Indices, Mask, dense
from optimiser.solver.cones import Cone
from optimiser.solver.dense import DenseProblem, Step
from optimiser.solver.form import CostAndBounds
from optimiser.solver.rows import Rows

#: Clarabel's tolerances are relative to the largest bound, so those further off than this are left out.
_DISTANT = 1e3
_SETTINGS = {"verbose": False, "tol_gap_abs": 1e-11, "tol_gap_rel": 1e-11, "tol_feas": 1e-11, "max_iter": 40}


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
    problem = DenseProblem(
        task.cost[live],
        (task.lower - x)[live],
        (task.upper - x)[live],
        np.ascontiguousarray(dense(linear.block[:, live])),
        linear.upper - linear.block @ x,
        np.isfinite(linear.lower),
    )
    if cones := form.cones:
        cells = np.pad(cones.matrix.toarray(), ((0, 0), (0, rows.width - form.width)))
        found = by_interior_point(problem, square, [(cells[:, live], cones.offset - cells @ x)], cones.kinds)
    else:
        money = np.append(form.money[curvature.lines], np.ones(len(others)))
        found = (problem.curved_by(square, money) if roughly else None) or by_interior_point(problem, square, [], [])
    if found is None:
        return None
    x[live] += found.point
    return Step(np.asarray(np.clip(x, task.lower, task.upper)[: form.width]), found.duals)


def by_interior_point(
    problem: DenseProblem, square: Floats, in_cones: list[tuple[Floats, Floats]], cones: list[Cone]
) -> Step | None:
    equal, count, room = problem.equal, len(problem.cost), np.concatenate([problem.upper, -problem.lower])
    ends = np.vstack([np.eye(count), -np.eye(count)])[room < _DISTANT]
    order = np.argsort(~equal, kind="stable")
    blocks = [(problem.matrix[order], problem.slack[order]), (ends, room[room < _DISTANT]), *in_cones]
    kinds = [clarabel.ZeroConeT(int(equal.sum())), clarabel.NonnegativeConeT(int((~equal).sum()) + len(ends))]
    kinds += [kind.for_clarabel() for kind in cones]
    settings = clarabel.DefaultSettings()
    for name, value in _SETTINGS.items():
        setattr(settings, name, value)
    triangle = sp.csc_array(np.triu(square))
    cells, offsets = (np.concatenate(each) for each in zip(*blocks, strict=True))
    solution = clarabel.DefaultSolver(triangle, problem.cost, sp.csc_array(cells), offsets, kinds, settings).solve()
    if solution.status not in (clarabel.SolverStatus.Solved, clarabel.SolverStatus.AlmostSolved):
        return None
    return Step(np.array(solution.x), np.array(solution.z)[np.argsort(order)])
