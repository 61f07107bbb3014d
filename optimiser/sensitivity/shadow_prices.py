"""Why the optimum is where it is: what each limit costs, and what holds each line."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from allocation.core.arrays import Floats
from allocation.core.errors import SolverError
from allocation.core.progress import steps
from allocation.core.wording import figure, money
from allocation.measures.base import Measure
from optimiser.formulation.compiled import CompiledProblem, Solution
from optimiser.problem.goals import Goal, Objective
from optimiser.problem.limits.bounds import TOLERANCE, Bound
from optimiser.problem.study import Position
from optimiser.sensitivity.loss_ratio_moves import LossRatioMoves

#: Up to this many binding limits, each one's price is confirmed by solving again.
_CONFIRMED = 60
_GAINS = {
    "max_profit": "adds {} of profit",
    "min_risk": "cuts the risk by {}",
    "max_return": "adds {} to the return on risk",
    "max_eva": "adds {} to profit after the cost of risk",
}


@dataclass(frozen=True)
class LimitStatus:
    """One bound at the optimum. ``side`` is the one that binds: 1 for the max, -1 for the min, and 0 for neither."""

    bound: Bound
    value: float
    side: int
    shadow_price: float | None

    @property
    def reported_price(self) -> float | None:
        """The shadow price for each unit of the figure as the user states it."""
        if not self.shadow_price:
            return self.shadow_price
        return self.shadow_price * self.bound.kind.per_reported(dict(self.bound.sides())[self.side])

    def sentence(self, goal: str, measure: Measure) -> str:
        kind, price = self.bound.kind, self.reported_price
        if not self.side:
            return "It does not bind, so loosening it changes nothing."
        if price is None:
            return "It binds."
        if not price:
            return kind.without_price
        step = 0.01 if kind.fraction else 1.0
        show = {"min_risk": measure.show, "max_return": figure}.get(goal, money)
        return f"{kind.loosening(self.side)} {_GAINS[goal].format(show(price * step, 3))}."


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """``loss_ratio_moves`` is, for each line at a bound, the change in its loss ratio at which it would leave it."""

    statuses: list[LimitStatus]
    loss_ratio_moves: Floats

    @classmethod
    def unpriced(cls, bounds: Sequence[Bound], mix: Position) -> "Sensitivity":
        statuses = [
            LimitStatus(bound, bound.kind.value(mix), max(_binding(bound, mix), default=0), None) for bound in bounds
        ]
        return cls(statuses, np.full(len(mix.scales), np.nan))

    def held_by(self, line: int) -> list[str]:
        """The binding limits that involve a line, its own first."""
        return list(self._holders[line])

    @cached_property
    def _holders(self) -> list[list[str]]:
        holders: list[list[str]] = [[] for _ in self.loss_ratio_moves]
        binding = [(np.flatnonzero(each.bound.kind.lines), each.bound.name) for each in self.statuses if each.side]
        for lines, name in sorted(binding, key=lambda each: len(each[0])):
            for line in lines.tolist():
                holders[line].append(name)
        return holders


def _binding(bound: Bound, mix: Position) -> list[int]:
    return [sign for sign, excess in bound.excesses(mix).items() if excess > -10 * TOLERANCE]


def explain(
    problem: CompiledProblem,
    objective: Objective,
    bounds: Sequence[Bound],
    solution: Solution,
    mix: Position,
    goal: Goal,
    exact: bool = False,
) -> Sensitivity:
    """``exact`` says that the problem holds far from the optimum too, which a linearisation does not."""
    binding = {bound: _binding(bound, mix) for bound in bounds}
    few = sum(map(bool, binding.values())) <= _CONFIRMED
    noise, statuses = 1e-8 if goal.objective else 1e-6 * max(1.0, objective.on_risk), []
    for bound in steps("Pricing the limits", bounds):
        price, side = max(
            ((solution.prices.get((bound, sign), 0.0), sign) for sign in binding[bound]), default=(0.0, 0)
        )
        if not side or price < noise * bound.kind.money_per_unit(mix, dict(bound.sides())[side]):
            price = 0.0
        elif few or bound.line is None:
            price = _confirmed(problem, objective, bounds, solution, bound, side, price, 1e-5 * bound.size(mix, side))
        price *= goal.per_objective(mix, solution.risk if problem.robust else mix.basis_risk)
        statuses.append(LimitStatus(bound, bound.kind.value(mix), side, price))
    moves = LossRatioMoves(problem, objective, bounds, solution, mix, goal.objective is None)
    return Sensitivity(statuses, moves.of_lines(binding, confirm=exact and few))


def _confirmed(
    problem: CompiledProblem,
    objective: Objective,
    bounds: Sequence[Bound],
    solution: Solution,
    bound: Bound,
    side: int,
    price: float,
    step: float,
) -> float:
    """Where more limits meet at the optimum than it needs, duals are not unique. The price just past it is the one."""
    level = dict(bound.sides())[side] + side * step
    loosened = replace(bound, max=level) if side > 0 else replace(bound, min=level)
    try:
        again = problem.solve(
            objective, [loosened if each is bound else each for each in bounds], choices=solution.choices, nearby=True
        )
    except SolverError:
        # So small a step can be below a conic solver's resolution. The optimum's own dual is still a valid price.
        return price
    beyond = price if again is None else replace(again, premium=solution.premium).prices.get((loosened, side), 0.0)
    return price if beyond > 0.995 * price else beyond if beyond > 1e-4 * price else 0.0
