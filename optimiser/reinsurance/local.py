"""The search for mix and covers where the problem is not convex: climbs from several starts."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache

from allocation.arrays import Floats
from allocation.errors import SolverError, UnboundedError
from allocation.losses import Weights
from allocation.progress import announce
from allocation.wording import listing
from optimiser.bounds import Bound
from optimiser.goals import Goal
from optimiser.problem import Solution
from optimiser.reasons import Reasons, explain
from optimiser.reinsurance import starts
from optimiser.reinsurance.climb import Climb
from optimiser.reinsurance.failures import infeasible, require_a_return
from optimiser.reinsurance.region import Region
from optimiser.reinsurance.tangent import Question, Tangent
from optimiser.rules import Premium
from optimiser.search import Found
from optimiser.statement import Constraints

_LOCAL = (
    "Recoveries are not linear in these choices, so the answer is the best of several local searches: its figures are "
    "exact and it meets every limit, but it is not proven best."
)


@dataclass(frozen=True, eq=False)
class LocalSearch:
    """It remembers its answers, so that each point of a frontier starts from its neighbours."""

    region: Region
    constraints: Constraints | None
    deadline: float
    #: The answer for a book much like this one. With it, the far starts are skipped.
    near: Floats | None = None
    _answers: list[tuple[Goal, Floats]] = field(default_factory=list, init=False)
    _alone: dict[int, Floats] = field(default_factory=dict, init=False)

    def best(self, goal: Goal, bounds: Sequence[Bound]) -> Found:
        question = Question(goal, bounds, self.constraints, self.deadline)
        climbs = self._explore(question)
        winner, notes = _winner(climbs), [_LOCAL]
        finished = all(climb.finished for climb in climbs)
        if winner is None or winner.best is None:
            if not finished:
                raise SolverError("No mix that meets every limit was found within the time limit. Allow more time.")
            raise infeasible(question, self.region, climbs)
        peak = winner.best
        if goal.aim is None and finished:
            require_a_return(climbs)
        if winner.runaways:
            peak = self._at_todays_size(peak, winner.runaways)
            notes.append("No limit sets the book's size, and growing it gains nothing, so today's premium is the most.")
        self._answers.append((goal, peak.point))
        if not finished:
            note = "Time ran out. This is the best mix found so far: it meets every limit, but is not proven best."
            return Found(peak.views[0], "time_limit", None, lambda: Reasons.unpriced(bounds, peak.views[0]), (note,))
        return _explained(Tangent(question, self.region, peak.point), tuple(notes))

    def _explore(self, question: Question) -> list[Climb]:
        climbs: list[Climb] = []
        peaks: list[Tangent] = []

        def climb(point: Floats, region: Region = self.region) -> Climb:
            announce("Searching from several starts", len(climbs))
            everywhere, leader = region is self.region, _winner(climbs)
            climbs.append(Climb(Tangent(question, region, point), leader=leader.best if leader else None))
            if (peak := climbs[-1].run(peaks if everywhere else ()).best) and everywhere:
                peaks.append(peak)
            return climbs[-1]

        def climb_and_release(point: Floats, region: Region) -> Floats:
            held = climb(point, region)
            reached = (held.best or held.here).point
            if held.entered and (not neighbours or _winner(climbs) in (held, None)):
                climb(reached)
            return reached

        # Along a frontier these are the point just below, and the one with the most profit.
        earlier = [point for goal, point in self._answers if goal == question.goal]
        neighbours = [self._answers[-1][1], earlier[0]] if earlier else [] if self.near is None else [self.near]
        for point in neighbours:
            climb(point)
        if self.near is None or _winner(climbs) is None:
            for place, (start, region) in enumerate(starts.one_choice_at_a_time(self.region)):
                self._alone[place] = climb_and_release(self._alone.get(place, start) if earlier else start, region)
        if not neighbours or _winner(climbs) is None:
            for point in starts.far_starts(self.region):
                climb(point)
        if (leader := _winner(climbs)) and leader.best and not leader.runaways:
            for point, region in starts.switches(self.region, leader.best.point):
                climb_and_release(point, region)
        return climbs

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


def _winner(climbs: list[Climb]) -> Climb | None:
    ranks = {climb: climb.best.rank for climb in climbs if climb.best is not None}
    return max(ranks, key=ranks.__getitem__, default=None)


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
