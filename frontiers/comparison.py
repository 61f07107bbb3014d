"""Options side by side with today's plan, the gross book and the optimum."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from time import monotonic
from typing import Any

import numpy as np

from allocation.book import Book
from allocation.core.errors import LinemixError
from allocation.core.progress import steps
from allocation.core.wording import quoted
from allocation.reinsurance.account import Account
from allocation.reinsurance.cover import Cover
from frontiers.alternatives import CEDED, Alternative, Comparison
from frontiers.distance import Distance, Distances, distances
from optimiser.optimum import Optimum
from optimiser.problem.fixed_prices import Repriced, repriced, unpaid_growth
from optimiser.problem.goals import Goal, parse_goal
from optimiser.problem.limits.limit import Constraints, Limit
from optimiser.problem.option import GROSS, OPTIMUM, RESERVED, TODAY, Option, distinct_options
from optimiser.problem.problem import Problem
from optimiser.problem.stress import Stress
from optimiser.problem.study import Position, Study
from optimiser.problem.tails import added_beyond
from optimiser.questions import solve
from optimiser.ranking import SAME, Merit, breaches, ranks


def compare(
    book: Book,
    *,
    options: Iterable[Option] = (),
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
) -> Comparison:
    """Set whole proposals beside today's plan, the gross book and the optimum, and name the best.

    The options are compared even if the plan has no optimum. A warning then says why it has none.

    Parameters
    ----------
    book : Book
        The lines and their losses.
    options : sequence of Option, optional
        The proposals.
    risk : str
        The measure of the year's total net loss (discounted losses plus expenses, less premium), such as
        ``"tvar 99%"``, ``"xtvar 1-in-200"``, ``"sd"``, ``"solvency2"`` or ``"wang 0.3"``.
    goal : {"max_profit", "min_risk", "max_return", "max_eva"}, default "max_profit"
        What the options are ranked by, and the optimum makes best. A tie goes to more profit, and then to less risk.
    limits : sequence of Limit, optional
        The bounds on the mix. An option that breaks one is shown, but cannot be the best.
    covers : sequence of Cover, optional
        The quotes and treaties of all the options. The optimum chooses among them one by one.
    cost_of_capital : float, optional
        The yearly return that you require on risk, from 0 to 1: 0.15 is 15%. With it, each mix has an ``eva``.
    capital : float, optional
        The surplus held today, in money, which gives the solvency ratio. ``sd``, ``semisd`` and ``variance`` need it to
        apply a cost of capital.
    stresses : sequence of Stress, optional
        What-ifs on the losses, for ``robust``.
    robust : bool, default False
        Whether to judge each mix by its worst result, under any of the ``stresses`` or under none. The limits and the
        frontier still apply to the unstressed figures.
    constraints : callable, optional
        A function from the cvxpy vector of scales, in the book's order, to a list of your own convex constraints. One
        with variables of its own binds the optimum, but is not checked on the options.
    time_limit : float, optional
        The seconds for the optimum and then the distances from the frontier. By default, no limit.

    Returns
    -------
    Comparison
        Each mix with the limits that it breaks and its distance from the frontier, and the best option.

    Raises
    ------
    InputError
        If a setting cannot be used, or an option does not suit the book or the covers.

    Examples
    --------
    More of B earns most, but takes the risk to 28 * 1.5 - 25 = 17, which is above today's 16:

    >>> import linemix as lm
    >>> book = lm.Book.from_scenarios([[0, 0], [0, 0], [0, 28], [36, 0]], premium={"A": 10, "B": 10})
    >>> options = [lm.Option("Bold", change={"B": "+50%"}), lm.Option("Mild", change={"B": "+20%"})]
    >>> found = lm.compare(book, options=options, risk="tvar 75%", limits=[lm.Limit("risk", max="current")])
    >>> found.best_option, found.options["Bold"].breaks
    ('Mild', ['risk'])
    """
    settings, start = dict(locals()), monotonic()
    del settings["options"]
    proposals = Proposals.of(Problem.of(**settings), options)
    optimum, notes = None, []
    try:
        optimum = solve(proposals.problem)
    except LinemixError as error:
        notes.append(f"There is no optimum to set beside the options. {error}")
    left = None if time_limit is None else time_limit - (monotonic() - start)
    comparison = proposals.beside(optimum, left)
    return replace(comparison, warnings=(*notes, *comparison.warnings))


@dataclass(frozen=True, eq=False)
class Proposals:
    """The options as mixes, with what each breaks. Whatever is wrong with them shows here, before any solving."""

    problem: Problem
    goal: Goal
    mixes: dict[str, Position]
    breaks: dict[str, list[str]]
    merits: dict[str, Merit]

    @classmethod
    def of(cls, problem: Problem, options: Iterable[Option]) -> "Proposals":
        study = problem.study
        mixes = {TODAY: study.today}
        if problem.covers:
            mixes[GROSS] = study.mix(study.today.scales, np.zeros(len(problem.covers)))
        for option in distinct_options(options):
            mixes[option.name] = study.mix(option.scales(study.book.terms), option.shares(study.programme))
        # The problem's own criterion would refuse a measure that can be compared, but not optimised.
        proposals = cls(problem, parse_goal(problem.goal, study), {}, {}, {})
        _ = problem.stressed
        for name, mix in steps("Valuing each option", list(mixes.items())):
            proposals = proposals._with(name, mix)
        return proposals

    def _with(self, name: str, mix: Position) -> "Proposals":
        problem = self.problem
        return replace(
            self,
            mixes=self.mixes | {name: mix},
            breaks=self.breaks | {name: breaches(mix, problem.bounds, problem.constraints)},
            merits=self.merits | {name: Merit.of(self.goal, problem.by_stress(mix))},
        )

    def beside(self, optimum: Optimum | None, seconds: float | None, frontier: Sequence[Position] = ()) -> Comparison:
        """The comparison. ``seconds`` are what is left for the distances, and ``frontier`` any points known of it."""
        every = self if optimum is None else self._with(OPTIMUM, optimum)
        apart = every._distances(seconds, frontier)
        places = ranks({name: merit for name, merit in every.merits.items() if not every.breaks[name]})
        options = {
            name: every._alternative(name, places.get(name), apart.by_name.get(name, Distance()))
            for name in every.mixes
        }
        best = min((name for name in places if name not in RESERVED), key=places.__getitem__, default=None)
        inherited = optimum.warnings if optimum else (*options[TODAY].warnings, *self.problem.warnings)
        own = [*every._on_prices(options, best), *every._warnings(places, best)]
        warnings = dict.fromkeys([*inherited, *own, *every._on_the_optimum(optimum, places), *apart.warnings])
        return Comparison(options, best, self.goal.name, optimum, apart.status, tuple(warnings), self.problem.bounds)

    def _distances(self, seconds: float | None, frontier: Sequence[Position]) -> Distances:
        if seconds is not None and seconds <= 0:
            note = "There are no distances from the frontier. Time ran out before them. Allow more with --time-limit."
            return Distances({}, "time_limit", [note])
        return distances(replace(self.problem, time_limit=seconds), self.mixes, frontier)

    def _alternative(self, name: str, rank: int | None, distance: Distance) -> Alternative:
        mix = self.mixes[name]
        figures: dict[str, Any] = vars(distance) | _ceded(mix)
        return Alternative(
            *(mix.study, mix.scales, mix.shares, mix.dual_weights, mix.known),
            spend=mix.study.programme.spent(mix.scales, mix.shares) if len(mix.shares) else 0.0,
            eva=parse_goal("max_eva", mix.study).score([mix]) if self._has_eva(mix.study) else None,
            score=self.merits[name].score,
            breaks=self.breaks[name],
            rank=rank,
            repriced=self._repriced(name),
            **figures,
        )

    def _repriced(self, name: str) -> Repriced | None:
        mix, problem = self.mixes[name], self.problem
        if isinstance(mix, Optimum):
            return mix.repriced
        if not problem.covers:
            return None
        return repriced(problem.by_stress(mix), self.goal, problem.bounds, f"The option '{name}'")

    def _on_prices(self, options: dict[str, Alternative], best: str | None) -> Iterator[str]:
        """The options that lean on a fixed price, and whether the choice among them does."""
        yield from (mix.repriced.warning for mix in options.values() if mix.repriced and mix.repriced.warning)
        for name, mix in options.items():
            if self.problem.covers and name not in RESERVED:
                said = unpaid_growth(
                    self.problem.by_stress(self.mixes[name]), self.goal, f"The option '{name}'", mix.repriced
                )
                yield from [said] if said else []
        per_gain = 1.0 if self.goal.objective is None else 1 / self.problem.study.size
        merits = {}
        for name, mix in options.items():
            if name in RESERVED or mix.breaks or (mix.repriced and mix.repriced.breaks):
                continue
            merit = self.merits[name]
            if mix.repriced and merit.score is not None:
                change = float(np.nan_to_num(mix.repriced.gain - mix.repriced.quoted_gain)) * per_gain
                merit = merit._replace(order=(*merit.order[:-1], merit.order[-1] + change))
            merits[name] = merit
        places = ranks(merits)
        if best and places and places.get(best) != 1:
            leader = min(places, key=places.__getitem__)
            yield f"With fixed-price layers repriced at today's rates, the best option is '{leader}', not '{best}'."

    def _has_eva(self, study: Study) -> bool:
        """A distortion is a price, so it has its charge for risk within it."""
        if study.measure.is_price:
            return study.cost_of_capital is not None or self.goal.name == "max_eva"
        return study.stated_rate is not None

    def _warnings(self, places: dict[str, int], best: str | None) -> Iterator[str]:
        study, own = self.problem.study, [name for name in self.mixes if name not in RESERVED]
        if study.cost_of_capital is not None and not self._has_eva(study):
            yield (
                f"The options have no profit after the cost of risk: with {study.measure} that needs capital (the "
                "surplus held today), and a risk above 0 today."
            )
        if self.problem.constraints is not None:
            yield "Any of your own constraints that has variables of its own is not checked on the options."
        if unrated := [name for name in own if name in places and self.merits[name].score is None]:
            yield (
                f"There is no return on risk for {quoted(unrated)}. A profit at a risk of 0 or less ranks above any "
                "return, and a loss ranks below; each of those goes by its profit."
            )
        if best:
            yield from added_beyond(self.mixes[best], f"The option '{best}'")
        if best and (level := [name for name in own if name != best and places.get(name) == places[best]]):
            yield f"'{best}' ties with {quoted(level)}, and is named the best option only because it is listed first."

    def _on_the_optimum(self, optimum: Optimum | None, places: dict[str, int]) -> Iterator[str]:
        if optimum is None:
            return
        better = [name for name in places if self.merits[name].beats(self.merits[OPTIMUM], on_ties=False)]
        if better and optimum.status != "optimal":
            yield f"The optimum is not proven best, and the search missed a better mix: {quoted(better)}."
        chosen, placed = optimum.shares, optimum.study.programme.placed
        offered = [mix.shares for name, mix in self.mixes.items() if name != OPTIMUM]
        rivals = any(not np.array_equal(mix.shares, placed) for name, mix in self.mixes.items() if name not in RESERVED)
        if rivals and not any(np.allclose(chosen, shares, rtol=0, atol=100 * SAME) for shares in offered):
            yield (
                "The optimum picks covers one by one, and its programme is a mixture that nobody offered. Ask whether "
                "those covers can be had at these prices outside their options."
            )


def _ceded(mix: Position) -> dict[str, float]:
    if not mix.shares.any():
        return dict.fromkeys(CEDED, 0.0)
    entries = Account(mix.study.programme, mix.scales, mix.shares).by_cover.sum()
    return {name: 0.0 + sign * float(entries[entry]) for name, (entry, sign) in CEDED.items()}
