"""The efficient frontier, traced in one warm sweep."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from allocation.book import Book
from allocation.core.arrays import Floats
from allocation.core.deadline import Due, due_within
from allocation.core.errors import InputError, UnboundedError
from allocation.core.parallel import spread
from allocation.core.progress import announce, steps
from allocation.core.records import plain
from allocation.core.wording import figure, money, quoted
from allocation.reinsurance.cover import Cover
from frontiers.stretches import from_workers
from optimiser.exact.search import Found, Search
from optimiser.exact.sweep import under_each
from optimiser.optimum import Optimum
from optimiser.problem.fixed_prices import repriced
from optimiser.problem.goals import MAX_PROFIT, MIN_RISK
from optimiser.problem.limits.bounds import Bound, broken, risk_cap
from optimiser.problem.limits.limit import Constraints, Limit
from optimiser.problem.mix import Mix
from optimiser.problem.problem import Problem
from optimiser.problem.study import Position
from optimiser.ranking import SAME, Merit
from optimiser.searches import search_for

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_POINTS = 1000
#: Two local searches seldom end on the very same figure, so a lead of less than this part of the goal is not reported.
_WORTH_SAYING = 1e-3


@dataclass(frozen=True, eq=False, repr=False)
class Frontier:
    """The mixes that earn most at each level of risk, from ``frontier``.

    Attributes
    ----------
    points : list of Mix
        The mixes, from the least risk to the most profit.
    current : Mix
        Today's plan.
    status : {"optimal", "local", "time_limit"}
        The weakest of the points' statuses, as on an ``Optimum``.
    gap : float or None
        The largest of their proven relative distances to the best possible. None if any point has no proof.
    warnings : tuple of str
        What a reader of the figures should know, as sentences.
    """

    points: list[Mix]
    current: Mix
    status: str
    gap: float | None
    warnings: tuple[str, ...]

    def table(self) -> pd.DataFrame:
        """The points side by side.

        Returns
        -------
        pandas.DataFrame
            One row for each point: its ``risk``, ``profit`` and ``premium``, then each line's scale (1 is today's plan)
            and each cover's share (0 to 1).
        """
        names = [*self.current.scale.index, *self.current.covers]
        totals = ["risk", "profit", "premium"]
        columns = [*totals, *(f"{name} (scale)" if name in totals else name for name in names)]
        rows = [[mix.risk, mix.profit, mix.premium, *mix.scales, *mix.shares] for mix in self.points]
        return pd.DataFrame(rows, columns=columns).rename_axis("point")

    def plot(self, ax: Axes | None = None, *, unit: str | None = None) -> Axes:
        """Draw profit against risk, with today's plan marked.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, on a new figure.
        unit : str, optional
            The unit of money to name on the axes, such as a plan's ``unit``.

        Returns
        -------
        matplotlib.axes.Axes
            The Axes drawn on. ``.figure.savefig(path)`` saves the picture.
        """
        from frontiers.plots.frontier import plot_points

        return plot_points(self.points, ax, today=self.current, measure=str(self.current.study.measure), unit=unit)

    def to_dict(self) -> dict[str, Any]:
        """The frontier as plain data, for JSON.

        Returns
        -------
        dict
            ``current``, ``frontier`` (a list of mixes) and ``warnings``, as in ``linemix frontier --json``.
        """
        return {"current": self.current.to_dict(), "frontier": plain(checked(self)), "warnings": list(self.warnings)}

    def __repr__(self) -> str:
        first, last = self.points[0], self.points[-1]
        return (
            f"<Frontier: {len(self.points)} points, {first.study.measure} {figure(first.risk)} to {figure(last.risk)}>"
        )

    def _repr_html_(self) -> str:
        return self.table().to_html()


def frontier(
    book: Book,
    *,
    risk: str,
    limits: Iterable[Limit] = (),
    points: int = 25,
    covers: Iterable[Cover] = (),
    cost_of_capital: float | None = None,
    capital: float | None = None,
    constraints: Constraints | None = None,
    time_limit: float | None = None,
) -> Frontier:
    """The most profit at each level of risk, evenly spaced from the least risk to the most profit.

    Parameters
    ----------
    book : Book
        The lines and their losses.
    risk : str
        The measure of the year's total net loss (discounted losses plus expenses, less premium), such as
        ``"tvar 99%"``, ``"xtvar 1-in-200"``, ``"sd"``, ``"solvency2"`` or ``"wang 0.3"``.
    limits : sequence of Limit, optional
        The bounds on the mix. Those on the two axes themselves (total profit, and total risk by this measure) are left
        aside, and all others hold. If profit then has no end, the frontier stops at the limit on risk.
    points : int, default 25
        How many mixes to find, from 2 to 1,000. A point that another beats is dropped, which can leave fewer.
    covers : sequence of Cover, optional
        The quotes and treaties. Each one's share is chosen between its ``min_share`` and ``max_share``.
    cost_of_capital : float, optional
        The yearly return that you require on risk, from 0 to 1: 0.15 is 15%. Without it, the hurdle is used, which is
        the return that the book itself earns.
    capital : float, optional
        The surplus held today, in money, which gives the solvency ratio. ``sd``, ``semisd`` and ``variance`` need it to
        apply a cost of capital.
    constraints : callable, optional
        A function from the cvxpy vector of scales, in the book's order, to a list of your own convex constraints, such
        as ``lambda scale: [scale[1] <= 2 * scale[0]]``.
    time_limit : float, optional
        The seconds for the whole frontier, after which the points so far are given. By default, no limit.

    Returns
    -------
    Frontier
        The mixes, with today's plan.

    Raises
    ------
    InfeasibleError
        If no mix meets the limits.
    UnboundedError
        If profit rises, or risk falls, without end.
    SolverError
        If no answer passes its checks, or none is found in the time allowed.

    Examples
    --------
    At a fixed premium, the risk is least when the lines' bad years cost the same, and the profit is most with B alone:

    >>> import linemix as lm
    >>> book = lm.Book.from_scenarios([[0, 0], [0, 0], [0, 28], [36, 0]], premium={"A": 10, "B": 10})
    >>> held = lm.Limit("premium", min="current", max="current")
    >>> found = lm.frontier(book, risk="tvar 75%", limits=[held], points=3)
    >>> [(round(mix.risk, 2), round(mix.profit, 3)) for mix in found.points]
    [(11.5, 4.25), (23.75, 5.125), (36.0, 6.0)]
    """
    settings = dict(locals())
    del settings["points"]
    return trace(Problem.of(**settings), points)


def checked(curve: Frontier) -> list[dict[str, Any]]:
    """Each point's figures and tables, which ``plain`` makes into what JSON can hold."""
    return spread("Checking each point of the frontier", lambda each: curve.points[each]._parts(), len(curve.points))


