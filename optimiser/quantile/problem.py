"""A compiled problem with quantiles in it. Each solve is a search among the convex problems that stand in for it."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

from allocation.core.arrays import Floats
from allocation.core.errors import SolverError
from optimiser.formulation.compiled import CompiledProblem, Solution
from optimiser.problem.goals import Objective
from optimiser.problem.limits.bounds import Bound
from optimiser.quantile.descent import STEP, Descent, Effort
from optimiser.quantile.stand_ins import StandIns

#: How many of the latest answers each search also starts from.
_REMEMBERED = 2


class QuantileProblem(CompiledProblem):
    """Every answer meets its bounds on the exact quantiles. Where any bears on it, its ``ceiling`` is infinite."""

    def __init__(self, *stated: Any) -> None:
        super().__init__(*stated)
        self.effort: Effort = STEP
        self._answers: list[Floats] = []
        #: The mixes found while some bounds were allowed to give.
        self.strained: list[Floats] = []

    def remember(self, amounts: Floats) -> None:
        """Start later searches from here."""
        others = [each for each in self._answers if each is not amounts]
        self._answers = [amounts, *others][:_REMEMBERED]

    def stand_ins(
        self,
        objective: Objective,
        bounds: Sequence[Bound],
        elastic: Collection[Bound] = (),
        choices: Floats | None = None,
        deadline: float = math.inf,
    ) -> StandIns:
        return StandIns(self, objective, bounds, elastic, choices, deadline)

    def solve(
        self,
        objective: Objective,
        bounds: Sequence[Bound],
        *,
        elastic: Collection[Bound] = (),
        choices: Floats | None = None,
        deadline: float = math.inf,
        accuracy: float = 2e-8,
        nearby: bool = False,
    ) -> Solution | None:
        """As for any problem, but None says only that no answer was found. A ``nearby`` probe keeps the stand-ins."""
        if nearby or not self.is_local(objective, bounds):
            return self.solve_convex(objective, bounds, elastic, choices, deadline, accuracy, nearby)
        descent = Descent(self.stand_ins(objective, bounds, elastic, choices, deadline), self.effort)
        solution = descent.run([*self._answers, self.model.start])
        if solution is None:
            return None
        if elastic:
            self.strained.append(solution.amounts)
        if self.effort is not STEP:
            self.remember(solution.amounts)
        return replace(solution, ceiling=math.inf)

    def priced(self, objective: Objective, bounds: Sequence[Bound], amounts: Floats, found: Solution) -> Solution:
        """A solution whose duals price the limits at these amounts, by each quantile's smoothed slope if any."""
        stand_ins = self.stand_ins(objective, bounds, choices=found.choices)
        if not stand_ins.terms:
            return found
        for smoothing in (True, False):
            stand_ins.tangent(amounts, smoothing)
            try:
                solution = stand_ins.solve()
            except SolverError:
                continue
            if solution is not None and not solution.runaways:
                return solution
        return found
