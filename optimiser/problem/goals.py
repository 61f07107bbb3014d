"""The four goals."""

from collections.abc import Iterable
from dataclasses import dataclass

from allocation.core.errors import InputError
from allocation.core.settings import OneOf
from optimiser.problem.study import Position, Study

GOALS = ("max_profit", "min_risk", "max_return", "max_eva")


@dataclass(frozen=True)
class Objective:
    """Maximise ``on_profit * profit - on_risk * risk - on_breach * breach``, in the worst stress.

    The breach is the most by which any elastic bound is passed, in the solver's units; it may fall to ``least_breach``.
    """

    on_profit: float = 0.0
    on_risk: float = 0.0
    on_breach: float = 0.0
    least_breach: float = 0.0


@dataclass(frozen=True)
class Goal:
    """``objective`` weighs profit against risk. The goal that is their ratio has none."""

    name: str
    objective: Objective | None

    def score(self, mixes: Iterable[Position]) -> float:
        """The worst of one mix's figures under the stresses. Higher is better, and risk is in money."""
        if self.objective is None:
            return min(mix.profit / mix.basis_risk for mix in mixes)
        on_profit, on_risk = self.objective.on_profit, self.objective.on_risk
        return min(on_profit * mix.profit - (on_risk and on_risk * mix.basis_risk) for mix in mixes)

    def per_objective(self, mix: Position, risk: float) -> float:
        """The goal's own units for one unit of the solver's objective, at an optimum with this risk at its worst."""
        if self.objective is None:
            return 1 / risk
        return 2 * risk if self.name == "min_risk" and mix.study.measure.is_square else 1.0


MAX_PROFIT = Goal("max_profit", Objective(on_profit=1))
MIN_RISK = Goal("min_risk", Objective(on_risk=1))


def parse_goal(text: str, study: Study, rate: float | None = None) -> Goal:
    """``rate`` stands in where the study has no cost of capital."""
    name = OneOf(GOALS)(text)
    if name != "max_eva":
        return {"max_profit": MAX_PROFIT, "min_risk": MIN_RISK}.get(name, Goal(name, None))
    if study.measure.is_price:
        return Goal(name, MIN_RISK.objective)
    rate = rate if study.stated_rate is None else study.stated_rate
    if rate is None:
        if study.cost_of_capital is not None and study.capital is not None:
            raise InputError(f"Today's {study.measure} is 0, so capital cannot move in step with it. Use another goal.")
        needed = "a cost_of_capital, such as 0.15"
        if study.measure.needs_capital:
            needed = "cost_of_capital and capital (the surplus held today)"
        raise InputError(f"The goal max_eva charges for risk, so with {study.measure} it needs {needed}.")
    return Goal(name, Objective(on_profit=1, on_risk=rate))
