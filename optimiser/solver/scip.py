"""Conic problems with whole-number choices, by SCIP."""

from typing import Any

import numpy as np

from allocation.arrays import Mask, Sparse
from allocation.errors import InputError, SolverError
from optimiser.solver.form import Cones, Linear, OutOfTime, Proposals, Task


def solve_whole(linear: Linear, cones: Cones, task: Task, whole: Mask, seconds: float) -> Proposals | None:
    try:
        import pyscipopt
    except ImportError:
        raise InputError(
            "Whole-number choices (min_viable, a limit on lines, all_or_nothing) together with sd, variance, solvency2 "
            'or a price_slope need the SCIP solver. Install the scip extra: pip install ".[scip]" in linemix\'s '
            "folder, or pip install pyscipopt."
        ) from None
    if cones.others:
        raise InputError("With whole-number choices, your own constraints must be linear or second-order cones.")
    model = pyscipopt.Model()
    model.hideOutput()
    model.setParams({"numerics/feastol": 1e-8, "limits/gap": 1e-7, "limits/time": min(seconds, 1e20)})
    wide = task.widened(linear.matrix.shape[1])
    x = [
        model.addVar(
            vtype="I" if column < len(whole) and whole[column] else "C",
            lb=low if np.isfinite(low) else None,
            ub=high if np.isfinite(high) else None,
            obj=cost,
        )
        for column, (cost, low, high) in enumerate(zip(wide.cost, wide.lower, wide.upper, strict=True))
    ]

    def sums(matrix: Sparse) -> list[Any]:
        return [
            pyscipopt.quicksum(value * x[j] for j, value in zip(matrix.indices[a:b], matrix.data[a:b], strict=True))
            for a, b in zip(matrix.indptr, matrix.indptr[1:], strict=False)
        ]

    for row, low, high in zip(sums(linear.matrix), linear.lower, linear.upper, strict=True):
        model.addCons(row == high if np.isfinite(low) else row <= high)
    sides = [model.addVar(lb=None) for _ in cones.offset]
    for side, row, offset in zip(sides, sums(cones.matrix), cones.offset, strict=True):
        model.addCons(side + row == offset)
    for end, size in zip(np.cumsum(cones.sizes), cones.sizes, strict=True):
        head, *rest = sides[end - size : end]
        model.addCons(pyscipopt.sqrt(pyscipopt.quicksum(side * side for side in rest)) <= head)
    model.optimize()
    status = model.getStatus()
    if status == "userinterrupt":
        raise KeyboardInterrupt
    if status in ("infeasible", "inforunbd"):
        return None
    if not model.getNSols():
        raise OutOfTime if status == "timelimit" else SolverError(f"SCIP stopped without an answer ({status}).")
    points = [
        np.array([model.getSolVal(each, variable) for variable in x[: len(whole)]]) for each in model.getSols()[:5]
    ]
    return Proposals(points, model.getDualbound())
