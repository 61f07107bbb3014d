"""One compiled problem, solved again and again for different aims and bounds."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

import numpy as np

from allocation.arrays import Floats
from allocation.losses import Weights
from optimiser.bounds import Bound
from optimiser.model import Model
from optimiser.rules import Quantity
from optimiser.solver.form import Task
from optimiser.solver.relaxation import Relaxation
from optimiser.solver.rounds import Rounds
from optimiser.solver.tail import TailBound
from optimiser.statement import Constraints, Statement
from optimiser.study import Study

#: A line that grows to this many times the whole of today's book is taken to be running away.
RUNAWAY = 1000.0


@dataclass(frozen=True)
class Aim:
    """Maximise ``on_profit * profit - on_risk * risk - on_breach * breach``, in the worst of the views.

    The breach is the most by which any elastic bound is passed, in the solver's units; it may fall to ``least_breach``.
    """

    on_profit: float = 0.0
    on_risk: float = 0.0
    on_breach: float = 0.0
    least_breach: float = 0.0


@dataclass(frozen=True, eq=False)
class Solution:
    """``ceiling`` is the most that the aim can be, in money. ``prices`` are its gains from loosening each bound's side.

    ``pulls`` is the aim's gain from one more unit of each amount, and ``choices`` are the whole numbers.
    """

    amounts: Floats
    ceiling: float
    finished: bool
    breach: float
    #: As the solver has them, in the worst view. The risk is true only where the aim charges for it.
    profit: float
    risk: float
    choices: Floats
    prices: dict[tuple[Bound, int], float]
    pulls: Floats
    weights: Callable[[], Weights | None] | None
    runaways: list[int]


@dataclass(frozen=True)
class _Side:
    bound: Bound
    sign: int
    quantity: Quantity
    level: float
    #: The solver's units for one of the user's.
    per_unit: float


class Problem:
    def __init__(
        self,
        study: Study,
        model: Model,
        bounds: Sequence[Bound],
        views: int = 1,
        constraints: Constraints | None = None,
    ) -> None:
        self.model = model
        self._statement = statement = Statement(study, model)
        self.unit = statement.unit
        self._axes = [(statement.profit(view=v), statement.risk(study.measure.basis, view=v)) for v in range(views)]
        self._breach = statement.variable(2)[0]
        self._worst = self._breach + 1
        statement.premium(study.book.terms.underwriting)
        for bound in bounds:
            bound.rule.state(statement)
        if constraints is not None:
            statement.add_own(constraints)
        pools = [feed.pool for feed in statement.feeds.values() if isinstance(feed, TailBound)]
        self._relaxation = Relaxation(statement.compile(), pools)
        for feed in statement.feeds.values():
            feed.attach(self._relaxation)
        self._caps = self._runaway_caps(study, bounds)

    @property
    def linear(self) -> bool:
        return self._relaxation.form.cones is None

    @property
    def robust(self) -> bool:
        return len(self._axes) > 1

    def _runaway_caps(self, study: Study, bounds: Sequence[Bound]) -> Floats:
        """Scales too large to be meant. They keep every relaxation bounded, and reaching one shows a runaway."""
        terms = study.book.terms
        sizes = np.maximum(terms.premium, np.abs(study.book.losses.mean))
        sizes = np.where(sizes > 0, sizes, sizes.max() or 1.0)
        asked = [
            abs(bound.rule.to_solver(level)) / (study.size if bound.rule.on != "premium" else sizes.sum())
            for bound in bounds
            if bound.rule.on in ("risk", "profit", "premium", "min_viable")
            for _, level in bound.sides()
        ]
        changes = [level for bound in bounds if bound.rule.on == "change" for _, level in bound.sides()]
        caps = np.maximum(max([RUNAWAY, *(100 * each for each in asked)]) * sizes.sum() / sizes, 2 * max([0, *changes]))
        return np.concatenate([caps, np.full(len(self.model.start) - len(terms), np.inf)])

    def _sides(self, bounds: Sequence[Bound]) -> list[_Side]:
        sides = []
        for bound in bounds:
            rule = bound.rule
            quantity = rule.state(self._statement)
            for sign, level in bound.sides():
                stated = rule.to_solver(level)
                slope = rule.solver_slope(level)
                sides.append(
                    _Side(bound, sign, quantity, (stated - quantity.origin) / quantity.unit, slope / quantity.unit)
                )
        return sides

    def solve(
        self,
        aim: Aim,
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
        sides, elastic = self._sides(bounds), set(elastic)
        as_rows = [side for side in sides if side.bound in elastic or side.quantity.over is not None]
        on_columns = [side for side in sides if side.bound not in elastic and side.quantity.over is None]
        task = self._task(aim, on_columns, bool(elastic), choices)
        if (task.lower > task.upper + 1e-12 * np.abs(task.upper)).any():
            return None
        np.minimum(task.lower, task.upper, out=task.lower)
        rows = [self._limit_row(side, side.bound in elastic) for side in as_rows]
        rows += self._view_rows(aim) + self._exit_rows(task, on_columns)
        extra = np.array(rows).reshape(-1, len(task.cost) + 1)
        self._relaxation.set_extra_rows(extra)
        pressed = {column for column in self._statement.feeds if task.cost[column] or extra[:, column].any()}
        outcome = Rounds(self._relaxation, self._statement.feeds, pressed, deadline, accuracy, nearby).run(task)
        if outcome is None:
            return None
        answer, count = outcome.answer, len(self.model.start)
        prices = _column_prices(on_columns, task, answer.reduced, self.model)
        for side, dual in zip(as_rows, answer.duals, strict=False):
            over = side.quantity.over
            prices[side.bound, side.sign] = dual * (side.per_unit if over is None else answer.x[over])
        amounts = self._tidied(answer.x, task)
        on_views = (
            answer.duals[len(as_rows) :][: len(self._axes)]
            if self.robust and outcome.finished
            else np.eye(len(self._axes))[0]
        )
        profit, risk = on_views @ answer.x[np.array(self._axes)] * self.unit
        return Solution(
            amounts=amounts,
            ceiling=-answer.bound * self.unit,
            finished=outcome.finished,
            breach=float(answer.x[self._breach]),
            profit=float(profit),
            risk=float(risk),
            choices=np.round(answer.x[self._relaxation.form.whole]),
            prices={key: max(0.0, float(price)) * self.unit for key, price in prices.items()},
            pulls=-answer.reduced[:count] * self.unit,
            weights=outcome.weights.get(self._axes[0][1]),
            runaways=np.flatnonzero(amounts > 0.5 * self._caps).tolist(),
        )

    def _task(self, aim: Aim, sides: list[_Side], elastic: bool, choices: Floats | None) -> Task:
        form, statement, count = self._relaxation.form, self._statement, len(self.model.start)
        cost, lower, upper = np.zeros(form.width), np.full(form.width, -np.inf), np.full(form.width, np.inf)
        lower[:count], upper[:count] = self.model.lower, np.minimum(self.model.upper, self._caps)
        if statement.first_written is not None:
            written = slice(statement.first_written, statement.first_written + len(statement.counted))
            lower[written], upper[written] = ~statement.counted, 1
        if choices is not None:
            lower[form.whole] = upper[form.whole] = choices
        lower[self._breach], upper[self._breach] = (aim.least_breach, np.inf) if elastic else (0, 0)
        cost[self._breach] = aim.on_breach
        if not self.robust:
            cost[list(self._axes[0])] = -aim.on_profit, aim.on_risk
            lower[self._worst] = upper[self._worst] = 0
        else:
            cost[self._worst] = 1
        for side in sides:
            column = side.quantity.column
            if side.sign < 0:
                lower[column] = max(lower[column], side.level)
            else:
                upper[column] = min(upper[column], side.level)
        return Task(cost, lower, upper)

    def _row(self, entries: list[tuple[int, float]], most: float = 0.0) -> Floats:
        row = np.zeros(self._relaxation.form.width + 1)
        for column, value in entries:
            row[column] += value
        row[-1] = most
        return row

    def _limit_row(self, side: _Side, elastic: bool) -> Floats:
        entries, over = [(side.quantity.column, float(side.sign)), (self._breach, -float(elastic))], side.quantity.over
        if over is None:
            return self._row(entries, side.sign * side.level)
        return self._row([*entries, (over, -side.sign * side.level)])

    def _view_rows(self, aim: Aim) -> list[Floats]:
        views = self._axes if self.robust else []
        return [self._row([(profit, -aim.on_profit), (risk, aim.on_risk), (self._worst, -1)]) for profit, risk in views]

    def _exit_rows(self, task: Task, sides: list[_Side]) -> list[Floats]:
        """A line that is not written has no volume. The multiplier is as small as the bounds allow, and never binds."""
        statement = self._statement
        if statement.first_written is None:
            return []
        most = task.upper[: len(statement.counted)]
        for side in sides:
            if side.sign > 0 and side.bound.max is not None:
                ceilings = side.bound.rule.ceilings(side.bound.max)
                most = most if ceilings is None else np.minimum(most, ceilings)
        return [
            self._row([(line, 1), (statement.first_written + line, -1.01 * max(most[line], 0) - 0.01)])
            for line in np.flatnonzero(statement.counted).tolist()
        ]

    def _tidied(self, x: Floats, task: Task) -> Floats:
        """The amounts, with rounding error next to a bound taken out, so that an exit is exactly 0."""
        count, statement = len(self.model.start), self._statement
        amounts, lower, upper = x[:count].copy(), task.lower[:count], task.upper[:count]
        amounts = np.where(amounts < lower + 3e-9, lower, np.where(amounts > upper - 3e-9, upper, amounts))
        if statement.first_written is not None:
            written = x[statement.first_written : statement.first_written + len(statement.counted)]
            amounts[: len(written)][written < 1e-9] = 0
        return amounts + 0.0


def _column_prices(sides: list[_Side], task: Task, reduced: Floats, model: Model) -> dict[tuple[Bound, int], float]:
    """A column's reduced cost belongs to its tightest bound. Where two are as tight, loosening one gains nothing."""
    holders: dict[tuple[int, int], list[_Side]] = {}
    for side in sides:
        column = side.quantity.column
        if abs(side.level - (task.upper if side.sign > 0 else task.lower)[column]) <= 1e-12 * abs(side.level):
            holders.setdefault((column, side.sign), []).append(side)
    prices = {}
    for (column, sign), (side, *others) in holders.items():
        own = (model.upper if sign > 0 else model.lower)[column] if column < len(model.start) else np.nan
        if not others and own != side.level:
            prices[side.bound, sign] = -sign * reduced[column] * side.per_unit
    return prices
