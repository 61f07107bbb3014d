"""Which search a question needs."""

import math
import time

from optimiser.exact.search import Search
from optimiser.formulation.model import lines_model
from optimiser.local.with_covers import search_with_covers
from optimiser.problem.problem import Problem
from optimiser.quantile.search import linear_search


def search_for(problem: Problem, *, bounding: bool = False) -> Search:
    """A new search. Its time limit runs from now. With ``bounding``, one under a VaR also tries to prove a gap."""
    deadline = math.inf if problem.time_limit is None else time.monotonic() + problem.time_limit
    studies = problem.studies
    if problem.covers or problem.hold_mix:
        return search_with_covers(studies, problem.bounds, problem.constraints, deadline, problem.hold_mix, bounding)
    return linear_search(studies, lines_model(studies), problem.bounds, problem.constraints, deadline, bounding)
