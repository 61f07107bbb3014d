"""One compiled problem, solved again and again for different objectives and bounds."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from allocation.core.arrays import Floats
from allocation.core.errors import SolverError
from allocation.scenarios.losses import Weights
from optimiser.formulation.formulation import Formulation
from optimiser.formulation.model import Model
from optimiser.formulation.quantile_term import QuantileTerm
from optimiser.formulation.reach import ladder
from optimiser.formulation.sides import ColumnSides, Side, split
from optimiser.problem.goals import Objective
from optimiser.problem.limits.bounds import Bound
from optimiser.problem.limits.limit import Constraints
from optimiser.problem.study import Study
from optimiser.solver import scip
from optimiser.solver.cuts import CutBound
from optimiser.solver.form import Answer, CostAndBounds
from optimiser.solver.relaxation import Relaxation
from optimiser.solver.rounds import Outcome, Rounds
from optimiser.solver.tail import TailBound
from optimiser.solver.tree import Tree
from optimiser.solver.units import CANCELLED
from optimiser.solver.warm_tail import Trail, WarmTailBound


@dataclass(frozen=True, eq=False)
class Solution:
    """``reached`` is the objective here, in money, and ``ceiling`` is the most that it can be, by a checked bound.

    ``reduced_costs`` is its gain from one more unit of each amount, and ``choices`` are the whole numbers.
    """

    amounts: Floats
    reached: float
    ceiling: float
    finished: bool
    breach: float
    #: As the solver has them, in the worst stress. The risk is true only where the objective charges for it.
    profit: float
    risk: float
    choices: Floats
    #: Whether a cap on that risk holds the objective back.
    is_capped: bool
    #: Works out ``prices``, but a share's is for each unit of ``premium``. So they hold for the same mix at any size.
    duals: Callable[[], dict[tuple[Bound, int], float]]
    premium: float
    reduced_costs: Floats
    weights: Callable[[], Weights | None] | None
    runaways: list[int]

    @cached_property
    def prices(self) -> dict[tuple[Bound, int], float]:
        """The objective's gain from loosening each side of each bound."""
        return {key: dual * (self.premium if key[0].kind.is_ratio else 1) for key, dual in self.duals().items()}


@dataclass(frozen=True, eq=False)
class Start:
    """Amounts like a problem's first answer, and perhaps what their own solve learnt, in its ``unit`` of money."""

    amounts: Floats
    trail: Trail | None = None
    unit: float | None = None


