"""What each cover is worth, and which shares to buy if no line changes size."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from allocation.book import Book
from allocation.core.errors import InputError
from allocation.reinsurance.cover import Cover
from allocation.reinsurance.sweep import Sweep
from allocation.reinsurance.sweeping import check_sweeps
from optimiser.optimum import Optimum
from optimiser.problem.limits.limit import Limit
from optimiser.problem.problem import Problem, several
from optimiser.problem.stress import Stress
from optimiser.questions import solve
from optimiser.review import Review


@dataclass(frozen=True, eq=False, repr=False)
class Purchase(Review):
    """The covers' values, and as ``optimum`` the best shares on today's mix."""

    optimum: Optimum

    @property
    def status(self) -> str:
        return self.optimum.status

    @property
    def gap(self) -> float | None:
        return self.optimum.gap

    @property
    def warnings(self) -> tuple[str, ...]:
        warnings = (*self.optimum.warnings, *super().warnings)
        if self.current.rate is None and not self.current.study.measure.is_price and self.optimum.goal == "min_risk":
            warnings += ("With no rate to charge for risk, this is the programme of least risk, whatever it costs.",)
        return warnings

    def to_dict(self) -> dict[str, Any]:
        """The result as ``linemix reinsure --json`` gives it."""
        return self.optimum.to_dict() | super().to_dict()


def reinsure(
    book: Book,
    *,
    covers: Iterable[Cover] = (),
    risk: str,
    goal: str | None = None,
    limits: Iterable[Limit] = (),
    sweeps: Iterable[Sweep] = (),
    cost_of_capital: float | None = None,
    capital: float | None = None,
    stresses: Iterable[Stress] = (),
    robust: bool = False,
    time_limit: float | None = None,
) -> Purchase:
    """Value each cover, and choose the best shares with every line held at today's size.

    The goal is ``max_eva`` unless another is named; without a ``cost_of_capital`` it charges risk at today's hurdle,
    and with no hurdle either it is ``min_risk``. Limits that only the mix can meet are left aside.
    """
    settings: dict[str, Any] = locals() | {"goal": "max_eva" if goal is None else goal, "hold_mix": True}
    sweeps = several(settings.pop("sweeps"), Sweep)
    problem = Problem.of(**settings)
    study = problem.study
    if not problem.covers and not sweeps:
        raise InputError("There is no cover to value. Add a [[cover]] for each quote or treaty (in Python, covers=).")
    check_sweeps(study.programme, sweeps)
    study.require_convex(study.measure)
    if goal is None and not study.measure.is_price and study.today.rate is None:
        problem = replace(problem, goal="min_risk")
    return Purchase.of(solve(problem), sweeps)
