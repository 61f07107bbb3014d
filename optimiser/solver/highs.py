"""Linear problems, in one HiGHS model that stays warm from round to round."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

import highspy
import numpy as np

from allocation.core.arrays import Floats, Indices, Mask
from allocation.core.errors import SolverError
from optimiser.solver.entries import Entries
from optimiser.solver.form import Answer, CostAndBounds, Linear, OutOfTime, Proposals
from optimiser.solver.interrupts import deferred_interrupt

_STATUS = highspy.HighsModelStatus
_OPTIONS: dict[str, object] = {
    "output_flag": False,
    "presolve": "off",
    "solver": "choose",
    "simplex_strategy": 1,
    # Devex pricing. Steepest edge works out a weight for every row that is added, which short solves never repay.
    "simplex_dual_edge_weight_strategy": 1,
    "simplex_iteration_limit": 2**31 - 1,
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
    "small_matrix_value": 1e-12,
}
#: A warm basis can go stale numerically. Each further attempt starts afresh, and the last is more forgiving.
_ATTEMPTS: list[dict[str, object]] = [
    {},
    {"presolve": "on"},
    {"primal_feasibility_tolerance": 1e-8, "simplex_strategy": 4},
]
_INTEGER_OPTIONS: dict[str, object] = {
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
_MANY_ROWS = 2000


def _accepted(status: Any) -> None:
    """A warning means that HiGHS dropped a tiny figure. The answer is checked against the rows as they were given."""
    if status == highspy.HighsStatus.kError:
        raise SolverError("HiGHS refused a figure in the problem. Check the limits for one that is far out of scale.")


class HighsModel:
    def __init__(self, linear: Linear) -> None:
        self._highs = highspy.Highs()
        self._set(_OPTIONS)
        zeros = np.zeros(linear.width)
        _accepted(self._highs.addVars(len(zeros), zeros, zeros + np.inf))
        self._task: CostAndBounds | None = None
        self._heavy, self._rows_solved = False, 0
        self._add_rows(linear.entries, linear.lower, linear.upper)

    def _set(self, options: dict[str, object]) -> None:
        for name, value in options.items():
            _accepted(self._highs.setOptionValue(name, value))

    def _add_rows(self, rows: Entries, lower: Floats, upper: Floats) -> None:
        _accepted(
            self._highs.addRows(len(upper), lower, upper, len(rows.values), rows.starts, rows.columns, rows.values)
        )

    def add_cut(self, row: Floats, most: float = 0.0) -> None:
        used = np.flatnonzero(row)
        _accepted(self._highs.addRow(-np.inf, most, len(used), used, row[used]))

    def add_hinges(self, rows: Entries, capacity: Floats, pool_row: int) -> None:
        """``rows`` already end with the new columns."""
        count = len(capacity)
        zeros, places, pool = np.zeros(count), np.arange(count), np.full(count, pool_row)
        _accepted(self._highs.addCols(count, zeros, zeros, zeros + np.inf, count, places, pool, capacity))
        self._add_rows(rows, zeros - np.inf, zeros)

    def delete_rows(self, rows: Indices) -> None:
        _accepted(self._highs.deleteRows(len(rows), rows))

    def solve(self, task: CostAndBounds, seconds: float) -> Answer | None:
        attempts = _ATTEMPTS
        if (rows := self._highs.getNumRow()) > _MANY_ROWS:
            # With thousands of scenario rows the simplex method is good only for short moves from a warm basis.
            attempts = [{"solver": "ipm"}, *_ATTEMPTS]
            if rows - self._rows_solved < _MANY_ROWS / 2:
                attempts.insert(0, {"simplex_iteration_limit": 2000})
        self._rows_solved = rows
        if not self._run(task, seconds, attempts):
            return None
        solution = self._highs.getSolution()
        return Answer(np.array(solution.col_value), np.array(solution.col_dual), -np.array(solution.row_dual))

    def solve_integer(self, task: CostAndBounds, integer: Mask, seconds: float) -> Proposals | None:
        columns = np.flatnonzero(integer)
        _accepted(self._highs.changeColsIntegrality(len(columns), columns, np.ones(len(columns), dtype=np.uint8)))
        self._set(_INTEGER_OPTIONS)
        self._heavy = True
        try:
            if not self._run(task, seconds, [{"presolve": "on"}, {}]):
                return None
        except OutOfTime:
            if not self._highs.getSolution().value_valid:
                raise
        found = [self._highs.getSolution(), *reversed(self._highs.getSavedMipSolutions())]
        return [np.array(each.col_value[: len(integer)]) for each in found]

    def _run(self, task: CostAndBounds, seconds: float, attempts: list[dict[str, object]]) -> bool:
        highs = self._highs
        if task is not self._task:
            columns = np.arange(len(task.cost))
            _accepted(highs.changeColsCost(len(columns), columns, task.cost))
            _accepted(highs.changeColsBounds(len(columns), columns, task.lower, task.upper))
            self._task = task
        self._heavy = self._heavy or highs.getNumNz() > _HEAVY
        _accepted(highs.setOptionValue("time_limit", highs.getRunTime() + seconds))
        for attempt in attempts:
            self._set(attempt)
            with self._interruptible() if self._heavy else nullcontext():
                ran = highs.run() != highspy.HighsStatus.kError
            status = highs.getModelStatus()
            self._set({name: _OPTIONS[name] for name in attempt})
            if ran and status in (_STATUS.kOptimal, _STATUS.kInfeasible):
                return bool(status == _STATUS.kOptimal)
            if status == _STATUS.kTimeLimit:
                raise OutOfTime
            highs.clearSolver()
        raise SolverError(
            f"HiGHS stopped without an answer ({highs.modelStatusToString(status)}). "
            "A limit may be right at the edge of what is possible: loosen it a little."
        )

    @contextmanager
    def _interruptible(self) -> Iterator[None]:
        """Python sees Ctrl-C only while HiGHS calls back, and an exception there is lost: so note it, and stop."""

        def stop_if_asked(event: Any) -> None:
            if asked():
                event.interrupt()

        hooks = self._highs.cbSimplexInterrupt, self._highs.cbIpmInterrupt, self._highs.cbMipInterrupt
        with deferred_interrupt() as asked:
            for hook in hooks:
                hook.subscribe(stop_if_asked)
            try:
                yield
            finally:
                for hook in hooks:
                    hook.unsubscribe(stop_if_asked)
