"""A proven bound on a problem with quantiles, by as much branch and bound as is cheap.

Of any years that hold more than the tail's probability, one at least is not excused. So the problem splits into a
branch for each: it is kept, and those before it are excused. A branch that keeps only some years is a relaxation.
"""

import heapq
import math
import time
from dataclasses import dataclass, field

import numpy as np

from allocation.core.arrays import Floats, Mask
from allocation.core.errors import SolverError
from optimiser.formulation.compiled import Solution
from optimiser.formulation.quantile_term import QuantileTerm
from optimiser.quantile.descent import afforded
from optimiser.quantile.stand_ins import StandIns

#: The solves allowed for a small linear problem. A split may take a fifth of them.
_SOLVES = 200
#: A branch is closed if it cannot gain this many of the solver's units, in which today's risk is near 10.
_CLOSED = 1e-8


@dataclass(frozen=True, order=True)
class _Branch:
    """``kept`` and ``excused`` are years, for each quantile. The branch with the highest ceiling sorts first."""

    cost: float
    amounts: Floats = field(compare=False)
    kept: list[Mask] = field(compare=False)
    excused: list[Mask] = field(compare=False)


def bounded(stand_ins: StandIns, best: Solution) -> tuple[Solution, float]:
    """The solution, or a better one met on the way, and the most that the objective can be."""
    solves = afforded(stand_ins, _SOLVES)
    try:
        if all(5 * term.room * np.count_nonzero(term.chances) < solves for term in stand_ins.terms):
            return _Tree(stand_ins, best, solves).search()
        return best, _without_quantiles(stand_ins)
    except SolverError:
        return best, math.inf


def _without_quantiles(stand_ins: StandIns) -> float:
    problem = stand_ins.problem
    if problem.quantiles_in(stand_ins.objective, ()):
        return math.inf
    others = [bound for bound in stand_ins.bounds if bound not in stand_ins.on_quantiles]
    relaxed = problem.solve_convex(stand_ins.objective, others, deadline=stand_ins.deadline)
    return math.inf if relaxed is None or relaxed.runaways else relaxed.ceiling


class _Tree:
    def __init__(self, stand_ins: StandIns, best: Solution, solves: int) -> None:
        self._stand_ins, self._terms, self._best, self._left = stand_ins, stand_ins.terms, best, solves
        self._open: list[_Branch] = []

    def search(self) -> tuple[Solution, float]:
        none = [np.zeros(term.outcomes.count, dtype=bool) for term in self._terms]
        self._add(none, [term.chances == 0 for term in self._terms], self._best.amounts, math.inf)
        while self._left > 0 and not self._closed and time.monotonic() < self._stand_ins.deadline:
            self._try(self._open[0].amounts)
            if self._closed or not self._split():
                break
        return self._best, max([self._best.reached, *(-branch.cost for branch in self._open[:1])])

    @property
    def _closed(self) -> bool:
        return not self._open or -self._open[0].cost <= self._best.reached + _CLOSED * self._stand_ins.problem.unit

    def _add(self, kept: list[Mask], excused: list[Mask], near: Floats, most: float) -> None:
        self._left -= 1
        self._stand_ins.excuse([~years for years in kept], near, floored=True)
        if (solution := self._stand_ins.solve()) is not None:
            # A line that runs away stops only at a cap that is no part of the problem.
            ceiling = most if solution.runaways else min(most, solution.ceiling)
            heapq.heappush(self._open, _Branch(-ceiling, solution.amounts, kept, excused))

    def _try(self, amounts: Floats) -> None:
        """The best mix that excuses the worst years of this one."""
        self._left -= 1
        self._stand_ins.excuse([term.worst(amounts, {}) for term in self._terms], amounts)
        solution = self._stand_ins.solve()
        if solution and solution.finished and not solution.runaways and solution.reached > self._best.reached:
            self._best = solution

    def _split(self) -> bool:
        """Split the best branch on the quantile that it understates most. False if it cannot be split."""
        branch = self._open[0]
        choices = [_rivals(term, branch, place) for place, term in enumerate(self._terms)]
        place = max(range(len(choices)), key=lambda each: choices[each][0])
        understated, years = choices[place]
        if understated <= 0 or len(years) > _SOLVES:
            return False
        heapq.heappop(self._open)
        for count, year in enumerate(years):
            kept, excused = [each.copy() for each in branch.kept], [each.copy() for each in branch.excused]
            kept[place][year], excused[place][years[:count]] = True, True
            self._add(kept, excused, branch.amounts, -branch.cost)
        return True


def _rivals(term: QuantileTerm, branch: _Branch, place: int) -> tuple[float, list[int]]:
    """The worst undecided years that cannot all be excused, after how far the least of them is above any kept."""
    losses, kept, excused = term.at(branch.amounts)[0], branch.kept[place], branch.excused[place]
    years = np.flatnonzero(~kept & ~excused)
    years = years[np.argsort(-losses[years], kind="stable")]
    room = term.room - term.chances[excused].sum()
    fitting = int(np.searchsorted(np.cumsum(term.chances[years]), room, side="right"))
    if fitting == len(years):
        return 0.0, []
    return float(losses[years[fitting]] - losses[kept].max(initial=-np.inf)), years[: fitting + 1].tolist()
