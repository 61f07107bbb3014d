"""A measure that weighs every scenario, such as a distortion, where many lines lie between their bounds.

Such a risk is all but smooth, and cuts alone take a thousand rounds to corner its optimum in fifty lines. Its
curvature finds the optimum in a few steps, and a ring of cuts around that point then proves it. The curvature only
chooses where to cut, so an error in it costs time and nothing else.
"""

import numpy as np

from allocation.core.arrays import Floats, Indices
from allocation.measures.base import ScenarioMeasure
from allocation.scenarios.losses import Losses
from optimiser.solver.cuts import CutBound
from optimiser.solver.form import CostAndBounds, Cut
from optimiser.solver.quadratic import Curvature, quadratic_step

#: With fewer scenarios than this a risk has too few facets to pass for smooth, and its cuts are cheap.
SMOOTH_FROM = 5_000
#: Plain cuts have this many rounds first. The lines that move in the later half are taken to be between their bounds.
_PLAIN_ROUNDS = 18
_FEWEST_LINES, _MOST_LINES = 5, 400
#: If one line in this many has moved, the curvature is measured in them all, since any may yet leave its bound.
_SOME_OF_ALL = 3
#: Cuts are made together for as long as their totals are at most this many figures.
_BATCH_FIGURES = 1 << 20
_MOST_STEPS = 30
#: To measure the curvature, each line is moved by this part of an average line's money.
_NUDGE = 0.03
#: As parts of the tolerance: how little a step must gain to be the last, how far the ring's cuts lie below the risk at
#: its centre, and how far those do that fill its gaps.
_LAST_STEP, _RING, _GAP = 0.003, 0.02, 0.1