class CompiledProblem:
    def __init__(
        self,
        study: Study,
        model: Model,
        bounds: Sequence[Bound],
        stresses: int = 1,
        constraints: Constraints | None = None,
        near: Start | None = None,
    ) -> None:
        self.model, self._volumes = model, study.volumes
        self._formulation = formulation = Formulation(study, model, near.unit if near else None)
        self.unit = formulation.unit
        # These come first, since a price slope is stated differently for a line that may be exited.
        for bound in bounds:
            if bound.kind.has_integer_exits:
                bound.kind.state(formulation)
        self._axes = [
            (formulation.profit(stress=v), formulation.risk(study.measure.basis, stress=v)) for v in range(stresses)
        ]
        self._breach = formulation.variable(2)[0]
        self._worst = self._breach + 1
        self._premium = formulation.premium(study.book.terms.underwriting).column
        on_scales, others = split(bounds)
        self._stated = {bound: self._state(bound) for bound in others}
        if constraints is not None:
            formulation.add_own(constraints)
        pools = [feed.pool for feed in formulation.feeds.values() if isinstance(feed, TailBound)]
        pools += [term.pool for term in formulation.quantiles.values()]
        self._relaxation = Relaxation(formulation.compile(), pools)
        for stress, (_, risk) in enumerate(self._axes):
            feed = formulation.feeds.get(risk)
            if isinstance(feed, TailBound) and feed.losses.matrix is study.book.losses.matrix:
                feed.ranked_by, feed.unit = model.net(stress, None), self.unit
        if near and near.trail and self._tail:
            self._tail.follow(near.trail)
        for column, feed in formulation.feeds.items():
            if near and column not in formulation.quantiles:
                feed.start_near(near.amounts)
            feed.attach(self._relaxation)
        if (form := self._relaxation.form).cones and form.integer.any():
            scip.require(form.cones)
        self._ladder = list(ladder(study, on_scales, others))

    @property
    def linear(self) -> bool:
        return self._relaxation.form.cones is None and not self.curved

    @property
    def curved(self) -> bool:
        return any(feed.curved for feed in self._formulation.feeds.values())

    @property
    def robust(self) -> bool:
        return len(self._axes) > 1

    @property
    def has_integers(self) -> bool:
        return bool(self._relaxation.form.integer.any())

    @property
    def has_gates(self) -> bool:
        """Whether any line's exit is a whole-number choice."""
        return bool(self._relaxation.form.gates)

    def quantiles_in(self, objective: Objective, bounds: Sequence[Bound]) -> list[QuantileTerm]:
        """The quantiles that an objective or some bounds press on."""
        quantiles = self._formulation.quantiles
        if not quantiles:
            return []
        columns = {bound.kind.state(self._formulation).column for bound in bounds if bound.kind.on_risk}
        if objective.on_risk:
            columns |= {risk for _, risk in self._axes}
        return [term for column, term in quantiles.items() if column in columns]

    def is_local(self, objective: Objective, bounds: Sequence[Bound]) -> bool:
        """Whether a quantile bears on the question, so that no one convex problem can answer it."""
        return bool(self.quantiles_in(objective, bounds))

    def stand_in(self, term: QuantileTerm, feed: CutBound) -> None:
        """Let a convex bound hold a quantile's column, in place of the last."""
        formulation = self._formulation
        column = next(column for column, each in formulation.quantiles.items() if each is term)
        if formulation.feeds[column] is not feed:
            formulation.feeds[column].detach()
            formulation.feeds[column] = feed
            feed.attach(self._relaxation)

    def expect(self, amounts: Floats) -> None:
        """Say that the next answer is likely to be at or very near these amounts."""
        if self._tail:
            self._tail.expect(amounts)

    def start_from(self, amounts: Floats) -> Start:
        """The last solve's answer, as a start for another problem."""
        return Start(amounts, self._tail.trail() if self._tail else None, self.unit)

    @property
    def took_the_short_way(self) -> bool:
        """Whether the last solve was of the kind that need not read every scenario, unless it is ``confirming``."""
        return self._tail is not None and self._tail.short

    @property
    def _tail(self) -> WarmTailBound | None:
        """What holds up the plan's own risk, if that is a tail."""
        feed = self._formulation.feeds.get(self._axes[0][1])
        return feed if isinstance(feed, WarmTailBound) else None

    def _sides(self, bounds: Sequence[Bound]) -> list[Side]:
        return [side for bound in bounds for side in self._stated.get(bound) or self._state(bound)]

    def _state(self, bound: Bound) -> list[Side]:
        kind, sides = bound.kind, []
        quantity = kind.state(self._formulation)
        for sign, level in bound.sides():
            stated = kind.to_solver(level)
            if kind.on_losses and abs(stated) < CANCELLED * self._volumes[kind.all_lines].sum():
                stated = 0.0
            stated, per_unit = (stated - quantity.origin) / quantity.unit, kind.solver_slope(level) / quantity.unit
            sides.append(Side(bound, sign, quantity.column, quantity.over, stated, per_unit))
        return sides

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
        """The best amounts within the bounds, or None if there are none.

        ``choices`` fixes the whole numbers. ``nearby`` marks a probe of the prices around an optimum already found.
        """
        return self.solve_convex(objective, bounds, elastic, choices, deadline, accuracy, nearby)

    def solve_convex(
        self,
        objective: Objective,
        bounds: Sequence[Bound],
        elastic: Collection[Bound] = (),
        choices: Floats | None = None,
        deadline: float = math.inf,
        accuracy: float = 2e-8,
        nearby: bool = False,
        confirming: bool = True,
    ) -> Solution | None:
        """The same, with each quantile taken to be whatever stands in for it.

        Unless it is ``confirming``, the risk may be understated, and the caller must measure it. The ceiling holds.
        """
        elastic, feeds = set(elastic), self._formulation.feeds
        on_scales, others = split(bounds, elastic)
        sides = self._sides(others)
        as_rows = [side for side in sides if side.bound in elastic or side.over is not None]
        on_columns = on_scales.beside([side for side in sides if side.bound not in elastic and side.over is None])
        for growth, caps in self._ladder:
            task = self._task(objective, on_columns, bool(elastic), growth, caps)
            if (task.lower > task.upper + 1e-12 * np.abs(task.upper)).any():
                return None
            np.minimum(task.lower, task.upper, out=task.lower)
            rows = [*(self._limit_row(side, side.bound in elastic) for side in as_rows), *self._stress_rows(objective)]
            pressed = {column for column in feeds if task.cost[column] or any(row[column] for row in rows)}
            rounds = Rounds(self._relaxation, feeds, pressed, deadline, accuracy, nearby, confirming)
            outcome = self._run(rounds, task, rows, on_columns.sides, choices)
            if outcome is None:
                return None
            runaways = np.flatnonzero(outcome.proof.answer.x[: len(caps)] > 0.5 * caps).tolist()
            if not (runaways and outcome.finished and task.cost.any()):
                break
        assert outcome is not None
        if self._formulation.has_own and not outcome.proof.met:
            raise SolverError(
                "No mix was found that meets your own constraints closely enough. If one leaves almost no room, "
                "loosen it a little."
            )
        return self._solution(outcome, task, on_columns, as_rows, runaways)

    def _run(
        self, rounds: Rounds, task: CostAndBounds, rows: list[Floats], sides: Sequence[Side], choices: Floats | None
    ) -> Outcome | None:
        form = self._relaxation.form

        def use(extra: list[Floats]) -> None:
            self._relaxation.set_extra_rows(np.array(extra).reshape(-1, form.width + 1))

        if choices is None and (task.lower < task.upper)[form.integer].any():
            use(rows + self._exit_rows(task, sides))
            chosen = Tree(rounds, task).search()
            if chosen is None or not (chosen.finished and form.gates):
                return chosen
            # The rows that tie a line to its gate would take the prices that belong to its limits.
            use(rows)
            choices = chosen.proof.answer.x[: form.width][form.integer]
            again = replace(rounds, deadline=math.inf).converge(task.choosing(form, choices, choices))
            return replace(again, proof=replace(again.proof, bound=chosen.proof.bound)) if again else chosen
        use(rows)
        return rounds.converge(task if choices is None else task.choosing(form, choices, choices))

    def _solution(
        self, outcome: Outcome, task: CostAndBounds, on_columns: ColumnSides, as_rows: list[Side], runaways: list[int]
    ) -> Solution:
        answer, count, form = outcome.proof.answer, len(self.model.start), self._relaxation.form
        extra = answer.duals[self._relaxation.rows.extra_places.start :]
        model, unit = self.model, self.unit

        def duals() -> dict[tuple[Bound, int], float]:
            found = on_columns.prices(task, answer.reduced, model)
            for side, dual in zip(as_rows, extra, strict=False):
                found[side.bound, side.sign] = dual * (side.per_unit if side.over is None else 1)
            return {key: max(0.0, float(dual)) * unit for key, dual in found.items()}

        by_stress = answer.x.take(self._axes) * unit
        on_stresses = extra[len(as_rows) :][: len(self._axes)]
        profit, risk = on_stresses @ by_stress if self.robust and outcome.finished else by_stress[0]
        return Solution(
            amounts=self._tidied(answer, task),
            reached=-outcome.proof.cost * self.unit,
            ceiling=-outcome.proof.bound * self.unit,
            finished=outcome.finished,
            breach=float(answer.x[self._breach]),
            profit=float(profit),
            risk=float(risk),
            choices=answer.x[: form.width][form.integer].round(),
            is_capped=bool(answer.reduced[self._axes[0][1]] < -1e-6),
            duals=duals,
            premium=float(answer.x[self._premium]),
            reduced_costs=-answer.reduced[:count] * self.unit,
            weights=outcome.weights.get(self._axes[0][1]),
            runaways=runaways,
        )

    def _task(
        self, objective: Objective, sides: ColumnSides, elastic: bool, growth: float, caps: Floats
    ) -> CostAndBounds:
        form, formulation, count = self._relaxation.form, self._formulation, len(self.model.start)
        cost, lower, upper = np.zeros(form.width), np.full(form.width, -np.inf), np.full(form.width, np.inf)
        lower[:count], upper[:count] = self.model.lower, self.model.upper
        upper[: len(caps)] = np.minimum(upper[: len(caps)], caps)
        if formulation.first_written is not None:
            written = slice(formulation.first_written, formulation.first_written + len(formulation.counted))
            lower[written], upper[written] = ~formulation.counted, 1
        lower[self._breach], upper[self._breach] = (objective.least_breach, np.inf) if elastic else (0, 0)
        cost[self._breach] = objective.on_breach
        if not self.robust:
            cost[list(self._axes[0])] = -objective.on_profit, objective.on_risk
            lower[self._worst] = upper[self._worst] = 0
        else:
            cost[self._worst] = 1
        sides.narrow(lower, upper)
        return CostAndBounds(cost, lower, upper, growth)

    def _row(self, entries: list[tuple[int, float]], most: float = 0.0) -> Floats:
        row = np.zeros(self._relaxation.form.width + 1)
        for column, value in entries:
            row[column] += value
        row[-1] = most
        return row

    def _limit_row(self, side: Side, elastic: bool) -> Floats:
        entries, over = [(side.column, float(side.sign)), (self._breach, -float(elastic))], side.over
        if over is None:
            return self._row(entries, side.sign * side.level)
        return self._row([*entries, (over, -side.sign * side.level)])

    def _stress_rows(self, objective: Objective) -> list[Floats]:
        by_stress = self._axes if self.robust else []
        return [
            self._row([(profit, -objective.on_profit), (risk, objective.on_risk), (self._worst, -1)])
            for profit, risk in by_stress
        ]

    def _exit_rows(self, task: CostAndBounds, sides: Sequence[Side]) -> list[Floats]:
        """A line that is not written has no volume. The multiplier is as small as the bounds allow."""
        formulation = self._formulation
        if formulation.first_written is None:
            return []
        most = task.upper[: len(formulation.counted)]
        for side in sides:
            if side.sign > 0 and side.bound.max is not None:
                ceilings = side.bound.kind.ceilings(side.bound.max)
                most = most if ceilings is None else np.minimum(most, ceilings)
        return [
            self._row([(line, 1), (formulation.first_written + line, -max(most[line], 0))])
            for line in np.flatnonzero(formulation.counted).tolist()
        ]

    def _tidied(self, answer: Answer, task: CostAndBounds) -> Floats:
        """The amounts, with rounding error next to a bound taken out, so that an exit is exactly 0."""
        money = self._relaxation.form.money
        amounts, reduced = answer.x[: len(money)], answer.reduced[: len(money)]
        for ends, sign in ((task.lower[: len(money)], 1), (task.upper[: len(money)], -1)):
            distance = np.abs(amounts - ends)
            if not np.count_nonzero(distance[distance < 3e-9]):
                continue
            # A billionth of a large line can be all of a small one. It is noise only if the duals hold it to its bound.
            noise = 3e-9 * np.where(sign * reduced > 1e-6 * money, 1, np.minimum(1, 100 * money.min() / money))
            amounts = np.where(distance < noise, ends, amounts)
        return amounts + 0.0
