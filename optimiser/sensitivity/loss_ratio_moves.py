"""How far the loss ratio of a line at a bound must move before the line leaves it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from allocation.core.arrays import Floats
from allocation.core.errors import SolverError
from allocation.core.progress import steps
from optimiser.formulation.compiled import CompiledProblem, Solution
from optimiser.problem.goals import Objective
from optimiser.problem.limits.bounds import Bound
from optimiser.problem.limits.kinds import Change
from optimiser.problem.study import Position


@dataclass(frozen=True, eq=False)
class LossRatioMoves:
    """A line leaves its bound when the change in its losses, at the shadow prices, cancels its reduced cost.

    The prices themselves shift with those losses. While the line stays put, though, the change is a certain sum of
    money, which only moves the limits: so the same compiled problem can say what the prices become.
    """

    problem: CompiledProblem
    objective: Objective
    bounds: Sequence[Bound]
    solution: Solution
    mix: Position
    for_ratio: bool

    def of_lines(self, binding: dict[Bound, list[int]], confirm: bool) -> Floats:
        """NaN for a line that is not at a bound. Without ``confirm``, the prices are taken as they are now."""
        terms, scales = self.mix.study.book.terms, self.mix.scales
        side = np.where(terms.underwriting & (scales == 0), -1, 0)
        for bound, sides in binding.items():
            if sides and bound.kind.each_line:
                side[bound.kind.lines] = 0 if bound.kind.scaled_line is None else sum(sides)
        # An exit that is an integer choice is held fixed, so it has no reduced cost to cancel.
        if len(self.solution.choices):
            for bound in self.bounds:
                side[(scales == 0) & bound.kind.integer_exits] = 0
        # No slope shows when a line would leave to save its fixed expenses. Its break-even loss ratio does.
        side[terms.has_entry_cost] = 0
        ceded = self.mix.study.programme.ceded(self.mix.shares)
        per_point = terms.economics.discounted(terms.premium) * (1 - ceded)
        moves = np.full(len(terms), np.nan)
        on_losses = _on_losses(self.solution)
        for line in steps("Testing the lines at their bounds", np.flatnonzero(side * per_point).tolist()):
            loss = self._cancelling(line, self.objective, self.solution, on_losses)
            if confirm and not math.isnan(loss):
                loss = self._confirmed(line, int(side[line]), abs(loss), float(per_point[line]))
            moves[line] = loss / per_point[line]
        return moves

    def _cancelling(self, line: int, objective: Objective, solution: Solution, on_losses: dict[Bound, float]) -> float:
        """The certain loss, for each unit of the line's scale, that would cancel its reduced cost at these prices."""
        worth = objective.on_profit + objective.on_risk * self.mix.study.measure.per_certain_loss
        worth += sum(price * abs(bound.kind.per_certain_loss(line)) for bound, price in on_losses.items())
        return float(solution.reduced_costs[line] / worth) if worth > 1e-9 else math.nan

    def _confirmed(self, line: int, sign: int, guess: float, premium: float) -> float:
        """The loss that cancels the reduced cost at the prices that it brings about itself."""
        trial, stays, leaves = max(guess, 1e-3 * premium), 0.0, math.inf
        before, movable = (0.0, trial), False
        for _ in range(30):
            miss = sign * self._cancelling_after(line, sign, sign * trial) - trial
            movable = movable or not math.isnan(miss)
            stays, leaves = (trial, leaves) if miss > 0 else (stays, trial)
            if abs(miss) <= 1e-3 * trial or leaves - stays <= 2e-3 * trial:
                return sign * trial
            if leaves < 1e-4 * premium:
                return 0.0 if movable else math.nan
            secant = trial - miss * (trial - before[0]) / ((miss - before[1]) or math.nan)
            before = trial, miss
            trial = secant if stays < secant < min(leaves, 4 * trial) else min((stays + leaves) / 2, 2 * trial)
            if trial > 100 * premium:
                break
        return math.nan

    def _cancelling_after(self, line: int, side: int, loss: float) -> float:
        """As ``_cancelling``, once the line loses this much more. NaN if it cannot then stay where it is."""
        study, scale = self.mix.study, float(self.mix.scales[line])
        today = float(study.book.terms.today[line])
        held = Change(study.book.terms, np.arange(len(self.mix.scales)) == line, study.measure)
        # Just inside the bound, because on it the prices need not be unique.
        change = scale - 1 - side * 1e-4
        bounds = [Bound("held", held, change, change)]
        for bound in self.bounds:
            moved = loss * bound.kind.per_certain_loss(line)
            # A bound that is set from today's figure moves with it.
            low, high = (
                level if level is None else level + moved * (part * today - scale)
                for level, part in zip((bound.min, bound.max), bound.of_current, strict=True)
            )
            bounds.append(replace(bound, min=low, max=high) if moved else bound)
        objective = self.objective
        for _ in range(20):
            try:
                solution = self.problem.solve(objective, bounds, choices=self.solution.choices, nearby=True)
            except SolverError:
                break
            if solution is None:
                break
            risk = solution.risk + loss * scale * study.measure.per_certain_loss
            ratio = (solution.profit - loss * scale) / risk if risk > 0 else 0.0
            if not self.for_ratio or abs(ratio - objective.on_risk) <= 1e-5 * ratio:
                return self._cancelling(line, objective, solution, _on_losses(solution))
            if ratio <= 0:
                break
            objective = replace(objective, on_risk=ratio)
        return math.nan


def _on_losses(solution: Solution) -> dict[Bound, float]:
    """The prices of the limits that a loss moves. Each of those has one side."""
    return {bound: price for (bound, _), price in solution.prices.items() if bound.kind.on_losses}
