"""From a mix near the optimum to the optimum, where one tail is the only risk and all else is linear.

Near the optimum few lines are between their bounds, and few scenarios cross the tail's edge. So Newton's steps, and
the linear programme in single scenarios that ends them, are small enough for a solver that has no model to build.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from allocation.core.arrays import Floats, Indices, dense
from optimiser.solver.dense import DenseProblem, Step
from optimiser.solver.form import CostAndBounds
from optimiser.solver.quadratic import Curvature
from optimiser.solver.rows import Rows
from optimiser.solver.working_set import Ranking, WorkingSet

#: Past so many lines that move, single scenarios or rounds, the general method is the quicker.
_MOST_LINES, _MOST_HINGES, _MOST_ROUNDS = 60, 120, 8
#: This many lines on their bounds are given the chance to leave them: in a Newton's step, and at the end.
_SPARE_LINES, _SPARE_AT_END = 6, 3
#: Single scenarios: so many for each line that moves and so many more, and at least that many in each later round.
_HINGES_A_LINE, _MORE_HINGES = 2, 18
#: Newton's method ends with a step that takes fewer scenarios than this across the edge, or fewer than lines move.
_FEW_CROSSED = 18
#: A step is tried at up to so many prices of risk, until two agree to this part.
_MOST_PRICES, _SAME_PRICE = 5, 0.4
#: Less than this, in the solver's money, is rounding.
_NOISE = 1e-11


class Point(NamedTuple):
    """``price`` is the risk's. The reduced costs, if known, say which lines are near to leaving their bounds."""

    x: Floats
    reduced: Floats | None
    price: float


@dataclass(frozen=True, eq=False)
class Vertex:
    """``duals`` are those of the form's rows, the extra ones, and last the risk's.

    Each of these scenarios' ``weights`` is within its part of the tail and they add up to 1, so they make a true cut,
    of this ``slope``.
    """

    x: Floats
    reduced: Floats
    duals: Floats
    rows: Indices
    weights: Floats
    slope: Floats


class _Hinges(NamedTuple):
    """Kept rows that may cross the threshold: upwards for a sign of 1. ``capacity`` is the weight that each moves."""

    places: Indices
    signs: Floats
    capacity: Floats


