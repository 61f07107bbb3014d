"""Which search a question needs."""

import math
import time

from optimiser.exact.search import ExactSearch, Search
from optimiser.formulation.model import lines_model
from optimiser.local.with_covers import search_with_covers
from optimiser.problem.brief import Brief


def search_for(brief: Brief) -> Search:
    """A new search. Its time limit runs from now."""
    deadline = math.inf if brief.time_limit is None else time.monotonic() + brief.time_limit
    studies = [brief.study, *(brief.stressed.values() if brief.robust else ())]
    if brief.study.programme.covers or brief.hold_mix:
        return search_with_covers(studies, brief.bounds, brief.constraints, deadline, brief.hold_mix)
    return ExactSearch(studies, lines_model(studies), brief.bounds, brief.constraints, deadline)
