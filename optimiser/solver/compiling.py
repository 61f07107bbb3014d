"""From a user's own cvxpy constraints to rows and cones, by way of its documented ``get_problem_data``."""

from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from allocation.core.errors import InputError
from optimiser.solver.cones import Cone, Cones, Exponential, Power, Semidefinite
from optimiser.solver.form import Linear


def rows_and_cones(variable: Any, constraints: list[Any]) -> tuple[Linear, Cones | None]:
    """The variable has the first columns. The constraints' own variables, and those that cvxpy adds, follow it."""
    # Each column's cost is its place, which shows where cvxpy has put it. The real goal is set later.
    problem = cp.Problem(cp.Minimize(np.arange(1.0, variable.size + 1) @ variable), constraints)
    try:
        data = problem.get_problem_data(cp.CLARABEL, ignore_dpp=True, canon_backend=cp.SCIPY_CANON_BACKEND)[0]
    except (ValueError, cp.error.ParameterError, cp.SolverError) as error:
        raise InputError(f"cvxpy cannot compile your own constraints: {error}") from error
    theirs, offset, dims = sp.coo_array(data["A"]), data["b"], data["dims"]
    ours = np.round(data["c"]).astype(int) - 1
    ours[ours < 0] = np.arange(variable.size, len(ours))
    matrix = sp.csr_array((theirs.data, (theirs.row, ours[theirs.col])), shape=theirs.shape)
    matrix.eliminate_zeros()
    count, place = dims.zero + dims.nonneg, np.arange(len(offset))
    # An upper end of infinity is no constraint at all.
    idle = (place >= dims.zero) & (place < count) & (offset == np.inf)
    if not (np.isfinite(matrix.data).all() and np.isfinite(offset[~idle]).all()):
        raise InputError("Your own constraints hold a figure that is missing or infinite. Give each a number.")
    rows = np.flatnonzero(~idle[:count])
    linear = Linear.of(matrix[rows], np.where(rows < dims.zero, offset[rows], -np.inf), offset[rows])
    if count == len(offset):
        return linear, None
    return linear, Cones(matrix[count:], offset[count:], _kinds(dims)).with_products_unmixed()


def _kinds(dims: Any) -> list[Cone]:
    """In the order that cvxpy gives them to Clarabel."""
    return [
        *(Power(size) for size in dims.soc),
        *(Semidefinite(order * (order + 1) // 2, order) for order in dims.psd),
        *[Exponential()] * dims.exp,
        *(Power(3, (float(weight), 1 - float(weight))) for weight in dims.p3d),
        *(Power(len(weights) + 1, tuple(map(float, weights))) for weights in dims.pnd),
    ]
