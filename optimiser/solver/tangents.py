"""The last resort for second-order cones: tangent planes, in HiGHS.

It is slow with many lines, but the simplex method is untroubled by the nearly parallel cuts that can stall Clarabel.
"""

import time
from dataclasses import replace

import numpy as np

from allocation.errors import SolverError
from optimiser.solver.form import Answer, Cones, Linear, Task
from optimiser.solver.highs import HighsModel

_MOST_ROUNDS = 5000


def solve_by_tangents(linear: Linear, cones: Cones, task: Task, seconds: float) -> Answer | None:
    model, deadline = HighsModel(linear), time.monotonic() + seconds
    blocks = cones.second_order()
    for matrix, offset in blocks:
        model.add_cut(matrix[:1].toarray()[0], offset[0])
    for _ in range(_MOST_ROUNDS):
        answer = model.solve(task, max(0.0, deadline - time.monotonic()))
        if answer is None:
            return None
        inside = True
        for matrix, offset in blocks:
            point = offset - np.asarray(matrix @ answer.x[: matrix.shape[1]])
            length = float(np.linalg.norm(point[1:]))
            if length > point[0] + 2e-9 * max(1.0, point[0]):
                normal, inside = np.append(1.0, -point[1:] / length), False
                model.add_cut(np.asarray(normal @ matrix), float(normal @ offset))
        if inside:
            return replace(answer, duals=answer.duals[: len(linear.upper)])
    raise SolverError("Neither Clarabel nor HiGHS reached an answer. Loosen any limit that is barely possible.")