class CurvedBound(CutBound):
    def __init__(self, measure: ScenarioMeasure, losses: Losses, start: Floats, column: int) -> None:
        super().__init__(measure, losses, start, column)
        self._curvature: Curvature | None = None

    @property
    def curved(self) -> bool:
        return self._curvature is not None

    def restart(self, task: CostAndBounds, nearby: bool) -> None:
        super().restart(task, nearby)
        self._corners: list[Floats] = []
        #: For this many more rounds the centre is taken to be the optimum, and cuts are made at this depth around it.
        self._fills, self._depth = 0, _GAP
        self._due = _PLAIN_ROUNDS

    def _separate(self, x: Floats, amounts: Floats, allowed: float) -> float:
        self._corners = [*self._corners[1 - _PLAIN_ROUNDS // 2 :], amounts]
        tolerance = allowed - x[self.column]
        excess = self._fill_gap(amounts, allowed, tolerance) if self._fills else 0.0
        excess = excess or super()._separate(x, amounts, allowed)
        if (
            excess > 10 * tolerance
            and self._rounds >= self._due
            and not self.choosing
            and self.losses.count >= SMOOTH_FROM
        ):
            self._close_in(x, tolerance)
        return excess

    def _fill_gap(self, amounts: Floats, allowed: float, tolerance: float) -> float:
        """Cut near the centre, on the side where the relaxation has slipped through the ring."""
        assert self._curvature is not None
        step, bend = amounts - self._centre, 2 * self._depth * tolerance
        point = self._centre + step * (bend / max(self._curvature.along(step), bend)) ** 0.5
        cut, self._fills = self._exact_cut(point), self._fills - 1
        if self._rising(cut, step):
            self._depth = max(_GAP, self._depth / 4)
        else:
            # The optimum lies further that way than the curvature said.
            self._centre, self._depth = point, 4 * self._depth
        if (excess := self._height(cut, amounts) - allowed) <= 0:
            return 0.0
        self._add(cut)
        return excess

    def _close_in(self, x: Floats, tolerance: float) -> None:
        lines = np.flatnonzero(np.ptp(self._corners, axis=0) > 0)
        price = self._price
        self._due, self._fills = self._rounds + _PLAIN_ROUNDS, 0
        if not (price and _FEWEST_LINES <= len(lines) <= _MOST_LINES):
            return
        count = len(self._centre)
        lower, upper = self._task.lower[:count], self._task.upper[:count]
        if (lower < upper).sum() <= _SOME_OF_ALL * len(lines):
            lines = np.flatnonzero(lower < upper)
        elif self._curvature:
            lines = np.union1d(lines, self._curvature.lines)
        centre = x[:count].copy()
        centre[lines] = np.clip(self._centre, lower, upper)[lines]
        if self._curvature is None or not np.isin(lines, self._curvature.lines).all():
            self._curvature = self._measured(centre, lines)
        self._centre = centre = self._descend(x, centre, price, tolerance)
        between = np.minimum(centre - lower, upper - centre) > 1e-6
        ring = _ring(self._curvature.of(between), count) * (2 * _RING * tolerance) ** 0.5
        self._add_all(self._cuts_at(centre + ring))
        self._due, self._fills, self._depth = self._due + len(ring) // 2, len(ring), _GAP

    def _measured(self, centre: Floats, lines: Indices) -> Curvature:
        """From the change in the cut as each line grows a little."""
        money = self._relaxation.form.money
        nudges = _NUDGE * float(money[lines] @ np.maximum(centre[lines], 0.1)) / len(lines) / money[lines]
        points = np.tile(centre, (len(lines) + 1, 1))
        points[np.arange(len(lines)), lines] += nudges
        slopes = np.array([cut.row[lines] for cut in self._cuts_at(points)])
        changes = (slopes[:-1] - slopes[-1]) * nudges
        values, vectors = np.linalg.eigh((changes + changes.T) / 2)
        return Curvature(lines, (vectors * np.abs(values)) @ vectors.T / np.outer(nudges, nudges))

    def _descend(self, x: Floats, centre: Floats, price: float, tolerance: float) -> Floats:
        """Newton's method, but on all the cuts so far, which is what settles it on a kink."""
        assert self._curvature is not None
        count = len(centre)
        here = self._exact_cut(centre)
        self._add_all([here])
        for _ in range(_MOST_STEPS):
            x = np.concatenate([centre, x[count:]])
            step = quadratic_step(self._relaxation.rows, self._task, x, self._curvature, price)
            if step is None:
                break
            x, amounts = step.point, step.point[:count]
            cut, bend = self._exact_cut(amounts), self._curvature.along(amounts - centre)
            self._add_all([cut])
            miss = self._height(cut, amounts) - x[self.column]
            if bend > 10 * _LAST_STEP * tolerance:
                self._curvature = self._curvature.updated(amounts - centre, cut.row - here.row)
            # The risk should pass its cuts by half the bend. Much more is a kink, which the new cut now marks.
            if miss < 1.5 * bend:
                centre, here = amounts, cut
            if max(bend, miss) < _LAST_STEP * tolerance:
                break
        return centre

    def _cuts_at(self, points: Floats) -> list[Cut]:
        """Several at a time, since reading the matrix costs more than multiplying by it."""
        losses = self.losses
        cuts: list[Cut] = []
        batch = max(1, min(len(self._centre) // 5, _BATCH_FIGURES // losses.count))
        for start in range(0, len(points), batch):
            some = points[start : start + batch]
            totals = losses.totals(some.T).T
            weights = [self.measure.weigh(np.ascontiguousarray(each), losses.probability) for each in totals]
            del totals
            cuts += map(self._cut, losses.under_each(weights), map(self._weights_at, some))
        return cuts


def _ring(curvature: Curvature, width: int) -> Floats:
    """Steps that surround a point evenly, each with a curvature of 1. A direction with next to none needs no step."""
    scale = np.sqrt(np.diag(curvature.matrix))
    scale[scale == 0] = 1
    values, vectors = np.linalg.eigh(curvature.matrix / np.outer(scale, scale))
    bent = values > 1e-3 * values.max(initial=0)
    axes = np.zeros((int(bent.sum()), width))
    axes[:, curvature.lines] = (vectors[:, bent] / np.sqrt(values[bent])).T / scale
    return np.vstack([axes, -axes])
