"""What an optimum gains on today's plan, and what it costs when its profit and risks turn out otherwise."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from allocation.core.arrays import Floats, Mask
from allocation.measures.base import Measure, ScenarioMeasure
from allocation.measures.largest_event import EventMeasure
from allocation.sources.base import Sample
from optimiser.formulation.own import unmet
from optimiser.optimum import Optimum
from optimiser.problem.limits.bounds import Bound, broken
from optimiser.problem.problem import Problem
from optimiser.problem.study import Position

#: A gain below this part of the goal's value today is none.
_NEGLIGIBLE = 1e-3


@dataclass(frozen=True, eq=False)
class Figure:
    """A profit (with no measure) or a risk, of the chosen lines, in a stress, where 0 is the plan as it stands."""

    stress: int
    measure: Measure | None = None
    chosen: Mask | None = None

    def of(self, by_stress: Sequence[Position]) -> float:
        mix = by_stress[self.stress]
        if self.measure is not None:
            return mix.risk_of(self.measure, self.chosen)
        return mix.profit if self.chosen is None else float(mix.profits[self.chosen].sum())

    def totals(self, by_stress: Sequence[Position]) -> Floats | None:
        """Each scenario's net loss or largest event, or None if the figure does not come from them."""
        if isinstance(self.measure, EventMeasure):
            return by_stress[self.stress].largest_events(self.measure, self.chosen)
        net = by_stress[self.stress].net
        matched = self.measure is None and net.stated_covariance is not None
        if matched or not (self.measure is None or isinstance(self.measure.basis, ScenarioMeasure)):
            return None
        return net.totals(np.ones(len(net.mean)) if self.chosen is None else self.chosen.astype(np.float64))

    def origin(self, totals: Floats, probability: Floats | None) -> float:
        """A certain amount to take off a mix's totals before they are pooled with those of other mixes.

        Mixes differ in premium, and the pool would otherwise count that difference as risk.
        """
        if self.measure is None or isinstance(self.measure, EventMeasure):
            return 0.0
        if self.measure.basis.per_certain_loss:
            return self.of_totals(totals, probability)
        return float(np.average(totals, weights=probability))

    def of_totals(self, totals: Floats, probability: Floats | None) -> float:
        if isinstance(self.measure, EventMeasure):
            return self.measure.of_largest.of(totals, probability)
        if self.measure is not None and isinstance(basis := self.measure.basis, ScenarioMeasure):
            return self.measure.from_basis(basis.of(totals, probability))
        return -float(np.average(totals, weights=probability))


@dataclass(frozen=True, eq=False)
class Gain:
    """The figures that chance can move, and their worth in the goal's own units.

    They are the profit and risk in each stress, and then whatever each limit on profit or risk bounds. A mix that comes
    out past such a limit has to be cut back, so the difference is charged at the limit's shadow price.
    """

    optimum: Optimum

    @cached_property
    def bounds(self) -> list[Bound]:
        return [bound for bound in self.optimum.problem.bounds if bound.kind.on_losses]

    @cached_property
    def figures(self) -> list[Figure]:
        problem = self.optimum.problem
        axes = [
            Figure(stress, measure)
            for stress in range(len(problem.studies))
            for measure in (None, problem.study.measure)
        ]
        kinds = [bound.kind for bound in self.bounds]
        return axes + [Figure(0, kind.measure if kind.on_risk else None, kind.chosen) for kind in kinds]

    def read(self, mixes: Sequence[Position]) -> Floats:
        return np.array([figure.of(mixes) for figure in self.figures])

    @cached_property
    def promised(self) -> Floats:
        return self.read(self.optimum.problem.by_stress(self.optimum))

    @cached_property
    def today(self) -> Floats:
        return self.read(self.optimum.problem.by_stress(self.optimum.current))

    def limited(self, figures: Floats) -> Floats:
        return figures[len(figures) - len(self.bounds) :]

    @cached_property
    def _prices(self) -> Floats:
        """What the goal gains from one more unit of each limited figure."""
        if not self.bounds:
            return np.zeros(0)
        limits = self.optimum.limits
        binding = limits.loc[limits["binding"].astype(bool), "shadow_price"].astype(float).to_dict()
        prices = []
        for bound, level in zip(self.bounds, self.limited(self.promised), strict=True):
            price = binding.get(bound.name, 0.0)
            if np.isnan(price):
                # With no shadow price, the goal is taken to move in proportion to the limit.
                price = abs(self._goal(self.promised) / level) if level else 0.0
            elif price:
                # A solvency ratio is priced by the point, and held as a cap on risk.
                price /= bound.kind.per_reported(level)
            prices.append(-price if bound.kind.on_risk else price)
        return np.array(prices)

    def _goal(self, figures: Floats) -> float:
        goal, measure = self.optimum.problem.criterion, self.optimum.study.measure
        profit, risk = figures[: len(figures) - len(self.bounds)].reshape(-1, 2).T
        basis = np.array([measure.to_basis(each) for each in risk])
        if goal.objective is None:
            return float((profit / np.where(basis > 0, basis, np.nan)).min())
        if goal.name == "min_risk":
            return -float(risk.max())
        return float((goal.objective.on_profit * profit - goal.objective.on_risk * basis).min())

    def worth(self, figures: Floats) -> float:
        return self._goal(figures) + float(self._prices @ self.limited(figures))

    def lead(self, problem: Problem, mix: Position) -> float:
        """How far a mix is ahead of today's plan, both measured on the problem's book."""
        return self.worth(self.read(problem.by_stress(mix))) - self.worth(
            self.read(problem.by_stress(problem.study.today))
        )

    @property
    def amount(self) -> float:
        return self._goal(self.promised) - self._goal(self.today)

    @cached_property
    def today_is_barred(self) -> bool:
        """Whether today's plan breaks a limit that the optimum had to meet, and so need not be beaten by it."""
        optimum, problem, programme = self.optimum, self.optimum.problem, self.optimum.study.programme
        if len(broken(problem.bounds, optimum.current)) > len(broken(problem.bounds, optimum)):
            return True
        if ((programme.placed < programme.min_share) | (programme.placed > programme.max_share)).any():
            return True
        return bool(unmet(problem.constraints, problem.study.today))

    @property
    def size(self) -> float:
        """The money at stake, in the goal's own unit."""
        return self.optimum.study.size * self.optimum.problem.criterion.per_objective(
            self.optimum, self.optimum.basis_risk
        )

    @property
    def exists(self) -> bool:
        noise = 1e-6 * self.size
        return not self.today_is_barred and self.amount > max(noise, _NEGLIGIBLE * abs(self._goal(self.today)))

    @property
    def is_in_profit(self) -> bool:
        """Whether most of the gain would stand if no risk moved from today's."""
        risks = [figure.measure is not None for figure in self.figures]
        return self._goal(np.where(risks, self.today, self.promised)) - self._goal(self.today) >= self.amount / 2

    def is_net_of_luck(self, sample: Sample) -> bool:
        """Credibility takes the luck out of the lines' margins, but not out of their spreads and correlations."""
        return sample.allows_for_luck and not sample.too_trusting and self.is_in_profit

    def surviving(self, left: float) -> float | None:
        return left / self.amount if self.exists and np.isfinite(left) else None

    @property
    def counted_in(self) -> str:
        goal, objective = self.optimum.goal, self.optimum.problem.criterion.objective
        words = {"max_profit": "profit", "max_return": "return on risk", "max_eva": "profit after the cost of risk"}
        unit = "risk saved" if objective is not None and not objective.on_profit else words[goal]
        return f"{unit} in the worst stress" if self.optimum.problem.robust else unit
