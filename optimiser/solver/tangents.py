"""The last resort for second-order cones: tangent planes, in HiGHS.

It is slow with many lines, but the simplex method is untroubled by the nearly parallel cuts that can stall Clarabel.
"""

import time
from dataclasses import replace

import numpy as np

from allocation.core.arrays import Floats
from allocation.core.errors import SolverError
from optimiser.solver.cones import Cones
from optimiser.solver.form import Answer, CostAndBounds, Linear
from optimiser.solver.highs import HighsModel

_MOST_ROUNDS = 5000
#: A point may lie this far outside a cone. It is twice HiGHS's tolerance on the planes.
_OUTSIDE = 2e-9


def solve_by_tangents(linear: Linear, cones: Cones, task: CostAndBounds, seconds: float) -> Answer | None:
    model, deadline = HighsModel(linear), time.monotonic() + seconds
    blocks = cones.second_order()
    planes: list[tuple[int, Floats]] = []

    def add_plane(cone: int, normal: Floats) -> None:
        matrix, offset = blocks[cone]
        model.add_cut(np.asarray(normal @ matrix), float(normal @ offset))
        planes.append((cone, normal))

    for cone, (_, offset) in enumerate(blocks):
        add_plane(cone, np.eye(1, len(offset))[0])
    for _ in range(_MOST_ROUNDS):
        answer, before = model.solve(task, max(0.0, deadline - time.monotonic())), len(planes)
        if answer is None:
            return None
        for cone, (matrix, offset) in enumerate(blocks):
            point = offset - np.asarray(matrix @ answer.x[: matrix.shape[1]])
            length = float(np.linalg.norm(point[1:]))
            if length > point[0] + _OUTSIDE * max(1.0, point[0]):
                add_plane(cone, np.append(1.0, -point[1:] / length))
        if len(planes) == before:
            duals, of_planes = np.split(answer.duals, [len(linear.upper)])
            of_cones = [np.zeros(len(offset)) for _, offset in blocks]
            for (cone, normal), dual in zip(planes, of_planes, strict=True):
                of_cones[cone] += dual * normal
            return replace(answer, duals=duals, cone_duals=np.concatenate(of_cones))
    raise SolverError("Neither Clarabel nor HiGHS reached an answer. Loosen any limit that is barely possible.")
