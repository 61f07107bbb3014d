"""The search for mix and covers where the problem is not convex: climbs from several starts."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property

import numpy as np

from allocation.arrays import Floats
from allocation.errors import InfeasibleError, InputError, LinemixError, SolverError, UnboundedError
from allocation.losses import Weights
from allocation.progress import announce
from allocation.reinsurance.programme import OVERLAP_SLACK
from allocation.wording import figure, listing
from optimiser import conflicts
from optimiser.bounds import Bound, broken
from optimiser.goals import Goal
from optimiser.problem import Aim, Solution
from optimiser.reasons import Reasons, explain
from optimiser.reinsurance.climb import Climb
from optimiser.reinsurance.region import Region
from optimiser.reinsurance.tangent import Question, Tangent
from optimiser.rules import Premium
from optimiser.search import Found
from optimiser.statement import Constraints

_LOCAL = (
    "Recoveries are not linear in these choices, so the answer is the best of several local searches: its figures are "
    "exact and it meets every limit, but it is not proven best."
)
#: How many covers are each tried the other way from the best point.
_MOST_SWITCHES = 8


@dataclass(frozen=True, eq=False)
class LocalSearch:
    """It remembers its answers, so that each point of a frontier starts from its neighbours."""

    region: Region
    constraints: Constraints | None
    deadline: float
    _answers: dict[str, list[Floats]] = field(default_factory=dict, init=False)
    _alone: dict[int, Floats] = field(default_factory=dict, init=False)

    def best(self, goal: Goal, bounds: Sequence[Bound]) -> Found:
        question = Question(goal, bounds, self.constraints, self.deadline)
        climbs = self._explore(question)
        winner, notes = _winner(climbs), [_LOCAL]
        finished = all(climb.finished for climb in climbs)
        if winner is None or winner.best is None:
            if not finished:
                raise SolverError("No mix that meets every limit was found within the time limit. Allow more time.")
            raise self._infeasible(question, climbs)
        peak = winner.best
        if goal.aim is None and finished:
            _require_meaning(climbs)
        if winner.runaways:
            peak = self._at_todays_size(peak, winner.runaways)
            notes.append("No limit sets the book's size, and growing it gains nothing, so today's premium is the most.")
        self._answers.setdefault(goal.name, []).append(peak.point)
        if not finished:
            note = "Time ran out. This is the best mix found so far: it meets every limit, but is not proven best."
            return Found(peak.views[0], "time_limit", None, lambda: Reasons.unpriced(bounds, peak.views[0]), (note,))
        return _explained(Tangent(question, self.region, peak.point), tuple(notes))

    def _explore(self, question: Question) -> list[Climb]:
        climbs: list[Climb] = []
        peaks: list[Tangent] = []

        def climb(point: Floats, region: Region = self.region) -> Climb:
            announce("Searching from several starts", len(climbs))
            everywhere = region is self.region
            climbs.append(Climb(Tangent(question, region, point)).run(peaks if everywhere else ()))
            if everywhere and climbs[-1].best is not None:
                peaks.append(climbs[-1].best)
            return climbs[-1]

        earlier = self._answers.get(question.goal.name, [])
        neighbours = [*earlier[:1], *earlier[1:][-1:]] if earlier else []
        for point in reversed(neighbours):
            climb(point)
        for place, (region, start) in enumerate(self._one_choice_at_a_time()):
            alone = climb(self._alone.get(place, start) if earlier else start, region)
            self._alone[place] = (alone.best or alone.here).point
            if alone.entered and (not earlier or _winner(climbs) in (alone, None)):
                climb(self._alone[place])
        if not earlier or _winner(climbs) is None:
            for point in self._far_starts():
                climb(point)
        if (leader := _winner(climbs)) and leader.best and not leader.runaways:
            for point, region in self._switches(leader.best.point):
                if (switched := climb(point, region)).best and (not earlier or _winner(climbs) is switched):
                    climb(switched.best.point)
        return climbs

    @cached_property
    def _today(self) -> Floats:
        """Today's mix, with the covers as near to their placing as their ranges allow."""
        return self._towards(np.concatenate([self.region.studies[0].today.scales, self.region.programme.placed]))

    def _towards(self, wanted: Floats, first: int = 0) -> Floats:
        """The wanted point, with each share in turn raised from its least as far as the others leave room."""
        region = self.region
        point = np.where(region.is_share, region.lower, np.clip(wanted, region.lower, region.upper))
        for column in sorted(np.flatnonzero(region.is_share & region.free).tolist(), key=lambda each: each != first):
            index, shares = column - int((~region.is_share).sum()), region.split(point)[1]
            rows = [overlap.row(shares) for overlap in region.programme.overlaps if index in overlap.members]
            room = min([1.0, *((most - row @ shares) / row[index] for row, most in rows if row[index] > 0)])
            share = min(wanted[column], region.upper[column], point[column] + room)
            if region.whole[column]:
                share = region.upper[column] * (share >= region.upper[column] - OVERLAP_SLACK)
            point[column] = max(share, point[column])
        return point

    def _one_choice_at_a_time(self) -> Iterator[tuple[Region, Floats]]:
        """The covers alone on today's mix; the mix alone under the covers as placed; and under the least cover."""
        region, today = self.region, self._today
        least = np.where(region.is_share, region.lower, today)
        yield region.holding(~region.is_share, today), today
        if region.free[~region.is_share].any():
            yield region.holding(region.is_share, today), today
            if not np.array_equal(least, today):
                yield region.holding(region.is_share, least), least

    def _far_starts(self) -> Iterator[Floats]:
        """The least cover and the most, with the protected lines as they are, much larger and much smaller."""
        region = self.region
        protected = region.programme.stack.lines.any(axis=0)
        starts = [np.where(region.is_share, region.lower, self._today)]
        for factor in (1.0, 2.0, 0.4):
            scale = np.where(protected, factor, 1 / factor)
            starts.append(self._towards(np.concatenate([scale, region.split(region.upper)[1]])))
        yield from np.unique(starts, axis=0)

    def _switches(self, point: Floats) -> Iterator[tuple[Floats, Region]]:
        """The point with one cover held the other way, for those whose small moves say little about large ones."""
        region = self.region
        for column in np.flatnonzero(region.whole | region.inuring)[:_MOST_SWITCHES].tolist():
            this = np.arange(len(point)) == column
            bought = 2 * point[column] > region.lower[column] + region.upper[column]
            start = self._towards(np.where(this, region.lower if bought else region.upper, point), first=column)
            yield start, region.holding(this, start)

    def _at_todays_size(self, runaway: Tangent, lines: list[int]) -> Tangent:
        """Where size makes no difference to the goal, today's is kept. Otherwise the plan is unbounded."""
        study, question = self.region.studies[0], runaway.question
        terms = study.book.terms
        held = Bound("premium", Premium(terms, None, study.measure), max=float(terms.premium.sum()))
        if question.goal.aim is None:
            winner = _winner(self._explore(replace(question, bounds=[*question.bounds, held])))
            if winner and winner.best and winner.best.rank >= runaway.rank * (1 - 1e-6):
                return winner.best
        names = [terms.names[line] for line in lines]
        raise UnboundedError(
            f"The plan is unbounded: {question.goal.name} keeps improving with more of {listing(names)}. "
            "Add a limit on premium, on change or on risk, or give those lines a max_change.",
            names,
        )

    def _infeasible(self, question: Question, climbs: list[Climb]) -> LinemixError:
        """The conflict, as the linear model shows it at the point that came nearest to the limits."""
        entered = [climb.here for climb in climbs if climb.entered]
        point = min(entered, key=lambda here: here.breach).point if entered else self._today
        nearest = Tangent(question if entered else replace(question, bounds=question.on_mix), self.region, point)
        bounds, study = nearest.question.bounds, self.region.studies[0]
        caveat = "\nThe search over mix and covers is local, so this is its finding, not a proof." * bool(entered)
        for radius in (np.inf, 1e-4) if entered else (np.inf,):
            if (problem := nearest.within(radius)).solve(Aim(), bounds) is None:
                error = conflicts.explain(
                    problem, bounds, lambda each: study.mix(*nearest.model.decode(each)), self.constraints is not None
                )
                return InfeasibleError(f"{error}{caveat}", error.conflict)
        names = [bound.limit for bound in broken(question.bounds, nearest.views[0])]
        return InfeasibleError(f"No mix was found that meets {listing(map(repr, names))}. Loosen it.{caveat}", names)


