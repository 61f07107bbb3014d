"""Problems small enough to write out in full, for which an active-set solver is ten times quicker than the others."""

from dataclasses import dataclass

import daqp
import numpy as np

from allocation.core.arrays import Floats, Mask

#: DAQP's own codes, and what it takes for no bound.
_EQUALITY, _OPTIMAL, _ENDLESS = 5, 1, 1e30
#: The curvature given to every column, as a part of a line's. Past so many columns, dense algebra is the slower.
_LEAST_CURVE, _MOST_COLUMNS = 1e-6, 300
#: A linear programme is solved by steps that are each held near the last, until one goes nowhere. With its costs
#: scaled to this size, the first step nearly always goes the whole way.
_PULL = 1e3
_LINEAR = {"eps_prox": 1.0, "eta_prox": 1e-10, "primal_tol": 1e-10}


@dataclass(frozen=True, eq=False)
class Step:
    """``duals`` are the linear rows'."""

    point: Floats
    duals: Floats


@dataclass(frozen=True, eq=False)
class DenseProblem:
    """The least ``cost @ d`` between the ends, with ``matrix @ d`` within or at each slack.

    It is solved in ``money`` for each column, lest a small line that would rather be large is held back.
    """

    cost: Floats
    lower: Floats
    upper: Floats
    matrix: Floats
    slack: Floats
    equal: Mask

    def linear(self, money: Floats) -> Step | None:
        scale = _PULL / (float(np.abs(self.cost / money).max()) or 1.0)
        # It needs about two pivots a column. Where it needs far more it has stalled, and another solver is quicker.
        step = self._solved(None, scale * self.cost, money, _LINEAR | {"iter_limit": 4 * len(money)})
        return step and Step(step.point, step.duals / scale)

    def curved_by(self, square: Floats, money: Floats) -> Step | None:
        """With ``d @ square @ d / 2`` added to the cost, to about four figures: every direction must curve a little."""
        square, count = square / (money[:, None] * money), len(money)
        curving = np.count_nonzero(square.diagonal() > 0)
        if not curving or count > _MOST_COLUMNS:
            return None
        square.flat[:: count + 1] += _LEAST_CURVE * square.trace() / curving
        return self._solved(square, self.cost, money, {"primal_tol": 1e-9})

    def _solved(self, square: Floats | None, cost: Floats, money: Floats, settings: dict[str, float]) -> Step | None:
        upper = np.minimum(np.concatenate([self.upper * money, self.slack]), _ENDLESS)
        lower = np.maximum(np.concatenate([self.lower * money, np.where(self.equal, self.slack, -np.inf)]), -_ENDLESS)
        sense = np.zeros(len(upper), dtype=np.intc)
        sense[len(money) :][self.equal] = _EQUALITY
        step, _, status, details = daqp.solve(
            square, cost / money, self.matrix / money, upper, lower, sense, **settings
        )
        if status != _OPTIMAL or not np.isfinite(step).all():
            return None
        return Step(step / money, np.array(details["lam"][len(money) :]))
