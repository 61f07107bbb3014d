"""The columns of a formulation, and the rows and cones on them so far."""

import numpy as np

from allocation.core.arrays import Floats, Sparse
from optimiser.formulation.affine import Affine
from optimiser.formulation.model import Model
from optimiser.problem.study import Study
from optimiser.solver.cones import Cone, Cones, Power
from optimiser.solver.form import Linear, entry_rows

#: The weights of a rotated cone. Its rows are doubled, as those that cvxpy makes of a user's own squares are.
_PRODUCT = (0.5, 0.5)


class Variables:
    def __init__(self, study: Study, model: Model, unit: float | None = None) -> None:
        """Another problem's ``unit`` is kept if it will do, so that the two can share their scenarios."""
        self.model = model
        #: Money is in this unit, which puts today's risk near 10.
        self.unit = unit if unit and 7 < study.size / unit < 14 else study.size / 10
        self.money = _money(study, model) / self.unit
        self.width = 0
        self._zero: list[Affine] = []
        self._not_positive: list[Affine] = []
        self._in_cones: list[Affine] = []
        self._cones: list[Cone] = []
        self.amounts = self.variable(len(model.start))[1]

    def variable(self, size: int = 1) -> tuple[int, Affine]:
        """New columns: the first one's place, and their variable."""
        self.width += size
        return self.width - size, Affine.of_columns(self.width - size, size)

    def require_equal(self, left: Affine, right: Affine | Floats | float) -> None:
        self._zero.append(left - right)

    def require_at_least(self, larger: Affine, smaller: Affine | Floats | float) -> None:
        self._not_positive.append(smaller - larger)

    def require_norm(self, most: Affine, vector: Affine) -> None:
        """``most >= |vector|``."""
        self._in_cones += [most, vector]
        self._cones.append(Power(1 + len(vector)))

    def require_norms(self, most: Affine, first: Affine, second: Affine) -> None:
        """``most >= sqrt(first^2 + second^2)``, element by element."""
        self._cones_of_three(Power(3), [most, first, second])

    def require_squares(self, first: Affine, second: Affine, root: Affine) -> None:
        """``first * second >= root^2``, element by element, where neither factor is negative."""
        self._cones_of_three(Power(3, _PRODUCT), [2 * first, 2 * second, 2 * root])

    def require_sum_of_squares(self, most: Affine, vector: Affine) -> None:
        """``most >= |vector|^2``."""
        self._in_cones += [2 * each for each in (Affine.of_constant(np.ones(1)), most, vector)]
        self._cones.append(Power(2 + len(vector), _PRODUCT))

    def _cones_of_three(self, cone: Cone, parts: list[Affine]) -> None:
        count = len(parts[0])
        self._in_cones.append(Affine.stacked(parts)[np.arange(3 * count).reshape(3, count).T.ravel()])
        self._cones += [cone] * count

    def require_compiled(self, linear: Linear, cones: Cones | None, decisions: Affine) -> None:
        """Rows and cones whose first columns are these decisions. Any further ones become new columns."""
        further = self.variable(linear.width - len(decisions))[1]
        places = np.concatenate([decisions.columns, further.columns])

        def less(matrix: Sparse, level: Floats) -> Affine:
            return Affine(entry_rows(matrix), places[matrix.indices], matrix.data, -level)

        rows, equal = less(linear.matrix, linear.upper), np.isfinite(linear.lower)
        self._zero.append(rows[np.flatnonzero(equal)])
        self._not_positive.append(rows[np.flatnonzero(~equal)])
        if cones:
            self._in_cones.append(-less(cones.matrix, cones.offset))
            self._cones += cones.kinds

    def rows_and_cones(self) -> tuple[Linear, Cones | None]:
        """All that has been required, with the equalities first."""
        rows = Affine.stacked([*self._zero, *self._not_positive])
        equal, level = np.arange(len(rows)) < sum(map(len, self._zero)), 0.0 - rows.constant
        linear = Linear(rows.entries(self.width), self.width, np.where(equal, level, -np.inf), level)
        if not self._cones:
            return linear, None
        inside = Affine.stacked(self._in_cones)
        return linear, Cones((-inside).entries(self.width).matrix(self.width), inside.constant, list(self._cones))


def _money(study: Study, model: Model) -> Floats:
    """What a unit of each amount stands for. One that is fixed, or stands for nothing, counts as an average one."""
    money, count = np.abs(model.spend), len(study.volumes)
    if len(money) > count:
        money = np.maximum(money, np.abs(model.net(0, None).mean))
    money[:count] = study.volumes
    telling = (money > 1e-6 * study.smallest) & (model.lower < model.upper)
    return np.where(telling, money, money[telling].mean() if telling.any() else study.size)
