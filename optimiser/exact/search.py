"""The search for the best mix where the problem is convex, but for integers: exact, with a proven gap."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Protocol

import numpy as np

from allocation.core.arrays import Floats
from allocation.core.errors import InputError, SolverError, UnboundedError
from allocation.core.wording import listing
from optimiser.exact.ratio import best_ratio
from optimiser.formulation.compiled import CompiledProblem, Solution, Start
from optimiser.formulation.model import Model
from optimiser.formulation.own import unmet
from optimiser.problem.goals import MAX_PROFIT, Goal, Objective
from optimiser.problem.limits.bounds import Bound, broken
from optimiser.problem.limits.kinds import Premium
from optimiser.problem.limits.limit import Constraints
from optimiser.problem.pickling import settled
from optimiser.problem.study import Position, Study
from optimiser.sensitivity import conflicts
from optimiser.sensitivity.shadow_prices import Sensitivity, explain

#: The largest gap that is called optimal.
EXACT = 1e-6
_TINY_BOOK = (
    "The best return is earned on less than a thousandth of today's premium: a ratio takes no account of size. "
    "Add a min on premium or profit."
)


@dataclass(frozen=True, eq=False)
class Found:
    """A mix that meets its bounds. ``sensitivity`` works out the shadow prices when they are asked for."""

    mix: Position
    status: str
    gap: float | None
    sensitivity: Callable[[], Sensitivity]
    warnings: tuple[str, ...] = ()

    def __getstate__(self) -> dict[str, object]:
        return settled(self, "sensitivity")


def require_within(bounds: Sequence[Bound], constraints: Constraints | None, mix: Position) -> None:
    """The last check on a mix, by its own figures rather than the solver's."""
    breaches = [bound.name for bound in broken(bounds, mix)]
    breaches += [f"your own constraints[{place}]" for place in unmet(constraints, mix)]
    if breaches:
        raise SolverError(
            f"The solved mix breaks {listing(breaches)}, so it is not given. Loosen any limit that is barely possible."
        )


class Search(Protocol):
    def best(self, goal: Goal, bounds: Sequence[Bound]) -> Found:
        """The best mix within the bounds: some of those that the search was made with, and perhaps a cap on risk."""


