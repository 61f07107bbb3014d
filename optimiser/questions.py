"""Today's mix checked, and the best mix found."""

from collections.abc import Iterable

from allocation.book import Book
from allocation.core.deadline import due_within
from allocation.core.progress import announce
from allocation.reinsurance.cover import Cover
from optimiser.optimum import Optimum
from optimiser.problem.limits.limit import Constraints, Limit
from optimiser.problem.mix import Mix
from optimiser.problem.problem import Problem
from optimiser.problem.stress import Stress
from optimiser.searches import search_for


def check(
    book: Book,
    *,
    risk: str,
    cost_of_capital: float | None = None,
    capital: float | None = None,
    covers: Iterable[Cover] = (),
) -> Mix:
    """Today's mix, net of the covers as placed: its risk by line, the marginal check and the targets."""
    today = Problem.of(**locals()).study.today
    # A measure that does not suit the book should fail here, not at some later look at the result.
    today.risk_of(today.study.measure)
    return Mix.at(today)


def optimise(
    book: Book,
    *,
    risk: str,
    goal: str = "max_profit",
    limits: Iterable[Limit] = (),
    covers: Iterable[Cover] = (),
    cost_of_capital: float | None = None,
    capital: float | None = None,
    stresses: Iterable[Stress] = (),
    robust: bool = False,
    constraints: Constraints | None = None,
    time_limit: float | None = None,
) -> Optimum:
    """The best mix of lines and covers within the limits.

    ``goal`` is ``max_profit``, ``min_risk``, ``max_return`` or ``max_eva``. With ``robust``, it is taken in the
    worst of the plan as it stands and the ``stresses``. ``constraints`` is a function from the cvxpy vector of scales,
    in the book's order, to a list of your own convex constraints.
    After ``time_limit`` seconds, the best mix so far is given.
    """
    return solve(Problem.of(**locals()))


def solve(problem: Problem) -> Optimum:
    with due_within(problem.time_limit):
        criterion = problem.criterion
        announce("Finding the best mix")
        # A stress that does not suit the book should fail here, not at some later look at the result.
        _ = problem.stressed
        return Optimum.of(problem, search_for(problem).best(criterion, problem.bounds))
