"""Today's mix checked, and the best mix found."""

from collections.abc import Iterable
from dataclasses import replace

from allocation.book import Book
from allocation.core.cautions import Decisive
from allocation.core.deadline import due_within
from allocation.core.errors import InputError
from allocation.core.progress import announce
from allocation.reinsurance.cover import Cover
from optimiser.exact.search import EXACT, ExactSearch, Found
from optimiser.formulation.own import unmet
from optimiser.local.with_covers import going_on_from, starting_from
from optimiser.optimum import Optimum
from optimiser.problem.limits.bounds import broken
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
    limits: Iterable[Limit] = (),
) -> Mix:
    """Today's mix, net of the covers as placed: each line's risk, verdict and target premium.

    Parameters
    ----------
    book : Book
        The lines and their losses.
    risk : str
        The measure of the year's total net loss (discounted losses plus expenses, less premium), such as
        ``"tvar 99%"``, ``"xtvar 1-in-200"``, ``"sd"``, ``"solvency2"`` or ``"wang 0.3"``.
    cost_of_capital : float, optional
        The yearly return that you require on risk, from 0 to 1: 0.15 is 15%. Without it, the hurdle is used, which is
        the return that the book itself earns.
    capital : float, optional
        The surplus held today, in money, which gives the solvency ratio. ``sd``, ``semisd`` and ``variance`` need it to
        apply a cost of capital.
    covers : sequence of Cover, optional
        The reinsurance. Each counts at its placed ``share``.
    limits : sequence of Limit, optional
        None is applied. They name the quantiles in ``tails``, and the measure of the ``solvency_ratio``.

    Returns
    -------
    Mix
        Today's plan.

    Examples
    --------
    Premiums of 20 meet losses of 16 on average, and of 36 in the worst of these four years:

    >>> import linemix as lm
    >>> book = lm.Book.from_scenarios([[0, 0], [0, 0], [0, 28], [36, 0]], premium={"A": 10, "B": 10})
    >>> today = lm.check(book, risk="tvar 75%")
    >>> round(today.profit, 2), round(today.risk, 2), round(today.hurdle, 2)
    (4.0, 16.0, 0.25)
    >>> today.lines["verdict"].to_dict()
    {'A': 'shrink', 'B': 'grow'}
    """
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
    start: Mix | None = None,
) -> Optimum:
    """The best mix of lines and covers within the limits.

    Parameters
    ----------
    book : Book
        The lines and their losses.
    risk : str
        The measure of the year's total net loss (discounted losses plus expenses, less premium), such as
        ``"tvar 99%"``, ``"xtvar 1-in-200"``, ``"sd"``, ``"solvency2"`` or ``"wang 0.3"``.
    goal : {"max_profit", "min_risk", "max_return", "max_eva"}, default "max_profit"
        What to make best. ``max_return`` is profit divided by risk. ``max_eva`` is profit less the cost of risk, and
        needs a ``cost_of_capital`` unless the measure is a distortion.
    limits : sequence of Limit, optional
        The bounds on the mix. There are no others but those in the lines' own terms, and that no scale is negative.
    covers : sequence of Cover, optional
        The quotes and treaties. Each one's share is chosen between its ``min_share`` and ``max_share``.
    cost_of_capital : float, optional
        The yearly return that you require on risk, from 0 to 1: 0.15 is 15%. Without it, the hurdle is used, which is
        the return that the book itself earns.
    capital : float, optional
        The surplus held today, in money, which gives the solvency ratio. ``sd``, ``semisd`` and ``variance`` need it to
        apply a cost of capital.
    stresses : sequence of Stress, optional
        What-ifs on the losses, under which today's plan and the optimum are also measured.
    robust : bool, default False
        Whether to judge each mix by its worst result, under any of the ``stresses`` or under none. The limits still
        apply to the unstressed figures.
    constraints : callable, optional
        A function from the cvxpy vector of scales, in the book's order, to a list of your own convex constraints, such
        as ``lambda scale: [scale[1] <= 2 * scale[0]]``.
    time_limit : float, optional
        The seconds after which the best so far is given, with the status ``"time_limit"``. By default, no limit.
    start : Mix, optional
        An earlier optimum of the same lines, such as the one before a limit or a loss ratio changed. The search is
        quicker the nearer that is, and its proof is the same. Of mixes that tie, it may give another. A search that is
        ``local`` runs as usual, and then goes on from the start if that meets the limits and is better.

    Returns
    -------
    Optimum
        The best mix, with today's plan, each limit's shadow price and the proven gap.

    Raises
    ------
    InputError
        If a setting cannot be used. ``epd`` and ``xtvar above`` cannot be optimised.
    InfeasibleError
        If no mix meets the limits.
    UnboundedError
        If the goal improves without end.
    SolverError
        If no answer passes its checks, or none is found in the time allowed.

    Examples
    --------
    B earns 3 and A earns 1, so premium moves to B until its bad year reaches the limit: 28 * 1.5 - 20 = 22.

    >>> import linemix as lm
    >>> book = lm.Book.from_scenarios([[0, 0], [0, 0], [0, 28], [36, 0]], premium={"A": 10, "B": 10})
    >>> held = lm.Limit("premium", min="current", max="current")
    >>> best = lm.optimise(book, risk="tvar 75%", limits=[held, lm.Limit("risk", max=22)])
    >>> best.scale.round(2).to_dict(), round(best.profit, 2), best.status
    ({'A': 0.5, 'B': 1.5}, 5.0, 'optimal')
    """
    settings = dict(locals())
    del settings["start"]
    return solve(Problem.of(**settings), start)


def solve(problem: Problem, start: Mix | None = None) -> Optimum:
    if start is not None:
        _check_start(start, problem.book)
        problem = problem.after(start.problem) if isinstance(start, Optimum) else problem
    with due_within(problem.time_limit):
        criterion = problem.criterion
        announce("Finding the best mix")
        # A stress that does not suit the book should fail here, not at some later look at the result.
        _ = problem.stressed
        search = search_for(problem, bounding=True)
        if start is not None:
            search = starting_from(search, start, locally=False)
        found = search.best(criterion, problem.bounds)
        if isinstance(search, ExactSearch):
            search.leave_trail()
        if start is not None and found.status == "local" and len(start.shares) == len(problem.covers):
            found = _no_worse_than(start, found, problem)
        return Optimum.of(problem, found)


def _no_worse_than(start: Mix, found: Found, problem: Problem) -> Found:
    """A local search goes on from a start that meets the limits and beats its own answer."""
    mix = problem.study.mix(start.scales, start.shares)

    def lead(other: Found) -> float:
        scores = [problem.criterion.score(problem.by_stress(each)) for each in (mix, other.mix)]
        return scores[0] - scores[1] - EXACT * abs(scores[0])

    if broken(problem.bounds, mix) or unmet(problem.constraints, mix) or not lead(found) > 0:
        return found
    again = going_on_from(search_for(problem), mix).best(problem.criterion, problem.bounds)
    found = min(found, again, key=lead)
    if lead(found) > 0:
        return replace(
            found, warnings=(*found.warnings, Decisive("The start meets the limits, and is better than this."))
        )
    return found


def _check_start(start: object, book: Book) -> None:
    if not isinstance(start, Mix):
        raise InputError(f"start must be an earlier result of optimise, not {type(start).__name__}. Or leave it out.")
    if list(start.study.book.terms.names) != list(book.terms.names):
        raise InputError("start is a mix of other lines, or of these in another order. Leave it out.")
