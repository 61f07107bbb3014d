"""A solver's answer, checked against the problem as it was stated.

Any duals that lie in their cones give a bound. With r the cost plus what the duals charge for each column, no point
costs less than the answer does, less the duals' worth of its slack, less what r could gain by moving each column as far
as it can go. So the bound rests on our own sums, however the solver came by the duals.
"""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from allocation.core.arrays import Floats, dense
from optimiser.solver.cones import Cones
from optimiser.solver.form import Answer, CostAndBounds, Linear
from optimiser.solver.units import ROUNDING, without_rounding

#: A point this near to 0, in its cone's units, is at the apex, where the edge has no direction.
_APEX = 1e-7


@dataclass(frozen=True, eq=False)
class Certificate:
    """For each column, ``sizes`` is its usual size, ``least`` is what it counts for even at 0, and ``reach`` is how far
    it is taken to be able to move where it has no bound."""

    linear: Linear
    cones: Cones | None
    task: CostAndBounds
    answer: Answer
    sizes: Floats
    least: Floats
    reach: Floats

    @cached_property
    def cost(self) -> float:
        return float(self.task.cost @ self.answer.x)

    @cached_property
    def weight(self) -> Floats:
        return np.asarray(np.maximum(np.abs(self.answer.x), self.least))

    @cached_property
    def _rows(self) -> tuple[Floats, Floats]:
        """Each row's slack, and its own size at the answer."""
        linear = self.linear
        return linear.upper - linear.block @ self.answer.x, np.abs(linear.upper) + linear.sums.row_sizes(self.weight)

    @cached_property
    def _cone_rows(self) -> tuple[Floats, Floats]:
        if (cones := self.cones) is None:
            return np.zeros(0), np.zeros(0)
        x = self.answer.x[: cones.matrix.shape[1]]
        return cones.offset - cones.matrix @ x, np.abs(cones.offset) + cones.sums.row_sizes(self.weight)

    def meets(self, tolerance: float) -> bool:
        """Whether the answer meets every row and cone to this part of that one's own size."""
        slack, size = self._rows
        if not (np.where(np.isfinite(self.linear.lower), np.abs(slack), -slack) <= tolerance * size).all():
            return False
        point, size = self._cone_rows
        return not self.cones or all(
            kind.holds(point[rows], tolerance * size[rows]) for kind, rows in self.cones.each()
        )

    @cached_property
    def _duals(self) -> tuple[Floats, Floats]:
        return self._admissible(self.answer.duals, self.answer.cone_duals)

    def _admissible(self, duals: Floats, cone_duals: Floats) -> tuple[Floats, Floats]:
        if self.cones:
            cone_duals = np.concatenate([kind.into_dual(cone_duals[rows]) for kind, rows in self.cones.each()])
        return np.where(np.isfinite(self.linear.lower), duals, np.maximum(duals, 0)), cone_duals

    def _residuals(self, duals: Floats, cone_duals: Floats) -> Floats:
        sums = self.linear.sums.charges(duals)
        if self.cones:
            sums[:, : self.cones.matrix.shape[1]] += self.cones.sums.charges(cone_duals)
        residuals, terms = self.task.cost + sums[0], np.abs(self.task.cost) + sums[1]
        return without_rounding(residuals, terms)

    def _room(self, residuals: Floats) -> Floats:
        """How far each column can move in the direction that would gain."""
        room = np.where(residuals > 0, self.answer.x - self.task.lower, self.task.upper - self.answer.x)
        return np.asarray(np.minimum(room, self.reach))

    def _shortfall(self, duals: Floats, cone_duals: Floats, residuals: Floats) -> float:
        """How far below the answer's cost the bound from these duals lies."""
        (slack, size), (point, cone_size) = self._rows, self._cone_rows
        worth = float(duals @ slack + cone_duals @ point)
        if abs(worth) <= ROUNDING * float(np.abs(duals) @ size + np.abs(cone_duals) @ cone_size):
            worth = 0.0
        return worth + float(np.abs(residuals) @ self._room(residuals))

    @cached_property
    def residuals(self) -> Floats:
        return self._residuals(*self._duals)

    @cached_property
    def leaks(self) -> Floats:
        """What each column might yet gain, for all that the solver's duals show."""
        return np.asarray(np.abs(self.residuals) * self._room(self.residuals))

    @cached_property
    def bound(self) -> float:
        if not self.task.cost.any():
            return 0.0
        return self.cost - self._shortfall(*self._duals, self.residuals)

    def polished_bound(self) -> float:
        """The bound once the duals have been moved, as little as will do, to cancel each free column's residual."""
        (duals, cone_duals), residuals, best = self._duals, self.residuals, self.bound
        if self.leaks.sum() <= max(0.1 * (self.cost - best), 1e-12 * abs(self.cost)) or not self.task.cost.any():
            return best
        for _ in range(2):
            moves = self._polish(duals, cone_duals, residuals)
            duals, cone_duals = self._admissible(duals + moves[: len(duals)], cone_duals + moves[len(duals) :])
            residuals = self._residuals(duals, cone_duals)
            best = max(best, self.cost - self._shortfall(duals, cone_duals, residuals))
            if np.abs(residuals) @ self._room(residuals) <= 1e-3 * self.leaks.sum():
                break
        return best

    def _polish(self, duals: Floats, cone_duals: Floats, residuals: Floats) -> Floats:
        worth = float(np.abs(self.task.cost) @ self.sizes)
        # A column rests on a bound if its distance from it is less than its residual, each as a part of its own size.
        resting = self._room(residuals) / self.sizes < np.abs(residuals) * self.sizes / worth
        free = np.flatnonzero(~resting & (self.task.lower < self.task.upper))
        # Each dual moves in proportion to itself, so it keeps its sign, and a slack row's stays near 0.
        of_equalities = worth / np.maximum(self.linear.sums.row_sizes(self.sizes), 1e-300)
        ease = np.where(np.isfinite(self.linear.lower), np.maximum(np.abs(duals), of_equalities), duals)
        moving = np.flatnonzero(ease)
        system, wanted = dense(self.linear.block[moving])[:, free], -residuals[free]
        if cones := self.cones:
            point, size = self._cone_rows
            cone_ease, along = np.zeros(len(point)), np.zeros((len(point), len(cones.kinds)))
            for place, (kind, rows) in enumerate(cones.each()):
                scales = kind.scales(size[rows])
                cone_ease[rows] = np.abs(cone_duals[rows]) @ scales / scales
                # Moving at right angles to the point keeps the duals on their cone's edge.
                if np.abs(point[rows] / scales).max() > _APEX:
                    along[rows, place] = point[rows]
            cells = np.zeros((len(point), len(residuals)))
            cells[:, : cones.matrix.shape[1]] = cones.matrix.toarray()
            system = np.block([[system, np.zeros((len(moving), along.shape[1]))], [cells[:, free], along]])
            moving = np.concatenate([moving, len(duals) + np.arange(len(point))])
            ease, wanted = np.concatenate([ease, cone_ease]), np.append(wanted, np.zeros(along.shape[1]))
        system *= ease[moving, None]
        lengths = np.linalg.norm(system, axis=0)
        used, moves = lengths > 0, np.zeros(len(ease))
        # Any duals give a true bound, so if they cannot be improved they stay as they are.
        with suppress(np.linalg.LinAlgError):
            scaled = (system[:, used] / lengths[used]).T
            moves[moving] = np.linalg.lstsq(scaled, wanted[used] / lengths[used], 1e-11)[0]
        return np.asarray(moves * ease)