@dataclass(frozen=True, eq=False)
class ExactSearch:
    """``studies`` are the plan's own, and then the stresses that a robust goal looks at.

    ``near`` is the answer to a question much like the first that will be asked. It saves work, and proves nothing.
    """

    studies: list[Study]
    model: Model
    bounds: Sequence[Bound]
    constraints: Constraints | None = None
    deadline: float = math.inf
    near: Position | None = field(default=None, kw_only=True)
    _by_stress: dict[bytes, list[Position]] = field(default_factory=dict, init=False)
    _latest: list[tuple[Floats, Position]] = field(default_factory=list, init=False)

    @cached_property
    def problem(self) -> CompiledProblem:
        study, stresses = self.studies[0], len(self.studies)
        return CompiledProblem(study, self.model, self.bounds, stresses, self.constraints, self._start())

    def _start(self) -> Start | None:
        if self.near is None or not self.near.scales.any():
            return None
        start = self.near.known.start
        if not isinstance(start, Start) or len(start.amounts) != len(self.model.start):
            start = Start(np.concatenate([self.near.scales, self.model.start[len(self.near.scales) :]]))
        return replace(start, amounts=np.clip(start.amounts, self.model.lower, self.model.upper))

    def by_stress(self, amounts: Floats) -> list[Position]:
        """The mix in each study. The last few are kept, so that none is measured twice."""
        if (key := amounts.tobytes()) not in self._by_stress:
            if len(self._by_stress) > 3:
                self._by_stress.clear()
            self._by_stress[key] = [study.mix(*self.model.decode(amounts)) for study in self.studies]
        return self._by_stress[key]

    def best(self, goal: Goal, bounds: Sequence[Bound]) -> Found:
        fallback = self._foothold(bounds)
        objective, solution, ceiling = self._solve(goal, bounds)
        warnings: tuple[str, ...] = ()
        if solution.finished and solution.runaways:
            objective, solution, ceiling, warnings = self._at_todays_size(goal, bounds, solution)
        if not solution.finished:
            return self._best_so_far(goal, bounds, solution, fallback, ceiling)
        amounts = self._undominated(objective, bounds, solution) if goal.objective else solution.amounts
        found = self._found(goal, objective, bounds, solution, amounts, ceiling)
        if goal.objective is None and found.mix.premium < 1e-3 * found.mix.study.today.premium:
            warnings += (_TINY_BOOK,)
        return replace(found, warnings=(*found.warnings, *warnings))

    def leave_trail(self) -> None:
        """Keep with the last answer what its solve learnt, for other searches that start from it."""
        for amounts, mix in self._latest:
            mix.known.start = self.problem.start_from(amounts)

    def most_profit_at(self, mix: Position, bounds: Sequence[Bound], solution: Solution) -> Found:
        """The answer from a solve that was made elsewhere, and whose mix may be measured already."""
        self._by_stress.clear()
        self._by_stress[solution.amounts.tobytes()] = [mix]
        return self._found(MAX_PROFIT, Objective(on_profit=1), bounds, solution, solution.amounts, solution.ceiling)

    def _found(
        self,
        goal: Goal,
        objective: Objective,
        bounds: Sequence[Bound],
        solution: Solution,
        amounts: Floats,
        most: float,
    ) -> Found:
        """The answer, checked against the bounds and against the ``most`` that the goal can be."""
        by_stress = self.by_stress(amounts)
        require_within(bounds, self.constraints, by_stress[0])
        gap = self._gap(goal, by_stress, most)
        if gap > EXACT:
            raise SolverError(
                f"The best mix could be proven only to within {gap:.1e}, so it is not given. Loosen any limit that is "
                "barely possible."
            )
        mix = by_stress[0].with_weights(solution.weights)
        mix.known.start, self._latest[:] = Start(amounts), [(amounts, mix)]
        sensitivity = partial(explain, self.problem, objective, bounds, solution, mix, goal, exact=True)
        return Found(mix, "optimal", gap, sensitivity)

    def _gap(self, goal: Goal, by_stress: list[Position], ceiling: float) -> float:
        """Relative to the goal's value, or to a hundredth of the money at stake where the value is smaller."""
        score = goal.score(by_stress)
        return max(0.0, ceiling - score) / max(abs(score), self.studies[0].size / 100 if goal.objective else 0.0)

    def _solve(self, goal: Goal, bounds: Sequence[Bound]) -> tuple[Objective, Solution, float]:
        """The objective that was solved for, its solution, and the most that the goal can be."""
        objective = goal.objective or Objective(on_profit=1)
        solution = self.problem.solve(objective, bounds, deadline=self.deadline)
        if solution is None:
            raise conflicts.explain(
                self.problem, bounds, lambda each: self.by_stress(each)[0], self.constraints is not None, self.deadline
            )
        if goal.objective:
            return objective, solution, solution.ceiling
        return best_ratio(
            solution, lambda each: self.problem.solve(each, bounds, deadline=self.deadline), self.by_stress
        )

    def _at_todays_size(
        self, goal: Goal, bounds: Sequence[Bound], runaway: Solution
    ) -> tuple[Objective, Solution, float, tuple[str, ...]]:
        """Where size makes no difference to the goal, today's is kept. Otherwise the plan is unbounded."""
        study = self.studies[0]
        terms = study.book.terms
        held = Bound("premium", Premium(terms, None, study.measure), max=float(terms.premium @ terms.today))
        score = goal.score(self.by_stress(runaway.amounts))
        if self.problem.solve(Objective(on_profit=1), [*bounds, held], accuracy=1e-3) is not None:
            try:
                objective, solution, ceiling = self._solve(goal, [*bounds, held])
            except InputError:
                solution = runaway
            if not solution.runaways and self._gap(goal, self.by_stress(solution.amounts), score) <= EXACT / 2:
                note = (
                    "No limit sets the book's size, and the goal is the same at any size, so today's premium is kept."
                )
                return objective, solution, max(ceiling, score), (note,)
        volumes = study.volumes * runaway.amounts[: len(terms)]
        away = (runaway.amounts[: len(terms)] > 100) & (volumes >= 1e-3 * volumes.max())
        names = [name for name, runs in zip(terms.names, away, strict=True) if runs]
        grow = "grows" if len(names) == 1 else "grow"
        blind = any(bound.kind.on_risk and not bound.kind.measure.convex for bound in bounds)
        on_risk = "on a TVaR, which sees the rare losses that a VaR misses" if blind else "on risk"
        raise UnboundedError(
            f"The plan is unbounded: {goal.name} keeps improving as {listing(names)} {grow} "
            f"without end. Add a limit on premium, on change or {on_risk}, or give those lines a max_change.",
            names,
        )

    def _undominated(self, objective: Objective, bounds: Sequence[Bound], solution: Solution) -> Floats:
        """Of mixes that tie on the goal, the one with the most profit or the least risk."""
        study = self.studies[0]
        if (objective.on_profit and (objective.on_risk or solution.is_capped)) or len(self.studies) > 1:
            return solution.amounts
        # A slight weight on the other figure moves only a tie, or else trades in proportion to that weight.
        # Against a curved risk the larger weight always trades, and costs as much as the first solve did.
        for weight in (1e-6,) if self.problem.curved else (1e-4, 1e-6):
            tilted = Objective(objective.on_profit or weight, objective.on_risk or weight)
            self.problem.expect(solution.amounts)
            other = self.problem.solve(tilted, bounds, deadline=self.deadline)
            if other is None or not other.finished or other.runaways:
                break
            before, after = self.by_stress(solution.amounts)[0], self.by_stress(other.amounts)[0]
            more_profit, less_risk = after.profit - before.profit, before.basis_risk - after.basis_risk
            lost, won = (-more_profit, less_risk) if objective.on_profit else (-less_risk, more_profit)
            if won <= 1e-7 * study.size or (won <= 3e-4 * study.size and not self.problem.linear):
                break
            if lost <= min(0.05 * weight * won + 1e-10 * study.size, 2e-9 * study.size):
                return other.amounts
        return solution.amounts

    def _foothold(self, bounds: Sequence[Bound]) -> list[Floats]:
        """Mixes to fall back on if time runs out: the rounds approach the limits on risk from the wrong side."""
        if self.deadline == math.inf:
            return []
        found = [self.model.start] if self.constraints is None else []
        if within := [amounts for amounts, mix in self._latest if not broken(bounds, mix)]:
            return found + within
        on_risk = [bound for bound in bounds if bound.kind.on_risk]
        objective = Objective(on_breach=1, least_breach=-0.2)
        inside = self.problem.solve(objective, bounds, elastic=on_risk, deadline=self.deadline, accuracy=0.02)
        return found if inside is None else [*found, inside.amounts]

    def _best_so_far(
        self, goal: Goal, bounds: Sequence[Bound], solution: Solution, footholds: list[Floats], ceiling: float
    ) -> Found:
        def allowed(amounts: Floats) -> bool:
            integer, mix = amounts[self.model.integer], self.by_stress(amounts)[0]
            meaningful = goal.objective is not None or min(each.basis_risk for each in self.by_stress(amounts)) > 0
            within = not broken(bounds, mix) and not unmet(self.constraints, mix)
            return meaningful and within and np.array_equal(integer, np.round(integer))

        candidates = [amounts for amounts in [*footholds, solution.amounts] if allowed(amounts)]
        if not candidates:
            raise SolverError("No mix that meets every limit was found within the time limit. Allow more time.")
        inside, outside = candidates[-1], solution.amounts
        for _ in range(0 if inside is outside else 6):
            middle = (inside + outside) / 2
            inside, outside = (middle, outside) if allowed(middle) else (inside, middle)
        by_stress = max((self.by_stress(amounts) for amounts in [*candidates, inside]), key=goal.score)
        gap = self._gap(goal, by_stress, ceiling) if ceiling < math.inf and not solution.runaways else None
        reach = (
            "how far from the best it is could not be proven" if gap is None else f"the best is within {gap:.2%} of it"
        )
        note = f"Time ran out. This is the best mix found so far: it meets every limit, and {reach}."
        return Found(by_stress[0], "time_limit", gap, lambda: Sensitivity.unpriced(bounds, by_stress[0]), (note,))
