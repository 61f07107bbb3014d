"""Linear problems, in one HiGHS model that stays warm from round to round."""

import highspy
import numpy as np

from allocation.arrays import Floats, Indices, Mask, Sparse
from allocation.errors import SolverError
from optimiser.solver.form import Answer, Linear, OutOfTime, Proposals, Task

_STATUS = highspy.HighsModelStatus
_OPTIONS = {
    "output_flag": False,
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
    "small_matrix_value": 1e-12,
}
_WHOLE_NUMBER_OPTIONS = {
    "mip_feasibility_tolerance": 1e-9,
    "mip_rel_gap": 1e-7,
    "mip_abs_gap": 1e-8,
    # These problems are small and dense, and plain branching ends them about four times sooner.
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
    "mip_improving_solution_save": True,
}
#: A model of this many coefficients may run long enough for Ctrl-C to matter.
_HEAVY = 100_000


class HighsModel:
    def __init__(self, linear: Linear) -> None:
        self._highs = highspy.Highs()
        self._set(_OPTIONS | {"presolve": "off"})
        zeros = np.zeros(linear.matrix.shape[1])
        self._highs.addVars(len(zeros), zeros, zeros + np.inf)
        self._task: Task | None = None
        self._interruptible = False
        self._add_rows(linear.matrix, linear.lower, linear.upper)

    def _set(self, options: dict[str, object]) -> None:
        for name, value in options.items():
            self._highs.setOptionValue(name, value)

    def _add_rows(self, rows: Sparse, lower: Floats, upper: Floats) -> None:
        self._highs.addRows(len(upper), lower, upper, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)

    def add_cut(self, row: Floats) -> None:
        used = np.flatnonzero(row)
        self._highs.addRow(-np.inf, 0.0, len(used), used, row[used])

    def add_hinges(self, rows: Sparse, capacity: Floats, pool_row: int) -> None:
        """``rows`` already end with the new columns."""
        count = len(capacity)
        zeros, places = np.zeros(count), np.arange(count)
        self._highs.addCols(count, zeros, zeros, zeros + np.inf, count, places, np.full(count, pool_row), capacity)
        self._add_rows(rows, zeros - np.inf, zeros)

    def delete_rows(self, rows: Indices) -> None:
        self._highs.deleteRows(len(rows), rows)

    def solve(self, task: Task, seconds: float) -> Answer | None:
        if not self._run(task, seconds):
            return None
        solution, width = self._highs.getSolution(), len(task.cost)
        x = np.array(solution.col_value[:width])
        return Answer(x, float(task.cost @ x), np.array(solution.col_dual[:width]), -np.array(solution.row_dual))

    def solve_whole(self, task: Task, whole: Mask, seconds: float) -> Proposals | None:
        columns = np.flatnonzero(whole)
        self._highs.changeColsIntegrality(len(columns), columns, np.ones(len(columns), dtype=np.uint8))
        self._set(_WHOLE_NUMBER_OPTIONS | {"presolve": "on"})
        self._highs.cbMipInterrupt.subscribe(_let_signals_in)
        try:
            if not self._run(task, seconds):
                return None
        except OutOfTime:
            if not self._highs.getSolution().value_valid:
                raise
        found = [self._highs.getSolution(), *reversed(self._highs.getSavedMipSolutions())]
        return Proposals(
            [np.array(each.col_value[: len(whole)]) for each in found], self._highs.getInfo().mip_dual_bound
        )

    def _run(self, task: Task, seconds: float) -> bool:
        highs = self._highs
        if task is not self._task:
            columns = np.arange(len(task.cost))
            highs.changeColsCost(len(columns), columns, task.cost)
            highs.changeColsBounds(len(columns), columns, task.lower, task.upper)
            self._task = task
        if not self._interruptible and highs.getNumNz() > _HEAVY:
            highs.cbSimplexInterrupt.subscribe(_let_signals_in)
            self._interruptible = True
        highs.setOptionValue("time_limit", highs.getRunTime() + seconds)
        # A warm basis can go stale numerically. Each retry starts afresh, and the last is more forgiving.
        for retry in ({}, {"presolve": "on"}, {"primal_feasibility_tolerance": 1e-8, "simplex_strategy": 4}):
            self._set(dict(retry))
            highs.run()
            status = highs.getModelStatus()
            if status in (_STATUS.kOptimal, _STATUS.kInfeasible):
                return bool(status == _STATUS.kOptimal)
            if status == _STATUS.kTimeLimit:
                raise OutOfTime
            highs.clearSolver()
        raise SolverError(
            f"HiGHS stopped without an answer ({highs.modelStatusToString(status)}). "
            "Check for lines or limits whose sizes differ by many millions of times."
        )


def _let_signals_in(event: object) -> None:
    """Python raises KeyboardInterrupt only while it runs Python, so HiGHS must call back now and then."""
