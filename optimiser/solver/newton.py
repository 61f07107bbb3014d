"""A shortcut for problems with one cone, such as mean-variance: Newton's method from the last optimum.

Between frontier points few bounds change, so the optimality conditions can be solved directly, to machine precision.
A point is returned only if it meets all of them, which proves it optimal. Otherwise Clarabel takes over.
"""

import numpy as np

from allocation.core.arrays import Floats, Mask
from optimiser.solver.cones import Cones
from optimiser.solver.form import Answer, CostAndBounds, Linear

_STEPS = 20
#: The optimality conditions are met to this, which is well inside Clarabel's tolerances.
_CLOSE = 1e-11
#: A bound or a row starts as active if its dual at the last optimum is above this.
_BINDING = 1e-7


class Newton:
    """The cone is held as ``[x, 1] @ quadratic @ [x, 1] / 2 <= 0``: its norm squared, less its head squared."""

    def __init__(self, cones: Cones) -> None:
        self._cells = cells = np.column_stack([-cones.matrix.toarray(), cones.offset])
        self._quadratic = cells[1:].T @ cells[1:] - np.outer(cells[0], cells[0])
        self._linear: Linear | None = None

    def solve(self, linear: Linear, task: CostAndBounds, near: Answer) -> Answer | None:
        if linear is not self._linear:
            self._linear, self._rows = linear, linear.matrix.toarray()
        rows, equal = self._rows, np.isfinite(linear.lower)
        point = np.append(near.x, 1.0)
        x, slope = point[:-1], (self._quadratic @ point)[:-1]
        from_cone = near.reduced - task.cost - near.duals @ rows
        multiplier = float(from_cone @ slope) / (float(slope @ slope) or 1.0)
        low = (task.lower == task.upper) | ((near.reduced > _BINDING) & np.isfinite(task.lower))
        high = ~low & (near.reduced < -_BINDING) & np.isfinite(task.upper)
        active = equal | (near.duals > _BINDING)
        for _ in range(_STEPS):
            x[low], x[high] = task.lower[low], task.upper[high]
            live = ~(low | high)
            step = self._step(task.cost, rows[active], linear.upper[active], point, live, multiplier)
            if step is None:
                return None
            duals, count = np.zeros(len(rows)), int(live.sum())
            x[live] += step[:count]
            duals[active], multiplier = step[count:-1], float(step[-1])
            slopes = self._quadratic @ point
            reduced, slack = task.cost + duals @ rows + multiplier * slopes[:-1], linear.upper - rows @ x
            leaving = ((low & (reduced < -_CLOSE)) | (high & (reduced > _CLOSE))) & (task.lower < task.upper)
            under, over = x < task.lower - _CLOSE, x > task.upper + _CLOSE
            switched = np.where(active, ~equal & (duals < -_CLOSE), slack < -_CLOSE)
            if leaving.any() or under.any() or over.any() or switched.any():
                low, high, active = (low & ~leaving) | under, (high & ~leaving) | over, active ^ switched
                continue
            head = float(self._cells[0] @ point)
            errors = abs(slopes @ point) / max(head, _CLOSE), np.abs(reduced[live]).max(), *np.abs(slack[active])
            if max(errors) <= _CLOSE * max(1.0, head):
                cone_duals = multiplier * np.append(head, -self._cells[1:] @ point)
                return Answer(x, reduced, duals, cone_duals) if head > 1e-6 and multiplier > 0 else None
        return None

    def _step(
        self, cost: Floats, rows: Floats, levels: Floats, point: Floats, live: Mask, multiplier: float
    ) -> Floats | None:
        """The move in the live columns, then the active rows' duals, then the cone's."""
        columns, slopes = np.flatnonzero(live), self._quadratic @ point
        count = len(columns)
        if count <= len(rows) or multiplier <= 0:
            return None
        system = np.zeros((count + len(rows) + 1,) * 2)
        # The small diagonal leaves alone any column that nothing depends on, such as a risk with no limit.
        system[:count, :count] = multiplier * self._quadratic[columns[:, None], columns] + 1e-11 * np.eye(count)
        system[count:-1, :count], system[-1, :count] = rows[:, columns], slopes[columns]
        system[:count, count:] = system[count:, :count].T
        sides = np.concatenate([-cost[columns], levels - rows @ point[:-1], [-(slopes @ point) / 2]])
        try:
            step = np.linalg.solve(system, sides).astype(np.float64)
        except np.linalg.LinAlgError:
            return None
        return step if np.abs(step).max() < 1e8 else None
