"""Options side by side with today's plan, the gross book and the optimum."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from html import escape
from time import monotonic
from typing import Any

import numpy as np
import pandas as pd

from allocation.book import Book
from allocation.core.errors import LinemixError
from allocation.core.progress import steps
from allocation.core.records import plain
from allocation.reinsurance.account import Account
from allocation.reinsurance.cover import Cover
from frontiers.distance import Distance, Distances, distances, quoted
from optimiser.optimum import Optimum
from optimiser.problem.fixed_prices import Repriced, repriced, unpaid_growth
from optimiser.problem.goals import Goal, parse_goal
from optimiser.problem.limits.bounds import Bound, broken
from optimiser.problem.limits.limit import Constraints, Limit
from optimiser.problem.mix import Mix
from optimiser.problem.option import GROSS, OPTIMUM, RESERVED, TODAY, Option, distinct_options
from optimiser.problem.problem import Problem
from optimiser.problem.stress import Stress
from optimiser.problem.study import Position, Study
from optimiser.questions import solve
from optimiser.ranking import SAME, Merit, breaches, ranks

_FIGURES = ("spend", "eva", "score", "rank", "profit_forgone", "risk_to_shed", "beyond_frontier", "breaks")
#: What passes to and from the reinsurers, each with its entry in the account and the sign that makes it positive.
_CEDED = {
    "ceded_premium": ("premium", -1),
    "reinstatement_premium": ("reinstatement_premium", -1),
    "commission": ("commission", 1),
    "recoveries": ("losses", 1),
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Alternative(Mix):
    """One mix in a ``Comparison``. It has all that a ``Mix`` has.

    Attributes
    ----------
    spend : float
        What its covers cost at the outset.
    eva : float or None
        Its profit less the cost of its risk, before any stress. None without a ``cost_of_capital``.
    score : float or None
        The goal's figure: its profit, risk, return on risk or ``eva``. With ``robust``, that is in the worst case.
        A return is None unless both profit and risk are above 0.
    breaks : list of str
        The names of the limits that it breaks, and of the lines' and covers' own terms, such as ``"min_share of Cat"``.
    rank : int or None
        Its place by the goal, from 1, among the mixes that break nothing.
    profit_forgone : float or None
        The frontier's profit at this mix's risk, less its own.
    risk_to_shed : float or None
        Its risk, less the frontier's at this mix's profit. Each distance is None if the frontier has no such point.
    beyond_frontier : bool
        Whether it does better than the frontier, which it can only by breaking a limit. Its distances are then
        negative or None.
    ceded_premium : float
        The premium of all its covers at the outset, before commission.
    reinstatement_premium, commission, recoveries : float
        Their expected amounts for the year. Recoveries are undiscounted.
    repriced : Repriced or None
        Its figures with the fixed-price layers at today's rates, if it changes what is under any.
    """

    spend: float
    eva: float | None
    score: float | None
    breaks: list[str]
    rank: int | None
    profit_forgone: float | None
    risk_to_shed: float | None
    beyond_frontier: bool
    ceded_premium: float
    reinstatement_premium: float
    commission: float
    recoveries: float
    repriced: Repriced | None

    def to_dict(self) -> dict[str, Any]:
        """The mix as plain data, for JSON.

        Returns
        -------
        dict
            What any mix gives, and the attributes above.
        """
        own = {key: getattr(self, key) for key in (*_FIGURES, *_CEDED)}
        return super().to_dict() | dict(plain(own | {"repriced": asdict(self.repriced) if self.repriced else None}))


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """The options beside today's plan, the gross book and the optimum, from ``compare``.

    Attributes
    ----------
    options : dict of str to Alternative
        By name: ``Today``, ``Gross`` if there are covers, your options, and ``Optimum`` if there is one.
    best_option : str or None
        The name of your option that is best by the goal and breaks no limit, if any.
    goal : str
        The goal's name, such as ``"max_profit"``.
    current : Mix
        Today's plan.
    optimum : Optimum or None
        The best mix, with its status and shadow prices. Where there is none, a warning says why.
    distance_status : {"optimal", "local", "time_limit"} or None
        Whether the distances from the frontier are proven. If not, the true ones may be larger. None if there is no
        frontier.
    limits : pandas.DataFrame
        A row for each limit, and for each line of a limit on each, with a column for each mix's figure.
    warnings : tuple of str
        What a reader of the figures should know, as sentences.
    """

    options: dict[str, Alternative]
    best_option: str | None
    goal: str
    optimum: Optimum | None
    distance_status: str | None
    warnings: tuple[str, ...]
    bounds: Sequence[Bound]

    @property
    def current(self) -> Mix:
        """Today's plan."""
        return Mix.at(self.options[TODAY])

    @property
    def limits(self) -> pd.DataFrame:
        """Each limit's figure in each mix."""
        rows = [[bound.kind.value(mix) for mix in self.options.values()] for bound in self.bounds]
        names = pd.Index([bound.name for bound in self.bounds], name="name")
        return pd.DataFrame(rows, index=names, columns=list(self.options), dtype=float)

    def table(self) -> pd.DataFrame:
        """The mixes side by side.

        Returns
        -------
        pandas.DataFrame
            A row a mix: its ``premium``, ``profit`` and ``risk``, and then the figures of an ``Alternative``.
        """
        columns = ["premium", "profit", "risk", *_FIGURES, *_CEDED]
        rows = [[getattr(mix, column) for column in columns] for mix in self.options.values()]
        table = pd.DataFrame(rows, index=pd.Index(self.options, name="option"), columns=columns)
        return table.astype(
            dict.fromkeys(("eva", "score", "profit_forgone", "risk_to_shed"), float) | {"rank": "Int64"}
        )

    def to_dict(self) -> dict[str, Any]:
        """The comparison as plain data, for JSON.

        Returns
        -------
        dict
            ``options``, ``best_option``, ``option_limits``, ``distance_status``, ``goal`` and ``warnings``, as in
            ``linemix compare --json``.
        """
        mixes = steps("Checking each option", list(self.options.items()))
        return {
            "options": {name: mix.to_dict() for name, mix in mixes},
            "best_option": self.best_option,
            "option_limits": plain([self._limit(bound) for bound in self.bounds]),
            "distance_status": self.distance_status,
            "goal": self.goal,
            "warnings": list(self.warnings),
        }

    def _limit(self, bound: Bound) -> dict[str, Any]:
        kind = bound.kind
        return {
            "name": bound.name,
            "limit": bound.limit,
            "on": kind.on,
            "line": bound.line,
            "measure": str(kind.measure) if kind.on_risk else None,
            "min": bound.min,
            "max": bound.max,
            "figures": {name: kind.value(mix) for name, mix in self.options.items()},
            "broken_by": [name for name, mix in self.options.items() if broken([bound], mix)],
        }

    def __repr__(self) -> str:
        best = "no option within the limits" if self.best_option is None else f"'{self.best_option}' is the best option"
        return f"<Comparison by {self.goal}: {best}>"

    def _repr_html_(self) -> str:
        notes = "".join(f"<p>{escape(note)}</p>" for note in self.warnings)
        return f"<p><b>{escape(repr(self)[1:-1])}</b></p>{self.table().to_html(na_rep='')}{notes}"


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
        The yearly return that risk must earn, from 0 to 1: 0.15 is 15%. With it, each mix has an ``eva``.
    capital : float, optional
        The surplus held today, in money. ``sd``, ``semisd`` and ``variance`` need it to apply a cost of capital.
    stresses : sequence of Stress, optional
        Other views of the losses, for ``robust``.
    robust : bool, default False
        Whether to take the goal in the worst of the plan as it stands and the ``stresses``. The limits and the
        frontier still apply to the plan as it stands.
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
        stressed = [study.mix(mix.scales, mix.shares) for study in problem.studies[1:]]
        return replace(
            self,
            mixes=self.mixes | {name: mix},
            breaks=self.breaks | {name: breaches(mix, problem.bounds, problem.constraints)},
            merits=self.merits | {name: Merit.of(self.goal, [mix, *stressed])},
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
            spend=mix.study.programme.spend(mix.scales, mix.shares)[0] if len(mix.shares) else 0.0,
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
        return repriced(self._by_stress(mix), self.goal, problem.bounds, f"The option '{name}'")

    def _by_stress(self, mix: Position) -> list[Position]:
        return [mix, *(study.mix(mix.scales, mix.shares) for study in self.problem.studies[1:])]

    def _on_prices(self, options: dict[str, Alternative], best: str | None) -> Iterator[str]:
        """The options that lean on a fixed price, and whether the choice among them does."""
        yield from (mix.repriced.warning for mix in options.values() if mix.repriced and mix.repriced.warning)
        for name, mix in options.items():
            if self.problem.covers and name not in RESERVED:
                said = unpaid_growth(self._by_stress(mix), self.goal, f"The option '{name}'", mix.repriced)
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
        return dict.fromkeys(_CEDED, 0.0)
    entries = Account(mix.study.programme, mix.scales, mix.shares).by_cover.sum()
    return {name: 0.0 + sign * float(entries[entry]) for name, (entry, sign) in _CEDED.items()}
