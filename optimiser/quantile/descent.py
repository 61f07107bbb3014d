"""The search for the years to excuse.

A descent excuses the worst years at a mix, solves, and repeats, so no step can do worse than the last. Its steps are
short where the scenarios are many, so it is first led to the peak of the smoothed problem. Where they are few the peaks
are many, so it is started again and again: with a year that binds excused, or from a mix moved at random.
"""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from allocation.core.arrays import Floats, Mask
from allocation.core.errors import SolverError
from allocation.core.progress import announce
from optimiser.formulation.compiled import Solution
from optimiser.problem.goals import Objective
from optimiser.quantile.stand_ins import StandIns

#: A step must gain this many of the solver's units, in which today's risk is near 10.
_GAIN = 1e-8
#: A smoothed problem only leads the way, so it is solved to this accuracy, and until no amount moves by this much.
_ROUGH, _ARRIVED = 1e-4, 0.01
#: How far a restart moves each amount, as the spread of its logarithm. They are taken in turn.
_SPREADS = (1.5, 0.5, 0.15, 0.8, 0.3, 0.05)
#: With this many cells, the passes over them take as long as all else in a solve.
_CELLS = 200_000


class Effort(NamedTuple):
    """The most rounds of smoothing and steps in a descent, and the solves for restarts in a small linear problem."""

    smoothing: int
    steps: int
    restarts: int


#: For one step of a search among covers, for a question much like the last, and for a new question.
STEP, BRISK, THOROUGH = Effort(1, 2, 0), Effort(3, 5, 30), Effort(5, 8, 150)


def afforded(stand_ins: StandIns, solves: int) -> int:
    """How many solves of this problem take as long as so many of a small linear one. It never rests on the clock."""
    problem = stand_ins.problem
    cells = sum(term.outcomes.losses.count for term in stand_ins.terms) * len(problem.model.start)
    work = (1 + cells / _CELLS) * (1 if problem.linear else 2)
    return int(solves / work / (3 if problem.has_integers and stand_ins.choices is None else 1))


@dataclass(frozen=True, eq=False)
class _Point:
    """``met`` is false if it only passes the bounds on quantiles by least. ``duals`` are by quantile and year."""

    solution: Solution
    met: bool
    duals: list[dict[int, float]]

    def beats(self, other: "_Point | None", unit: float) -> bool:
        if other is None or self.met != other.met:
            return other is None or self.met
        return self.solution.reached > other.solution.reached + _GAIN * unit


class Descent:
    def __init__(self, stand_ins: StandIns, effort: Effort) -> None:
        self._stand_ins, self._effort, self._terms = stand_ins, effort, stand_ins.terms
        self._unit = stand_ins.problem.unit
        self._best: _Point | None = None
        self._tried: set[bytes] = set()
        self._solves = 0
        #: A solve that time cut short, the last failure of one, and whether the convex bounds alone cannot be met.
        self._unfinished: Solution | None = None
        self._failure: SolverError | None = None
        self._hopeless = False

    def run(self, starts: Sequence[Floats]) -> Solution | None:
        """The best mix found that meets the bounds. If time ran out it is marked unfinished, and may not meet them."""
        restarts = afforded(self._stand_ins, self._effort.restarts)
        many = self._effort.restarts and restarts < 10
        for start in starts[:1] if many else starts:
            # With many scenarios this is only a foothold: the smoothed problem leads further.
            self._descend(start, 1 if many else self._effort.steps)
        self._descend(self._smoothed_peak(starts[0]), self._effort.steps)
        self._restart(self._solves + (0 if many else restarts))
        best = self._best
        if self._out_of_time and (found := best.solution if best else self._unfinished):
            return replace(found, finished=False)
        if best is None and self._failure and not self._hopeless:
            raise self._failure
        return best.solution if best and best.met else None

    @property
    def _out_of_time(self) -> bool:
        return self._unfinished is not None or time.monotonic() > self._stand_ins.deadline

    @property
    def _over(self) -> bool:
        if self._hopeless or (self._solves and self._out_of_time):
            return True
        if self._best is None or not self._best.met:
            return False
        objective, solution = self._stand_ins.objective, self._best.solution
        if objective.on_breach:
            return solution.breach <= objective.least_breach
        return objective == Objective()

    def _solve(self, accuracy: float = 2e-8) -> _Point | None:
        self._solves += 1
        try:
            solution = met = self._stand_ins.solve(accuracy)
            solution = met or self._stand_ins.least_breach(accuracy)
        except SolverError as error:
            # Another choice of years may well be solved.
            self._failure = error
            return None
        if solution is None:
            self._hopeless = self._best is None
            return None
        if not solution.finished:
            self._unfinished = solution
            return None
        return _Point(solution, met is not None, [term.kept_rows.duals for term in self._terms])

    def _descend(self, amounts: Floats, steps: int, excused: list[Mask] | None = None) -> None:
        here: _Point | None = None
        duals: list[dict[int, float]] = [{} for _ in self._terms]
        taken = 0
        # Steps that only close in on the bounds are given more room, since nothing can be returned without them.
        while not self._over and taken < (steps if self._best is None or self._best.met else 4 * steps):
            excused = excused or [term.worst(amounts, own) for term, own in zip(self._terms, duals, strict=True)]
            key = b"".join(np.packbits(years).tobytes() for years in excused)
            if key in self._tried:
                return
            self._tried.add(key)
            self._stand_ins.excuse(excused, amounts)
            there = self._solve()
            if there is None or not there.beats(here, self._unit):
                return
            here, amounts, duals, excused, taken = there, there.solution.amounts, there.duals, None, taken + 1
            if here.beats(self._best, self._unit):
                self._best = here

    def _smoothed_peak(self, amounts: Floats) -> Floats:
        for _ in range(self._effort.smoothing):
            if self._over:
                break
            self._stand_ins.smooth(amounts)
            if (point := self._solve(_ROUGH)) is None:
                break
            before, amounts = amounts, point.solution.amounts
            if point.solution.runaways or np.abs(amounts - before).max() < _ARRIVED:
                break
        return amounts

    def _restart(self, last_solve: int) -> None:
        rng, model = np.random.default_rng(0), self._stand_ins.problem.model
        swaps: list[tuple[int, int]] = []
        swapping: _Point | None = None
        # A restart that leads to years already tried takes no solve, so their number needs a bound of its own.
        for turn in range(2 * (last_solve - self._solves)):
            best = self._best
            if best is None or self._over or self._solves >= last_solve:
                return
            if turn % 16 == 0:
                announce("Searching from several starts", turn)
            if best is not swapping:
                swapping, swaps = best, _binding(best)
            amounts = best.solution.amounts
            if swaps and turn % 2:
                place, year = swaps.pop()
                excused = [
                    term.worst(amounts, {}, year if index == place else None) for index, term in enumerate(self._terms)
                ]
                self._descend(amounts, self._effort.steps, excused)
            else:
                spread = _SPREADS[int(rng.integers(len(_SPREADS)))]
                # A line that is shut must be able to open.
                moved = np.maximum(amounts, 0.3 * min(spread, 1.0)) * np.exp(spread * rng.standard_normal(len(amounts)))
                self._descend(np.clip(moved, model.lower, model.upper), self._effort.steps)


def _binding(point: _Point) -> list[tuple[int, int]]:
    """Each year that binds, after its quantile's place. The one that costs most comes last."""
    costs = {(place, year): dual for place, duals in enumerate(point.duals) for year, dual in duals.items()}
    return sorted(costs, key=lambda key: costs[key])
