"""The problem as a solver is given it: every column and row in a unit of its own size."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from allocation.core.arrays import Floats, Sparse
from optimiser.solver import scip
from optimiser.solver.cones import Cones
from optimiser.solver.conic import ConicModel
from optimiser.solver.entries import Entries
from optimiser.solver.form import Answer, ConicForm, CostAndBounds, Cut, Hinges, Linear, Proposals
from optimiser.solver.highs import HighsModel
from optimiser.solver.rows import Rows
from optimiser.solver.units import ROOMY, ROUNDING, rounded


@dataclass(frozen=True, eq=False)
class Frame:
    """``sizes`` say how far each of the form's columns ranges: from 0, or from a ``centre`` that is being magnified."""

    form: ConicForm
    sizes: Floats
    centre: Floats | None = None

    @cached_property
    def units(self) -> Floats:
        total = ~self.form.integer
        total[: self.form.decisions] = False
        return rounded(np.where(total, self.sizes / ROOMY, self.sizes))


class ScaledModel:
    """Takes rows and tasks, and gives answers, in the form's own units. It keeps its solver warm as the rows change."""

    def __init__(self, frame: Frame) -> None:
        self.frame = frame
        self._rows: Rows | None = None
        self._highs: HighsModel | None = None
        self._task: tuple[CostAndBounds, CostAndBounds] | None = None
        self._cones, self._conic = None, None
        if cones := frame.form.cones:
            self._cones, mapping = _balanced(cones, frame)
            self._cone_duals = mapping.T
            self._conic = ConicModel(frame.form, self._cones)

    def solve(self, rows: Rows, task: CostAndBounds, seconds: float) -> Answer | None:
        self._load(rows)
        if self._task is None or self._task[0] is not task:
            self._task = task, self._scaled_task(task)
        if self._conic:
            answer = self._conic.solve(self._linear, self._task[1], seconds)
        else:
            self._highs = self._highs or HighsModel(self._linear)
            answer = self._highs.solve(self._task[1], seconds)
        if answer is None:
            return None
        x, width, worth = answer.x * self._units, len(task.cost), self._cost_unit
        if self.frame.centre is not None:
            x += self.frame.centre
        x[:width], x[width:] = np.clip(x[:width], task.lower, task.upper), np.maximum(x[width:], 0)
        cone_duals = np.asarray(self._cone_duals @ answer.cone_duals) if self._conic else answer.cone_duals
        return Answer(x, worth * answer.reduced / self._units, worth * answer.duals / self._scales, worth * cone_duals)

    def propose(self, rows: Rows, task: CostAndBounds, seconds: float) -> Proposals | None:
        """Integers, from a solver made for them. They keep a unit of 1."""
        self._load(rows)
        scaled, integer = self._scaled_task(task), self.frame.form.integer
        if self._cones:
            return scip.solve_integer(self._linear, self._cones, scaled, integer, seconds)
        return HighsModel(self._linear).solve_integer(scaled, integer, seconds)

    def _scaled_task(self, task: CostAndBounds) -> CostAndBounds:
        units, centre = self.frame.units, np.zeros(len(task.cost))
        if self.frame.centre is not None:
            # The hinges' own bounds move too.
            task, units, centre = task.widened(len(self._units)), self._units, self.frame.centre
        self._cost_unit = rounded(float(np.abs(task.cost * units).max()))
        return CostAndBounds(
            task.cost * units / self._cost_unit, (task.lower - centre) / units, (task.upper - centre) / units
        )

    def _load(self, rows: Rows) -> None:
        before, self._rows = self._rows, rows
        if before is rows or (before and self._highs and self._updated(self._highs, before, rows)):
            return
        linear, centre = rows.linear, self.frame.centre
        self._highs, self._units = None, rows.widened(self.frame.units)
        equal, level = np.isfinite(linear.lower), linear.upper
        if centre is not None:
            level, noise = level - linear.block @ centre, ROUNDING * linear.sums.row_sizes(np.abs(centre))
            level = np.where(equal, np.where(np.abs(level) > noise, level, 0.0), level + noise)
        entries, self._scales = _scaled_rows(linear.entries, self._units, level)
        level = level / self._scales
        self._linear = Linear(entries, linear.width, np.where(equal, level, -np.inf), level)

    def _updated(self, highs: HighsModel, before: Rows, rows: Rows) -> bool:
        """Bring the warm model up to these rows, if that will not disturb its basis."""
        if before.extra is not rows.extra:
            return False
        kept = len(before.pieces)
        if rows.pieces[:kept] != before.pieces:
            staying = set(rows.pieces)
            gone = [piece not in staying for piece in before.pieces]
            if any(isinstance(piece, Hinges) or piece.dual for piece in set(before.pieces) - staying):
                return False
            places, kept = before.piece_places()[gone], kept - sum(gone)
            highs.delete_rows(places)
            self._scales = np.delete(self._scales, places)
        for piece in rows.pieces[kept:]:
            if isinstance(piece, Cut):
                row = piece.row * self.frame.units
                scale = rounded(float(np.abs(row).sum()) / ROOMY)
                highs.add_cut(row / scale)
                self._scales = np.append(self._scales, scale)
                continue
            unit, pool = self.frame.units[piece.pool], rows.pool_place(piece)
            added = piece.entries(len(self._units))
            self._units = np.append(self._units, np.full(len(piece.capacity), unit))
            entries, scales = _scaled_rows(added, self._units, np.zeros(len(piece.capacity)))
            highs.add_hinges(entries, piece.capacity * unit / self._scales[pool], pool)
            self._scales = np.append(self._scales, scales)
        return True


def _scaled_rows(rows: Entries, units: Floats, level: Floats) -> tuple[Entries, Floats]:
    row, values = rows.rows, rows.values * units[rows.columns]
    scales = rounded(np.maximum(np.bincount(row, np.abs(values), len(level)), np.abs(level) / ROOMY) / ROOMY)
    return rows._replace(values=values / scales[row]), scales


def _balanced(cones: Cones, frame: Frame) -> tuple[Cones, Sparse]:
    """The cones in the frame, and the map from the form's cone rows to theirs."""
    point, steps = cones.offset, cones.sums.row_sizes(frame.sizes)
    if frame.centre is not None:
        point = point - cones.matrix @ frame.centre[: frame.form.width]
    kinds, entries, start = [], [], 0
    for kind, rows in cones.each():
        balanced, (row, column, value) = kind.balanced(point[rows], steps[rows], magnify=frame.centre is not None)
        kinds.append(balanced)
        entries.append((row + start, column + rows.start, value))
        start += balanced.rows
    row, column, value = (np.concatenate(each) for each in zip(*entries, strict=True))
    mapping = sp.csr_array((value, (row, column)), shape=(start, len(point)))
    matrix = sp.csr_array(mapping @ cones.matrix)
    matrix.data *= frame.units[matrix.indices]
    matrix.sort_indices()
    return Cones(matrix, np.asarray(mapping @ point), kinds), mapping
