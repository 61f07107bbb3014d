"""A user's own constraints: stated for the solver, and checked again on its answer.

cvxpy takes a second to import, and nothing else needs it, so each function here imports it when it must.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
import scipy.sparse as sp

from allocation.core.arrays import Floats
from allocation.core.errors import InputError
from optimiser.problem.limits.limit import Constraints
from optimiser.problem.study import Position
from optimiser.solver.cones import Cones
from optimiser.solver.form import Linear

#: A constraint may be passed by this part of what moving each scale by a tenth does to it.
_TOLERANCE, _MOVE = 1e-6, 0.1


def compiled(constraints: Constraints, count: int) -> tuple[Linear, Cones | None]:
    """As rows and cones, whose first columns are the scales of so many lines."""
    import cvxpy as cp

    from optimiser.solver.compiling import rows_and_cones

    scale = cp.Variable(count)
    return rows_and_cones(scale, [equilibrated(each) for each in stated(constraints, scale)])


def stated(constraints: Constraints, scale: Any) -> list[Any]:
    import cvxpy as cp

    usage = "The constraints must be a function of the scales, such as lambda scale: [scale[0] <= 2 * scale[1]]."
    if not callable(constraints):
        raise InputError(usage)
    given = constraints(scale)
    own = list(given) if isinstance(given, Iterable) else [given]
    if not all(isinstance(each, cp.Constraint) for each in own):
        raise InputError(usage)
    problem = cp.Problem(cp.Minimize(0), own)
    if not problem.is_dcp() or problem.is_mixed_integer():
        raise InputError(
            "Your own constraints must be convex by cvxpy's rules (DCP), with no whole-number variables. "
            "For exits, use min_viable or a limit on lines."
        )
    return own


def equilibrated(node: Any) -> Any:
    """The same constraint or expression, with the matrix of each ``quad_form`` scaled to a diagonal of 1.

    cvxpy factors the matrix and drops what is far smaller than the rest, which is all of a small line's variance.
    """
    import cvxpy as cp

    parts = [equilibrated(part) for part in node.args]
    if isinstance(node, cp.QuadForm) and parts[1].is_constant() and parts[1].size > 1:
        matrix = sp.csr_array(parts[1].value).toarray()
        sizes = np.sqrt(np.abs(np.diag(matrix)))
        # The trace goes outside, so that the form itself is in no unit of money.
        total, safe = float(sizes @ sizes) or 1.0, np.where(sizes > 0, sizes, 1.0)
        scaled = cp.multiply(sizes / np.sqrt(total), cp.vec(parts[0], order="F"))
        sign = 1 if node.is_atom_convex() else -1
        return sign * total * cp.quad_form(scaled, sign * matrix / np.outer(safe, safe), assume_PSD=True)
    changed = any(new is not old for new, old in zip(parts, node.args, strict=True))
    return node.copy(parts) if changed else node


def unmet(constraints: Constraints | None, mix: Position) -> list[int]:
    """The places of the constraints that a mix breaks, by cvxpy's own arithmetic on them as they were written.

    One with variables of its own cannot be judged from the scales alone. Its compiled rows are checked instead.
    """
    if constraints is None:
        return []
    import cvxpy as cp

    # cvxpy measures a breach of these directly. For the other kinds it would call a solver.
    measurable = (cp.constraints.Inequality, cp.constraints.Equality, cp.NonNeg, cp.Zero, cp.SOC, cp.PSD)
    scale = cp.Variable(len(mix.scales))
    moves = _MOVE * np.maximum(mix.scales, mix.study.least_scales)
    return [
        place
        for place, each in enumerate(stated(constraints, scale))
        if isinstance(each, measurable)
        and all(variable is scale for variable in each.variables())
        and not _holds(each, scale, mix.scales, moves)
    ]


def _holds(constraint: Any, scale: Any, scales: Floats, moves: Floats) -> bool:
    def breach(at: Floats) -> Floats:
        scale.value = at
        with np.errstate(all="ignore"):
            return np.asarray(constraint.residual, dtype=float)

    here = breach(scales)
    allowed = np.zeros_like(here)
    for line in np.argsort(-scales):
        if (here <= allowed).all():
            break
        move = moves * (np.arange(len(scales)) == line)
        effects = np.abs([breach(np.maximum(scales + sign * move, 0)) - here for sign in (1, -1)])
        allowed += _TOLERANCE * np.where(np.isfinite(effects), effects, 0).max(axis=0)
    return bool((here <= allowed).all())
