"""One question with quantiles in it, and the convex problems that stand in for it."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

from allocation.core.arrays import Floats, Mask
from optimiser.formulation.compiled import CompiledProblem, Solution
from optimiser.formulation.quantile_term import QuantileTerm
from optimiser.problem.goals import Objective
from optimiser.problem.limits.bounds import Bound


@dataclass(frozen=True, eq=False)
class StandIns:
    problem: CompiledProblem
    objective: Objective
    bounds: Sequence[Bound]
    elastic: Collection[Bound]
    choices: Floats | None
    deadline: float

    @cached_property
    def terms(self) -> list[QuantileTerm]:
        """The quantiles that the goal or a bound presses on."""
        return self.problem.quantiles_in(self.objective, self.bounds)

    @cached_property
    def on_quantiles(self) -> list[Bound]:
        return [bound for bound in self.bounds if self.problem.quantiles_in(Objective(), [bound])]

    def excuse(self, excused: Sequence[Mask], near: Floats, *, floored: bool = False) -> None:
        """Each quantile is the worst loss of its other years: never less than the truth, if those fit its tail."""
        for term, years in zip(self.terms, excused, strict=True):
            self.problem.stand_in(term, term.kept_rows)
            term.kept_rows.excuse(years, term.at(near), term.floor if floored else None)

    def smooth(self, amounts: Floats) -> None:
        """Each quantile is a smooth curve through its value here, which may be above or below the truth elsewhere."""
        for term in self.terms:
            self.problem.stand_in(term, term.smoothed(amounts))

    def tangent(self, amounts: Floats, smoothing: bool) -> None:
        """Each quantile has its value here, and its slope: with ``smoothing``, the fitted one where there is any."""
        self.excuse([term.worst(amounts, {}) for term in self.terms], amounts)
        for term in self.terms:
            if smoothing and term.is_smoothed:
                self.problem.stand_in(term, term.smoothed(amounts))

    def solve(self, accuracy: float = 2e-8) -> Solution | None:
        return self.problem.solve_convex(
            self.objective, self.bounds, self.elastic, self.choices, self.deadline, accuracy
        )

    def least_breach(self, accuracy: float = 2e-8) -> Solution | None:
        """The mix that passes the bounds on quantiles by least. None if the other bounds cannot be met."""
        firm = [bound for bound in self.bounds if bound not in self.elastic]
        giving = [bound for bound in firm if bound in self.on_quantiles]
        if not giving:
            return None
        return self.problem.solve_convex(Objective(on_breach=1), firm, giving, self.choices, self.deadline, accuracy)