def _winner(climbs: list[Climb]) -> Climb | None:
    ranks = {climb: climb.best.rank for climb in climbs if climb.best is not None}
    return max(ranks, key=ranks.__getitem__, default=None)


def _require_meaning(climbs: list[Climb]) -> None:
    """A return needs some mix that makes a profit, and none that does so without risk."""
    mixes = [climb.best.views[0] for climb in climbs if climb.best is not None]
    if max(mix.profit for mix in mixes) <= 1e-9 * mixes[0].study.size:
        raise InputError(
            "The goal max_return has no meaning here: every mix found within the limits loses money, or at best breaks "
            "even. Use min_risk or max_profit."
        )
    for mix in mixes:
        if mix.profit > 1e-6 * mix.study.size and mix.basis_risk <= 1e-6 * mix.profit:
            raise UnboundedError(
                f"The goal max_return has no meaning here: with its covers, a mix earns {figure(mix.profit)} at a risk "
                "of zero or less. Use min_risk or max_eva, or a measure from the mean such as xtvar."
            )


def _explained(peak: Tangent, notes: tuple[str, ...]) -> Found:
    """Shadow prices and tail weights come from the linear model at the peak, when they are asked for."""
    goal, bounds = peak.question.goal, peak.question.bounds

    @cache
    def solution() -> Solution | None:
        return peak.within(0.01).solve(peak.aim, bounds)

    def weights() -> Weights | None:
        solved = solution()
        return solved.weights() if solved and solved.weights else None

    def reasons() -> Reasons:
        solved = solution()
        return explain(peak.problem, peak.aim, bounds, solved, mix, goal) if solved else Reasons.unpriced(bounds, mix)

    mix = peak.views[0].with_weights(weights)
    return Found(mix, "local", None, reasons, notes)