class VertexSearch:
    """One task, in which ``x[column]`` is at least the kept rows' TVaR plus ``offset @ amounts``."""

    def __init__(self, rows: Rows, task: CostAndBounds, column: int, offset: Floats) -> None:
        form, count = rows.form, rows.form.decisions
        self._task, self._offset, self._count = task, offset, count
        #: The last row holds the risk up, by its slope at the latest point.
        self._cells = np.concatenate([dense(form.linear.block), rows.extra[:, :-1], np.zeros((1, form.width))])
        self._cells[-1, column] = -1
        self._most = np.concatenate([form.linear.upper, rows.extra[:, -1], [0.0]])
        self._equal = np.zeros(len(self._most), dtype=bool)
        self._equal[: len(form.linear.lower)] = np.isfinite(form.linear.lower)
        live = task.lower < task.upper
        self._fixed, self._movable = ~live[:count], live[:count].nonzero()[0]
        self._others = count + (live & self._cells.any(axis=0))[count:].nonzero()[0]
        self._money = np.ones(form.width)
        self._money[:count] = form.money

    def close_in(self, kept: WorkingSet, start: Point) -> Point | None:
        """Newton's method, until a step takes few scenarios across the tail's edge."""
        (x, reduced, price), ranking = start, self._ranked(kept, start.x, loose=True)
        lines = self._moving(x, reduced, _SPARE_LINES)
        for _ in range(_MOST_ROUNDS):
            if (curvature := kept.curvature_near(before := ranking)) is None:
                return None
            step = self._newton_step(x, lines, curvature, price)
            if step is None and len(lines) < len(self._movable):
                step = self._newton_step(x, lines := self._movable, curvature, price)
            if step is None:
                return None
            x, price, ranking = step.point, float(step.duals[-1]), self._ranked(kept, step.point)
            reduced = self._task.cost + step.duals @ self._cells
            held = self._held_by(x, reduced)
            none_leaving = np.count_nonzero(held < 0) == np.count_nonzero(held[lines] < 0)
            lines = self._loosest(held, _SPARE_LINES)
            if none_leaving and ranking.crossed_since(before) < max(len(lines), _FEW_CROSSED):
                return Point(x, reduced, price)
        return None

    def finish(self, kept: WorkingSet, start: Point) -> Vertex | None:
        """The optimum on the kept rows. Lines and scenarios join the linear programme until no other would."""
        centre, count, ranking = start.x, self._count, self._ranked(kept, start.x)
        slope, weights = self._cells[-1, :count].copy(), np.zeros(len(ranking.totals))
        weights[ranking.tail[0]] = ranking.tail[1]
        above, lines = ranking.totals - ranking.boundary, self._moving(centre, start.reduced, _SPARE_AT_END)
        may_rise, may_fall = weights < (1 - 1e-9) * kept.full_weights, weights > 0
        places = _least(np.abs(above), _HINGES_A_LINE * len(lines) + _MORE_HINGES)
        for _ in range(_MOST_ROUNDS):
            if len(lines) > _MOST_LINES or len(places) > _MOST_HINGES:
                return None
            rising, falling = places[may_rise[places]], places[may_fall[places]]
            hinges = _Hinges(
                np.concatenate([rising, falling]),
                np.array([1.0] * len(rising) + [-1.0] * len(falling)),
                np.concatenate([kept.full_weights[rising] - weights[rising], weights[falling]]),
            )
            losses = dense(kept.block[hinges.places])
            self._cells[-1, :count] = slope
            if (solved := self._linear_step(centre, lines, hinges, losses, above[hinges.places])) is None:
                if len(lines) == len(self._movable):
                    return None
                lines = self._movable
                continue
            step, rise, moved = solved
            self._cells[-1, :count] += moved @ losses
            reduced = self._task.cost + step.duals @ self._cells
            leaving = self._held_by(step.point, reduced) < -_NOISE
            past = kept.at(step.point[:count], loose=True).totals - (ranking.boundary + rise)
            crossing = (may_rise & (past > _NOISE)) | (may_fall & (past < -_NOISE))
            leaving[lines], crossing[places] = False, False
            crossed, left = crossing.nonzero()[0], leaving.nonzero()[0]
            if not (len(crossed) or len(left)):
                np.add.at(weights, hinges.places, moved)
                used, slope = (weights > 0).nonzero()[0], self._cells[-1, :count].copy()
                return Vertex(step.point, reduced, step.duals, kept.rows[used], weights[used], slope)
            priority = np.abs(above[crossed]) / np.sqrt(np.abs(past[crossed]))
            places = np.concatenate([places, crossed[_least(priority, max(_MORE_HINGES, len(places) // 2))]])
            lines = np.concatenate([lines, left])
        return None

    def _ranked(self, kept: WorkingSet, x: Floats, loose: bool = False) -> Ranking:
        ranking = kept.at(x[: self._count], loose=loose)
        self._cells[-1, : self._count] = kept.slope(ranking) + self._offset
        return ranking

    def _held_by(self, x: Floats, reduced: Floats) -> Floats:
        """What it would cost to move each line off its bound, for a unit of money. Below 0, it would rather move."""
        task, count = self._task, self._count
        amounts, cost = x[:count], reduced[:count] / self._money[:count]
        held = np.where(amounts <= task.lower[:count], cost, np.where(amounts >= task.upper[:count], -cost, -np.inf))
        held[self._fixed] = np.inf
        return held

    def _moving(self, x: Floats, reduced: Floats | None, spare: int) -> Indices:
        return self._movable if reduced is None else self._loosest(self._held_by(x, reduced), spare)

    def _loosest(self, held: Floats, spare: int) -> Indices:
        """The lines that are between their bounds or would leave them, and the few that are nearest to that."""
        return held.argsort(kind="stable")[: min(np.count_nonzero(held < 0) + spare, len(self._movable))]

    def _problem(self, x: Floats, live: Indices) -> DenseProblem:
        """In the moves from x of these columns."""
        task, cells = self._task, self._cells
        ends = (task.lower - x)[live], (task.upper - x)[live]
        return DenseProblem(task.cost[live], *ends, cells.take(live, axis=1), self._most - cells @ x, self._equal)

    def _newton_step(self, x: Floats, lines: Indices, curvature: Curvature, price: float) -> Step | None:
        """The step is taken again if the price of risk that it finds belies the one assumed."""
        live = np.concatenate([lines, self._others])
        problem, square = self._problem(x, live), np.zeros((len(live), len(live)))
        square[: len(lines), : len(lines)] = curvature.matrix.take(lines, axis=0).take(lines, axis=1)
        for _ in range(_MOST_PRICES):
            if (step := problem.curved_by(price * square, self._money[live])) is None:
                return None
            assumed, price = price, max(float(step.duals[-1]), price / 10)
            if abs(price - assumed) < _SAME_PRICE * assumed:
                return Step(self._moved(x, live, step.point), step.duals)
        return None

    def _linear_step(
        self, x: Floats, lines: Indices, hinges: _Hinges, losses: Floats, heights: Floats
    ) -> tuple[Step, float, Floats] | None:
        """The step, how far it raises the threshold, and the weight that each hinge's row gains."""
        live, signs = np.concatenate([lines, self._others]), hinges.signs
        own, rows, width, none = self._problem(x, live), len(self._most), len(live), np.zeros(1 + len(signs))
        matrix = np.zeros((rows + len(signs), width + len(none)))
        matrix[:rows, :width], matrix[rows - 1, width + 1 :] = own.matrix, hinges.capacity
        matrix[rows:, : len(lines)], matrix[rows:, width] = losses.take(lines, axis=1) * signs[:, None], -signs
        np.fill_diagonal(matrix[rows:, width + 1 :], -1)
        problem = DenseProblem(
            np.concatenate([own.cost, none]),
            np.concatenate([own.lower, [-np.inf], none[1:]]),
            np.concatenate([own.upper, none + np.inf]),
            matrix,
            np.concatenate([own.slack, -signs * heights]),
            np.concatenate([own.equal, np.zeros(len(signs), dtype=bool)]),
        )
        if (step := problem.linear(np.concatenate([self._money[live], none + 1]))) is None:
            return None
        moved = _weights_moved(hinges, step.duals[rows:], float(step.duals[rows - 1]))
        return Step(self._moved(x, live, step.point[:width]), step.duals[:rows]), float(step.point[width]), moved

    def _moved(self, x: Floats, live: Indices, step: Floats) -> Floats:
        """A column that reaches its bound is put exactly on it, and one that stays is left exactly as it was."""
        noise, before = _NOISE / self._money[live], x[live]
        lower, upper = self._task.lower[live], self._task.upper[live]
        after, x = before + step * (np.abs(step) > noise), x.copy()
        x[live] = np.where(after < lower + noise, lower, np.where(after > upper - noise, upper, after))
        return x


def _least(figures: Floats, count: int) -> Indices:
    """The places of the lowest few."""
    return np.arange(len(figures)) if len(figures) <= count else figures.argpartition(count)[:count]


def _weights_moved(hinges: _Hinges, duals: Floats, price: float) -> Floats:
    """What each row gains, by its dual. The proof rests on these, so they are made valid whatever the solver said."""
    if not price > 0:
        return np.zeros(len(duals))
    moved, rising = np.minimum(np.maximum(duals, 0) / price, hinges.capacity), hinges.signs > 0
    gained, lost = float(moved[rising].sum()), float(moved[~rising].sum())
    if not (gained and lost):
        return np.zeros(len(duals))
    return np.asarray(moved * np.where(rising, min(1.0, lost / gained), -min(1.0, gained / lost)))
