"""The search for the best mix where the losses are linear in the choices, and a quantile is all that is not convex."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

from allocation.core.arrays import Floats
from allocation.core.cautions import Remark
from optimiser.exact.search import EXACT, ExactSearch, Found, require_within
from optimiser.formulation.compiled import Solution
from optimiser.formulation.model import Model
from optimiser.problem.goals import Goal, Objective
from optimiser.problem.limits.bounds import Bound
from optimiser.problem.limits.limit import Constraints
from optimiser.problem.study import Study
from optimiser.quantile.branching import bounded
from optimiser.quantile.descent import BRISK, STEP, THOROUGH
from optimiser.quantile.problem import QuantileProblem
from optimiser.sensitivity.shadow_prices import Sensitivity, explain

_LOCAL = Remark(
    "A VaR or an OEP is not convex, so each mix is the best of several local searches: its figures are exact and it "
    "meets every limit, but a better one may exist."
)


def has_quantiles(study: Study, bounds: Sequence[Bound]) -> bool:
    return not all(each.convex for each in (study.measure, *(b.kind.measure for b in bounds if b.kind.on_risk)))


def linear_search(
    studies: list[Study],
    model: Model,
    bounds: Sequence[Bound],
    constraints: Constraints | None,
    deadline: float,
    bounding: bool,
) -> ExactSearch:
    """The search for a model that is exact everywhere. ``bounding`` asks for a gap even where it takes more work."""
    if has_quantiles(studies[0], bounds):
        return QuantileSearch(studies, model, bounds, constraints, deadline, bounding)
    return ExactSearch(studies, model, bounds, constraints, deadline)


@dataclass(frozen=True, eq=False)
class QuantileSearch(ExactSearch):
    """A goal that it has met before, as along a frontier, starts from the last answers and takes less effort."""

    bounding: bool = False
    _asked: set[Goal] = field(default_factory=set, init=False)

    @cached_property
    def problem(self) -> QuantileProblem:
        return QuantileProblem(self.studies[0], self.model, self.bounds, len(self.studies), self.constraints)

    def best(self, goal: Goal, bounds: Sequence[Bound]) -> Found:
        self.problem.effort = BRISK if goal in self._asked else THOROUGH
        self._asked.add(goal)
        return super().best(goal, bounds)

    def _solve(self, goal: Goal, bounds: Sequence[Bound]) -> tuple[Objective, Solution, float]:
        objective, solution, ceiling = super()._solve(goal, bounds)
        settled = solution.finished and not solution.runaways
        if self.bounding and goal.objective and settled and self.problem.is_local(objective, bounds):
            solution, ceiling = bounded(self.problem.stand_ins(objective, bounds, deadline=self.deadline), solution)
        return objective, solution, ceiling

    def _undominated(self, objective: Objective, bounds: Sequence[Bound], solution: Solution) -> Floats:
        self.problem.effort = STEP
        self.problem.remember(solution.amounts)
        return super()._undominated(objective, bounds, solution)

    def _found(
        self,
        goal: Goal,
        objective: Objective,
        bounds: Sequence[Bound],
        solution: Solution,
        amounts: Floats,
        most: float,
    ) -> Found:
        if not self.problem.is_local(objective, bounds):
            return super()._found(goal, objective, bounds, solution, amounts, most)
        by_stress = self.by_stress(amounts)
        require_within(bounds, self.constraints, by_stress[0])
        mix = by_stress[0].with_weights(solution.weights)

        def sensitivity() -> Sensitivity:
            priced = self.problem.priced(objective, bounds, amounts, solution)
            return explain(self.problem, objective, bounds, priced, mix, goal)

        gap = None if most == math.inf else self._gap(goal, by_stress, most)
        notes = () if gap is not None and gap <= EXACT else (_LOCAL,)
        return Found(mix, "local", gap, sensitivity, notes)
