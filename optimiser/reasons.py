"""Why the optimum is where it is: what each limit costs, and what holds each line."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from allocation.arrays import Floats
from allocation.progress import steps
from allocation.reinsurance.quota import Quotas
from allocation.wording import figure
from optimiser.bounds import TOLERANCE, Bound
from optimiser.goals import Goal
from optimiser.mix import Mix
from optimiser.problem import Aim, Problem, Solution
from optimiser.rules import Change, Profit, Risk

#: Up to this many binding limits, each one's price is confirmed by solving again.
_CONFIRMED = 60
_GAINS = {"max_profit": "earns {}", "min_risk": "cuts the risk by {}", "max_return": "adds {} to the return",
          "max_eva": "adds {} to profit after the cost of risk"}  # fmt: skip


@dataclass(frozen=True)
class Standing:
    """One bound at the optimum. ``side`` is the one that binds: 1 for the max, -1 for the min, and 0 for neither."""

    bound: Bound
    value: float
    side: int
    shadow_price: float | None

    def sentence(self, goal: str) -> str:
        rule = self.bound.rule
        if not self.side:
            return "It does not bind, so loosening it changes nothing."
        if self.shadow_price is None:
            return "It binds."
        if not self.shadow_price:
            fixed = rule.on == "lines"
            return "It binds, as a whole-number choice." if fixed else "It binds, but loosening it alone gains nothing."
        step = 0.01 if rule.fraction else 1.0
        subject = {"risk": "risk appetite", "profit": "required profit", "change": "growth"}.get(rule.on, rule.on)
        amount = f"One {'more' if self.side > 0 else 'less'} {'point' if rule.fraction else 'unit'} of {subject}"
        if rule.on == "change" and self.side < 0:
            amount = "One more point of shrinkage"
        return f"{amount} {_GAINS[goal].format(figure(self.shadow_price * step, 3))}."


@dataclass(frozen=True, eq=False)
class Reasons:
    """``loss_ratio_moves`` is, for each line at a bound, the change in its loss ratio at which it would leave it."""

    standings: list[Standing]
    loss_ratio_moves: Floats

    @classmethod
    def unpriced(cls, bounds: Sequence[Bound], mix: Mix) -> "Reasons":
        standings = [
            Standing(bound, bound.rule.value(mix), max(_binding(bound, mix), default=0), None) for bound in bounds
        ]
        return cls(standings, np.full(len(mix.scales), np.nan))

    def held_by(self, line: int) -> list[str]:
        """The binding limits that involve a line, its own first."""
        involved = [each.bound for each in self.standings if each.side and each.bound.rule.lines[line]]
        return [bound.name for bound in sorted(involved, key=lambda bound: bound.rule.lines.sum())]


def _binding(bound: Bound, mix: Mix) -> list[int]:
    return [sign for sign, excess in bound.excesses(mix).items() if excess > -10 * TOLERANCE]


def explain(problem: Problem, aim: Aim, bounds: Sequence[Bound], solution: Solution, mix: Mix, goal: Goal) -> Reasons:
    binding = {bound: _binding(bound, mix) for bound in bounds}
    few = sum(map(bool, binding.values())) <= _CONFIRMED
    standings = []
    for bound in steps("Pricing the limits", bounds):
        price, side = max(
            ((solution.prices.get((bound, sign), 0.0), sign) for sign in binding[bound]), default=(0.0, 0)
        )
        if price * bound.size(mix) < (1e-8 if goal.aim else 1e-6) * mix.study.size:
            price = 0.0
        elif few or bound.line is None:
            price = _confirmed(problem, aim, bounds, solution, bound, side, price, 1e-5 * bound.size(mix))
        standings.append(Standing(bound, bound.rule.value(mix), side, price * goal.per_aim(mix)))
    return Reasons(standings, _loss_ratio_moves(aim, bounds, solution, mix, binding))


def _confirmed(
    problem: Problem,
    aim: Aim,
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
    again = problem.solve(aim, [loosened if each is bound else each for each in bounds], choices=solution.choices)
    beyond = price if again is None else again.prices.get((loosened, side), 0.0)
    return price if beyond > 0.995 * price else beyond if beyond > 1e-4 * price else 0.0


def _loss_ratio_moves(
    aim: Aim, bounds: Sequence[Bound], solution: Solution, mix: Mix, binding: dict[Bound, list[int]]
) -> Floats:
    """A line leaves its bound when a change in its losses, valued at the shadow prices, cancels its pull."""
    terms = mix.study.book.terms
    worth = np.full(len(terms), aim.on_profit + aim.on_risk * mix.study.measure.per_certain_loss)
    at_bound = terms.underwriting & (mix.scales == 0)
    for bound in bounds:
        rule = bound.rule
        if isinstance(rule, Change) and binding[bound]:
            at_bound[rule.line] = len(binding[bound]) == 1 and rule.on == "change"
        elif isinstance(rule, Profit | Risk):
            price = sum(solution.prices.get((bound, sign), 0.0) for sign in (-1, 1))
            worth += rule.lines * price * (1.0 if isinstance(rule, Profit) else rule.measure.per_certain_loss)
    per_point = worth * terms.loss_discount * terms.premium * (1 - Quotas(mix.study.programme.stack, mix.shares).ceded)
    # An exit that is a whole-number choice is held fixed, so it has no pull to cancel.
    chosen_exit = (mix.scales == 0) & ((terms.min_viable > 0) | any(bound.rule.on == "lines" for bound in bounds))
    known = at_bound & (per_point > 0) & ~chosen_exit
    return np.divide(solution.pulls[: len(terms)], per_point, out=np.full(len(terms), np.nan), where=known)
