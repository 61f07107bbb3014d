"""Where the relaxation's optimum would be if a risk curved away from its cuts. It only suggests where to cut next."""

from dataclasses import dataclass

import clarabel
import numpy as np
import scipy.sparse as sp

from allocation.core.arrays import Floats, Indices, Mask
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


def quadratic_step(rows: Rows, task: CostAndBounds, x: Floats, curvature: Curvature, price: float) -> Floats | None:
    """The best point when a move from x also costs ``price`` times half its curvature. Other amounts stay as in x."""
    form, linear, task = rows.form, rows.linear, task.widened(rows.width)
    x, count = np.pad(x, (0, rows.width - len(x))), len(curvature.lines)
    others = form.decisions + np.flatnonzero((task.lower < task.upper)[form.decisions :])
    live, equal = np.concatenate([curvature.lines, others]), np.isfinite(linear.lower)
    matrix, slack = linear.matrix[:, live].toarray(), linear.upper - linear.matrix @ x
    room = np.concatenate([(task.upper - x)[live], (x - task.lower)[live]])
    ends = np.vstack([np.eye(len(live)), -np.eye(len(live))])[room < _DISTANT]
    blocks = [(matrix[equal], slack[equal]), (matrix[~equal], slack[~equal]), (ends, room[room < _DISTANT])]
    kinds = [clarabel.ZeroConeT(int(equal.sum())), clarabel.NonnegativeConeT(int((~equal).sum()) + len(ends))]
    if cones := form.cones:
        cells = np.pad(cones.matrix.toarray(), ((0, 0), (0, rows.width - form.width)))
        blocks.append((cells[:, live], cones.offset - cells @ x))
        kinds += [kind.for_clarabel() for kind in cones.kinds]
    settings = clarabel.DefaultSettings()
    for name, value in _SETTINGS.items():
        setattr(settings, name, value)
    square = sp.csc_array(np.pad(np.triu(price * curvature.matrix), (0, len(live) - count)))
    cells, offsets = (np.concatenate(each) for each in zip(*blocks, strict=True))
    solution = clarabel.DefaultSolver(square, task.cost[live], sp.csc_array(cells), offsets, kinds, settings).solve()
    if solution.status not in (clarabel.SolverStatus.Solved, clarabel.SolverStatus.AlmostSolved):
        return None
    x[live] += solution.x
    return np.asarray(np.clip(x, task.lower, task.upper)[: form.width])
