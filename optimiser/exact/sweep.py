"""The most profit under each of many caps on risk, with one pass over the scenarios for a whole run of them."""

import math
from collections.abc import Iterator, Sequence

from optimiser.exact.search import ExactSearch, Found, Search
from optimiser.problem.goals import MAX_PROFIT, Objective
from optimiser.problem.limits.bounds import Bound

_RUN = 24


def under_each(search: Search, bounds: Sequence[Bound], caps: Sequence[Bound]) -> Iterator[Found]:
    """The answers in the caps' order. Each is worked out no more than a run ahead of being asked for."""
    for first in range(0, len(caps), _RUN):
        questions = [[*bounds, cap] for cap in caps[first : first + _RUN]]
        if isinstance(search, ExactSearch) and len(questions) > 3 and _checks_together(search):
            yield from _checked_together(search, questions)
        else:
            yield from (search.best(MAX_PROFIT, each) for each in questions)


def _checks_together(search: ExactSearch) -> bool:
    return search.deadline == math.inf and search.studies[0].measures_together and search.problem.took_the_short_way


def _checked_together(search: ExactSearch, questions: list[list[Bound]]) -> Iterator[Found]:
    """The solves read only the scenarios near the tail. One whose mix then proves riskier is done again in full."""
    problem, study = search.problem, search.studies[0]
    solutions = [problem.solve_convex(Objective(on_profit=1), bounds, confirming=False) for bounds in questions]
    mixes = [study.mix(*search.model.decode(each.amounts)) if each else None for each in solutions]
    study.measure_together([mix for mix in mixes if mix])
    for bounds, solution, mix in zip(questions, solutions, mixes, strict=True):
        if solution and mix and solution.is_capped and not solution.runaways and not bounds[-1].is_broken_by(mix):
            yield search.most_profit_at(mix, bounds, solution)
            continue
        if solution:
            problem.expect(solution.amounts)
        yield search.best(MAX_PROFIT, bounds)