def trace(problem: Problem, points: int) -> Frontier:
    if not (isinstance(points, int | np.integer) and 2 <= points <= MOST_POINTS):
        raise InputError(f"A frontier has from 2 to {MOST_POINTS:,} points, not {points!r}.")
    with due_within(problem.time_limit):
        problem.study.require_optimisable(problem.study.measure)
        return _sweep(replace(problem, stresses=(), robust=False) if problem.stresses else problem, points)


def _sweep(problem: Problem, points: int) -> Frontier:
    due = Due.within(problem.time_limit)
    study, search = problem.study, search_for(problem, due=due)
    on_axes = [bound for bound in problem.bounds if bound.on_the_frontier_axes(study)]
    bounds = [bound for bound in problem.bounds if bound not in on_axes]
    announce("Finding the ends of the frontier")
    top, notes = _most_profit(search, bounds, [bound for bound in on_axes if bound.kind.on_risk])
    found, cut_short = [search.best(MIN_RISK, bounds)], False
    least, most = found[0].mix.risk, top.mix.risk
    if top.mix.basis_risk - found[0].mix.basis_risk > 1e-6 * study.size:
        levels = np.linspace(least, most, points)[1:-1].tolist()
        # A local search owes its answers to its neighbours' peaks, so only a proven frontier can be cut up.
        proven = top.status == found[0].status == "optimal"
        elsewhere = from_workers(problem, bounds, levels, due) if proven else {}
        caps = [risk_cap(study, level) for level in levels if level not in elsewhere]
        answers = under_each(search, bounds, caps)
        for _ in steps("Tracing the frontier", caps):
            if cut_short := found[-1].status == "time_limit" or due.left <= 0:
                break
            found.append(next(answers))
        found += [elsewhere[level] for level in levels if level in elsewhere]
    found.append(top)
    statuses = {each.status for each in found}
    status = "time_limit" if cut_short or "time_limit" in statuses else "local" if "local" in statuses else "optimal"
    if status == "time_limit":
        notes.append("Time ran out, so the frontier has fewer points, and they may lie below the true one.")
    else:
        notes += [note for each in found for note in each.warnings]
    gaps = [each.gap for each in found if each.gap is not None]
    today = Mix.at(study.today)
    mixes = _undominated([Mix.at(each.mix) for each in found], study.size)
    leaning = _on_fixed_prices(mixes) if problem.covers else []
    warnings = tuple(dict.fromkeys([*leaning, *today.warnings, *problem.warnings, *notes]))
    return Frontier(mixes, today, status, max(gaps) if len(gaps) == len(found) else None, warnings)


