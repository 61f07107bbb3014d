"""The problem with recoveries taken as linear about one point, solved within a step of that point."""

import itertools
import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from allocation.core.arrays import Floats
from optimiser.formulation.compiled import Solution, Start
from optimiser.formulation.model import Model
from optimiser.local.region import Region
from optimiser.problem.goals import Goal, Objective
from optimiser.problem.limits.bounds import Bound, broken
from optimiser.problem.limits.limit import Constraints
from optimiser.problem.study import Position
from optimiser.quantile.descent import STEP, Effort
from optimiser.quantile.problem import QuantileProblem

#: Steps shorter than this leave all-or-nothing covers as they are.
_SWITCHING = 0.25
#: With up to this many all-or-nothing covers, solving for each choice is quicker than branch and bound.
_FEW_CHOICES = 2
#: A slight pull towards the figure that the goal ignores, so that of two points that tie the dominated one loses.
_TILT = 1e-5
#: A profit under this part of the money at stake is within a solver's accuracy of none.
_NO_PROFIT = 1e-6


@dataclass(frozen=True, eq=False)
class Question:
    goal: Goal
    bounds: Sequence[Bound]
    constraints: Constraints | None
    deadline: float
    #: A step that promises less than this part of the money at stake is not worth taking.
    settled: float
    #: How hard each step looks for the years to leave beyond a VaR.
    effort: Effort = STEP

    @cached_property
    def on_covers(self) -> list[Bound]:
        return [bound for bound in self.bounds if bound.kind.on_covers]

    @cached_property
    def on_mix(self) -> list[Bound]:
        """Every linear model has these exactly."""
        return [bound for bound in self.bounds if not bound.kind.on_covers]


