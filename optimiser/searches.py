"""Which search a question needs."""

import math
import time

from optimiser.exact.search import ExactSearch, Search
from optimiser.formulation.model import lines_model
from optimiser.local.with_covers import search_with_covers
from optimiser.problem.problem import Problem


def search_for(problem: Problem) -> Search:
    """A new search. Its time limit runs from now."""
    deadline = math.inf if problem.time_limit is None else time.monotonic() + problem.time_limit
    studies = problem.studies
    if problem.covers or problem.hold_mix:
        return search_with_covers(studies, problem.bounds, problem.constraints, deadline, problem.hold_mix)
    return ExactSearch(studies, lines_model(studies), problem.bounds, problem.constraints, deadline)