def best_point(curve: Frontier, problem: Problem) -> tuple[Floats, Floats] | None:
    """The scales and shares of the point that is best by the problem's goal, among those within all its limits."""
    # The frontier runs past the limits on its two axes.
    allowed = (mix for mix in curve.points if not broken(problem.bounds, mix))
    best = max(allowed, key=partial(_merit, problem), default=None)
    return None if best is None else (best.scales, best.shares)


def missed_by(best: Optimum, point: tuple[Floats, Floats] | None) -> list[str]:
    """A warning, if the search for the optimum missed the frontier's ``best_point``."""
    if best.status == "optimal" or point is None:
        return []
    rival = best.study.mix(*point)
    *kind, score = _merit(best.problem, best)
    if _merit(best.problem, rival) <= (*kind, score + max(_WORTH_SAYING * abs(score), SAME)):
        return []
    return [
        "The optimum is not proven best, and the search missed a better mix: the frontier's point with a profit of "
        f"{money(rival.profit)} meets every limit. Look at that point before you act on the advice."
    ]


def _merit(problem: Problem, mix: Position) -> tuple[float, ...]:
    return Merit.of(problem.criterion, problem.by_stress(mix)).order


def _on_fixed_prices(mixes: list[Mix]) -> list[str]:
    """A warning, if any point would earn less with its fixed-price layers repriced."""
    again = (repriced([mix], MAX_PROFIT, (), "It") for mix in steps("Repricing each point", mixes))
    leaning = [each for each in again if each and each.warning]
    if not leaning:
        return []
    layers = quoted(dict.fromkeys(name for each in leaning for name in each.prices))
    most = max(each.quoted_gain - each.gain for each in leaning)
    return [
        f"The frontier leans on fixed prices at {len(leaning)} of its {len(mixes)} points. With {layers} repriced at "
        f"today's rate on subject premium, profit there is up to {money(most)} lower. Give each such layer a rate in "
        "place of its price."
    ]


def _most_profit(search: Search, bounds: list[Bound], on_risk: list[Bound]) -> tuple[Found, list[str]]:
    try:
        return search.best(MAX_PROFIT, bounds), []
    except UnboundedError:
        if not on_risk:
            raise
    note = "Profit has no end without the limit on risk, so the frontier stops at that limit."
    return search.best(MAX_PROFIT, [*bounds, *on_risk]), [note]


def _undominated(mixes: list[Mix], size: float) -> list[Mix]:
    kept: list[Mix] = []
    for mix in sorted(mixes, key=lambda each: each.risk):
        if kept and mix.profit <= kept[-1].profit + 1e-8 * size:
            continue
        if kept and mix.basis_risk <= kept[-1].basis_risk + 1e-7 * size:
            kept.pop()
        kept.append(mix)
    return kept