@dataclass
class _Known:
    """What has been worked out at one point, and serves other questions there."""

    by_stress: list[Position] = field(default_factory=list)
    problems: dict[tuple[Region, tuple[Bound, ...]], tuple[Model, QuantileProblem]] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Linearisation:
    """A point: its true figures, and the linear model there."""

    question: Question
    region: Region
    point: Floats
    _known: _Known = field(default_factory=_Known)

    @property
    def by_stress(self) -> list[Position]:
        if not self._known.by_stress:
            self._known.by_stress = [study.mix(*self.region.split(self.point)) for study in self.region.studies]
        return self._known.by_stress

    def apart(self, region: Region) -> "Linearisation":
        """The same point and figures, with a solver of its own."""
        return Linearisation(self.question, region, self.point, _Known(self.by_stress))

    @cached_property
    def feasible(self) -> bool:
        """Whether it meets the limits that move with the covers."""
        return not broken(self.question.on_covers, self.by_stress[0])

    @cached_property
    def objective(self) -> Objective:
        """The goal as a weighing of profit against risk. A ratio charges risk at this point's own return."""
        if self.question.goal.objective is not None:
            return self.question.goal.objective
        meaningful = all(mix.profit > 0 and mix.basis_risk > 0 for mix in self.by_stress)
        return Objective(on_profit=1, on_risk=self.question.goal.score(self.by_stress) if meaningful else 0.0)

    @property
    def tilted(self) -> Objective:
        return Objective(self.objective.on_profit or _TILT, self.objective.on_risk or _TILT)

    def worth(self, objective: Objective) -> float:
        return Goal("", objective).score(self.by_stress)

    @cached_property
    def rank(self) -> float:
        """Higher is better."""
        if self.question.goal.objective is not None:
            return self.worth(self.tilted)
        profit = min(mix.profit for mix in self.by_stress)
        # A profit with no risk has no return, and ranks first so that it is reported.
        return self.objective.on_risk or (
            math.inf if profit > _NO_PROFIT * self.by_stress[0].study.size else min(profit, 0.0)
        )

    @cached_property
    def breach(self) -> float:
        """The most money by which it passes a limit."""
        past = (
            sign * (bound.kind.to_solver(bound.kind.value(self.by_stress[0])) - bound.kind.to_solver(level))
            for bound in self.question.on_covers
            for sign, level in bound.sides()
        )
        return max([0.0, *past])

    @cached_property
    def _linear(self) -> tuple[Model, QuantileProblem]:
        studies, question = self.region.studies, self.question
        # Every problem has a column for the book's profit and risk, so bounds on those need no other.
        key = self.region, tuple(bound for bound in question.bounds if not bound.on_the_frontier_axes(studies[0]))
        if key not in self._known.problems:
            model = self.region.confined(self.region.model(self.point), self.region.lower, self.region.upper)
            problem = QuantileProblem(
                studies[0], model, question.bounds, len(studies), question.constraints, Start(model.start)
            )
            self._known.problems[key] = model, problem
        return self._known.problems[key]

    @property
    def model(self) -> Model:
        return self._linear[0]

    @property
    def problem(self) -> QuantileProblem:
        return self._linear[1]

    @property
    def _stride(self) -> Floats:
        return np.maximum(self.point, 1.0)

    def within(self, radius: float, *, hold_mix: bool = False) -> QuantileProblem:
        """The problem, confined to a step from here. It keeps what it has learnt of the tail in earlier solves."""
        region = self.region
        reach = np.where(region.integer, float(radius >= _SWITCHING), radius * self._stride)
        if hold_mix:
            reach[~region.is_share] = 0
        lower, upper = np.maximum(region.lower, self.point - reach), np.minimum(region.upper, self.point + reach)
        self.problem.model = region.confined(self.model, lower, upper)
        self.problem.effort = self.question.effort
        return self.problem

    def step(
        self,
        objective: Objective,
        radius: float,
        *,
        elastic: Collection[Bound] = (),
        hold_mix: bool = False,
        switched_later: bool = False,
    ) -> Solution | None:
        """The model's best point within a step from here, or None if none meets the limits.

        With ``switched_later``, a lone all-or-nothing cover stays as it is if the limits allow.
        """
        problem, question = self.within(radius, hold_mix=hold_mix), self.question
        solve = partial(problem.solve, objective, question.bounds, elastic=elastic, deadline=question.deadline)
        whole = problem.model.integer
        choosing = np.flatnonzero(whole & (problem.model.lower < problem.model.upper))
        if not len(choosing) or problem.has_gates or problem.is_local(objective, question.bounds):
            return solve()
        bought = np.round(problem.model.start)
        best = kept = solve(choices=bought[whole])
        if kept is not None and (not kept.finished or (switched_later and len(choosing) == 1)):
            return kept
        # The model is convex in the shares, so turning covers the other way gains no more than their slopes say.
        gains = (kept.reduced_costs * (1 - 2 * bought))[choosing] if kept else np.ones(len(choosing))
        if (gains <= 0).all():
            return kept
        if len(choosing) > _FEW_CHOICES:
            return solve()
        for turned in itertools.product((0, 1), repeat=len(choosing)):
            if gains @ turned > 0:
                choices = bought.copy()
                choices[choosing] = np.abs(bought[choosing] - turned)
                other = solve(choices=choices[whole])
                if other and (best is None or not other.finished or other.reached > best.reached):
                    best = other
                if best and not best.finished:
                    break
        return best

    def distance(self, point: Floats) -> float:
        return float((np.abs(point - self.point) / self._stride).max())

    def moved_to(self, solution: Solution) -> "Linearisation | None":
        """The solver's point, with shares cut back if the linear model let them pass 100% of some loss."""
        region, point = self.region, self.region.point(solution.amounts)
        for _ in range(4):
            shares = region.split(point)[1]
            over = region.programme.recovered_twice(shares)
            if over is None:
                return Linearisation(self.question, region, point)
            row = np.zeros(len(point))
            row[region.is_share] = over.row(shares)[0]
            spare = (point - region.lower) * (row > 0) * ~region.integer
            if row @ spare <= 0:
                break
            point = point - spare * min(1.0, (over.taken(shares) - 1) / float(row @ spare))
        return None
