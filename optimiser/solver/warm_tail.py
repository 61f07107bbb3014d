"""A tail that has an answer to start from, as along a frontier or after a small change, and takes the short way.

What it finds is a proposal, which is proven as any solver's answer is. Where it fails, the general method takes over.
"""

from dataclasses import dataclass

import numpy as np

from allocation.core.arrays import Floats
from allocation.scenarios.losses import Weights
from optimiser.solver.form import Answer, CostAndBounds, Cut
from optimiser.solver.tail import USUAL_PRICE, TailBound
from optimiser.solver.vertex import Point, Vertex, VertexSearch
from optimiser.solver.working_set import WorkingSet

#: The short way is for at most this many lines, rows, and columns beside the lines'.
_MOST_LINES, _MOST_ROWS, _MOST_OTHERS = 200, 40, 30
#: A tail of fewer scenarios than this is too rough for Newton's method.
_ROUGH = 50
#: Newton's method has at most so many passes. The short way is given up for good after so many failures running.
_MOST_PASSES, _MOST_FAILURES = 3, 4
#: A few rows that were nearly left out may be in the tail before a pass to find those that were is worth its cost.
_DOUBTFUL = 1
#: Newton's method is run again if a pass brings more rows than this into the tail.
_FEW_HIDDEN = 10


@dataclass(frozen=True, eq=False)
class Trail:
    """What a solve learnt of the tail, for a problem much like it to start from. It saves work, and proves nothing."""

    kept: WorkingSet
    reduced: Floats
    price: float


class WarmTailBound(TailBound):
    #: Whether the last solve took the short way, and so left no single scenarios in the relaxation.
    short = False
    _failures = 0
    #: The reduced costs and the price of risk at the start, where another problem's solve found them.
    _followed: tuple[Floats, float] | None = None
    _expecting: Floats | None = None

    def trail(self) -> Trail | None:
        """As the last solve left it."""
        last = self._relaxation.last_answer
        return None if last is None else Trail(self._kept.copy(), last.reduced[: len(self._centre)], self._price)

    def follow(self, trail: Trail) -> None:
        """Before it is attached, take over what another problem's solve learnt, if that was of the same scenarios."""
        if kept := trail.kept.on(self.losses, self._level):
            self._kept, self._followed = kept, (trail.reduced, trail.price)

    def expect(self, amounts: Floats) -> None:
        """Say that the next answer is likely to be within a few scenarios of these amounts."""
        self._expecting = amounts

    def _first_cut(self) -> Cut:
        return self._quick_cut(self._centre) if self._followed else super()._first_cut()

    def restart(self, task: CostAndBounds, nearby: bool) -> None:
        super().restart(task, nearby)
        if self.short and nearby and self._anchor is None:
            self._hinge_around(self._centre, self._batch * 3 // 5)
        self.short, self._expecting = False, None

    def propose(self, task: CostAndBounds) -> Answer | None:
        if not self._suits():
            return None
        # It counts as a failure until it is proven.
        self._failures += 1
        self._begin(task, nearby=False)
        if (vertex := self._vertex(task)) is None:
            return None
        self.short, self._centre = True, vertex.x[: len(self._centre)]
        return self._answer(vertex)

    def confirms(self, x: Floats) -> bool:
        amounts = x[: len(self._centre)]
        self._checked = amounts, self.measure.value(self.ranked_by, amounts) / self.unit
        if self._checked[1] <= x[self.column] + 1e-10 * min(self.size_at(x, 0.0), 10.0):
            return True
        self._exact_cut(amounts)
        self.expect(amounts)
        return False

    def settle(self, x: Floats) -> None:
        if self.short:
            self._failures, self._warm, self._expecting = 0, False, None
            self._answers = [*self._answers[-1:], (float(x[self.column]), self._centre)]
        else:
            super().settle(x)

    def _suits(self) -> bool:
        form, extra = self._relaxation.form, self._relaxation.rows.extra
        if self.choosing or form.cones or form.gates or self._failures >= _MOST_FAILURES:
            return False
        small = len(form.linear.upper) + len(extra) <= _MOST_ROWS and form.width - form.decisions <= _MOST_OTHERS
        started = self._warm or bool(self._answers) or self._expecting is not None
        return small and started and form.decisions <= _MOST_LINES

    def _start(self, task: CostAndBounds) -> Point:
        x, last = np.zeros(len(task.cost)), self._relaxation.last_answer
        x[: len(self._centre)] = self._centre if self._expecting is None else self._expecting
        reduced, price = (last.reduced, self._price) if last else self._followed or (None, 0.0)
        price = float(task.cost[self.column]) or price or USUAL_PRICE
        return Point(np.minimum(np.maximum(x, task.lower), task.upper), reduced, price)

    def _vertex(self, task: CostAndBounds) -> Vertex | None:
        count, start = len(self._centre), self._start(task)
        offset = self.losses.shift + (self.measure.per_certain_loss - 1) * self.losses.mean
        search = VertexSearch(self._relaxation.rows, task, self.column, offset)
        far = self._expecting is None and self._in_tail > _ROUGH
        for _ in range(_MOST_PASSES):
            if (near := search.close_in(self._kept, start) if far else start) is None:
                return None
            hidden = self._hidden(near.x[:count]) if self._kept.doubtful(near.x[:count]) > _DOUBTFUL else 0
            if not far or hidden <= _FEW_HIDDEN:
                return search.finish(self._kept, near)
            start = near
        return None

    def _hidden(self, amounts: Floats) -> int:
        """How many of the tail's rows a pass over all the scenarios brings in. If it starts the set afresh, all."""
        kept, known = self._kept, len(self._kept.rows)
        self._exact_cut(amounts)
        places = self._kept.at(amounts).tail[0]
        return int(np.count_nonzero(places >= known)) if self._kept is kept else len(places)

    def _answer(self, vertex: Vertex) -> Answer:
        """One cut alone holds the risk up at the vertex, beside the first, which stays."""
        self.condense()
        self._relaxation.remove(self._cuts[1:])
        del self._cuts[1:]
        weights = Weights(vertex.weights, vertex.rows, self.measure.per_certain_loss - 1)
        self._add(self._cut(vertex.slope, lambda: weights))
        own, duals = len(self._relaxation.form.linear.upper), vertex.duals
        # The relaxation also has a row for the pool of single scenarios, and one for that first cut.
        return Answer(vertex.x, vertex.reduced, np.concatenate([duals[:own], [0.0], duals[own:-1], [0.0], duals[-1:]]))
