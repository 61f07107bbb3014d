"""Conic problems with integer choices, by SCIP."""

from typing import Any

import numpy as np

from allocation.core.arrays import Mask, Sparse
from allocation.core.errors import InputError, SolverError
from optimiser.solver.cones import Cones, Power
from optimiser.solver.form import CostAndBounds, Linear, OutOfTime, Proposals


def require(cones: Cones) -> None:
    try:
        import pyscipopt  # noqa: F401
    except ImportError:
        raise InputError(
            "Whole-number choices (min_viable, a limit on lines, all_or_nothing, a new line's fixed_expenses) together "
            "with sd, variance, solvency2 or a price_slope need the SCIP solver. Install the scip extra: "
            'pip install ".[scip]" in linemix\'s folder, or pip install pyscipopt.'
        ) from None
    if not all(isinstance(kind, Power) and kind.quadratic for kind in cones.kinds):
        raise InputError("With whole-number choices, your own constraints must be linear or second-order cones.")


def solve_integer(linear: Linear, cones: Cones, task: CostAndBounds, integer: Mask, seconds: float) -> Proposals | None:
    import pyscipopt

    model = pyscipopt.Model()
    model.hideOutput()
    # Asked for more precision than its LP solver has, SCIP stalls and writes to standard error.
    model.setParams({"constraints/nonlinear/tightenlpfeastol": False, "limits/time": min(seconds, 1e20)})
    wide = task.widened(linear.width)
    x = [
        model.addVar(
            vtype="I" if column < len(integer) and integer[column] else "C",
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
    for _, rows in cones.each():
        head, *rest = sides[rows]
        model.chgVarLb(head, 0)
        model.addCons(pyscipopt.quicksum(side * side for side in rest) <= head * head)
    model.optimize()
    status = model.getStatus()
    if status == "userinterrupt":
        raise KeyboardInterrupt
    if status in ("infeasible", "inforunbd"):
        return None
    if not model.getNSols():
        raise OutOfTime if status == "timelimit" else SolverError(f"SCIP stopped without an answer ({status}).")
    return [
        np.array([model.getSolVal(each, variable) for variable in x[: len(integer)]]) for each in model.getSols()[:5]
    ]
