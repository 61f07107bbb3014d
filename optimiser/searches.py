"""Which search a question needs."""

from allocation.core.deadline import Due
from optimiser.exact.search import Search
from optimiser.formulation.model import lines_model
from optimiser.local.with_covers import search_with_covers
from optimiser.problem.problem import Problem
from optimiser.quantile.search import linear_search


def search_for(problem: Problem, *, bounding: bool = False, due: Due | None = None) -> Search:
    """A new search. Unless it is ``due`` at some moment, the problem's time limit runs from now.

    With ``bounding``, one under a VaR also tries to prove a gap.
    """
    deadline = (due or Due.within(problem.time_limit)).moment
    studies = problem.studies
    if problem.covers or problem.hold_mix:
        return search_with_covers(studies, problem.bounds, problem.constraints, deadline, problem.hold_mix, bounding)
    return linear_search(studies, lines_model(studies), problem.bounds, problem.constraints, deadline, bounding)
