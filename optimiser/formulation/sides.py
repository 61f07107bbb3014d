"""The bounds as the solver holds them: each side is an end of a column's range, or else a row."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from allocation.core.arrays import Floats, Indices
from optimiser.formulation.model import Model
from optimiser.problem.limits.bounds import Bound
from optimiser.solver.form import CostAndBounds


class Side(NamedTuple):
    """``sign * x[column] <= sign * level``. For a ratio, the level is multiplied by ``x[over]``."""

    bound: Bound
    sign: int
    column: int
    over: int | None
    level: float
    #: The solver's units for one of the user's.
    per_unit: float


@dataclass(frozen=True, eq=False)
class ColumnSides:
    """The sides that bound a column. A wide book has thousands, so they are handled as arrays."""

    sides: list[Side]
    signs: Floats
    columns: Indices
    levels: Floats

    @classmethod
    def of(cls, sides: list[Side]) -> "ColumnSides":
        signs = np.array([side.sign for side in sides], dtype=np.float64)
        columns = np.array([side.column for side in sides], dtype=np.intp)
        return cls(sides, signs, columns, np.array([side.level for side in sides], dtype=np.float64))

    def beside(self, sides: list[Side]) -> "ColumnSides":
        more = ColumnSides.of(sides)
        signs, columns = np.concatenate([self.signs, more.signs]), np.concatenate([self.columns, more.columns])
        return ColumnSides(self.sides + sides, signs, columns, np.concatenate([self.levels, more.levels]))

    def narrow(self, lower: Floats, upper: Floats) -> None:
        signs, columns, levels = self.signs, self.columns, self.levels
        np.maximum.at(lower, columns[signs < 0], levels[signs < 0])
        np.minimum.at(upper, columns[signs > 0], levels[signs > 0])

    def prices(self, task: CostAndBounds, reduced: Floats, model: Model) -> dict[tuple[Bound, int], float]:
        """A column's reduced cost belongs to its tightest bound. Where two are as tight, loosening one gains nothing.

        Sides with no price are left out.
        """
        signs, columns, levels = self.signs, self.columns, self.levels
        ends, gains = 2 * columns + (signs > 0), -signs * reduced[columns]
        tight = np.abs(levels - np.column_stack([task.lower, task.upper]).ravel()[ends]) <= 1e-12 * np.abs(levels)
        alone = np.bincount(ends[tight], minlength=2 * len(task.cost))[ends] == 1
        own = np.full((len(task.cost), 2), np.nan)
        own[: len(model.start)] = np.column_stack([model.lower, model.upper])
        priced = np.flatnonzero(tight & alone & (own.ravel()[ends] != levels) & (gains > 0))
        sides = (self.sides[place] for place in priced.tolist())
        return {
            (side.bound, side.sign): gain * side.per_unit
            for side, gain in zip(sides, gains[priced].tolist(), strict=True)
        }


def split(bounds: Sequence[Bound], elastic: Collection[Bound] = ()) -> tuple[ColumnSides, list[Bound]]:
    """The firm bounds on single lines' scales, which are the same sides in any problem, and the other bounds."""
    on_scales, others = list[Bound](), list[Bound]()
    for bound in bounds:
        (others if bound.kind.scaled_line is None or bound in elastic else on_scales).append(bound)
    return _on_scales(tuple(on_scales)), others


# Every resample, step and frontier point of a plan has the same ones.
@lru_cache(maxsize=2)
def _on_scales(bounds: tuple[Bound, ...]) -> ColumnSides:
    return ColumnSides.of(
        [
            Side(bound, sign, line, None, 1 + level, 1.0)
            for bound in bounds
            if (line := bound.kind.scaled_line) is not None
            for sign, level in bound.sides()
        ]
    )
