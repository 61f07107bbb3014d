"""The search for mix and covers where the problem is not convex: climbs from several starts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np

from allocation.core.arrays import Floats
from allocation.core.cautions import Remark
from allocation.core.errors import SolverError, UnboundedError
from allocation.core.progress import announce
from allocation.core.wording import listing
from allocation.scenarios.losses import Weights
from optimiser.exact.search import Found, require_within
from optimiser.formulation.compiled import Solution
from optimiser.local import starts
from optimiser.local.failures import infeasible, require_a_return
from optimiser.local.linearisation import Linearisation, Question
from optimiser.local.region import Region
from optimiser.local.trust_region import TrustRegion
from optimiser.problem.goals import Goal
from optimiser.problem.limits.bounds import Bound
from optimiser.problem.limits.kinds import Premium
from optimiser.problem.limits.limit import Constraints
from optimiser.quantile.descent import BRISK
from optimiser.quantile.search import has_quantiles
from optimiser.sensitivity.shadow_prices import Sensitivity, explain

#: How closely a peak is found, as a part of the money at stake. A resample's own noise dwarfs the rougher figure.
_FINE, _ROUGH = 1e-7, 1e-5
#: A frontier has a full search each time it has gone this part of its length: more often if few scenarios roughen it.
_SURVEYS, _MANY_SCENARIOS = {False: 0.49, True: 0.12}, 2000
#: Returns within this part of each other are the same, to a solver's accuracy.
_SAME_RETURN = 1e-6
_MOST_PEAKS, _OTHER_PEAK = 3, 0.05
#: How far each further start under a quantile is from the best point, as a part of each scale and share's range.
_SPREADS = (1.0, 0.5, 0.25, 0.1) * 3
_LOCAL = Remark(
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
    #: That book's best points with one cover held the other way, by the key of each such region.
    switched: Mapping[bytes, Floats] = field(default_factory=dict)
    #: The first answer for each goal, the last question's peaks, and where each held climb has got to.
    _first: dict[Goal, Linearisation] = field(default_factory=dict, init=False)
    _last: list[Linearisation] = field(default_factory=list, init=False)
    _held: dict[bytes, Linearisation] = field(default_factory=dict, init=False)
    _surveyed: list[float] = field(default_factory=list, init=False)

    def best(self, goal: Goal, bounds: Sequence[Bound]) -> Found:
        quantiles = has_quantiles(self.region.studies[0], bounds)
        settled = _ROUGH if quantiles or self.near is not None else _FINE
        question = Question(goal, bounds, self.constraints, self.deadline, settled)
        climbs = self._explore(question)
        if quantiles and goal not in self._first:
            self._polish(question, climbs)
        winner, notes = _winner(climbs), list[str]([_LOCAL])
        finished = all(climb.finished for climb in climbs)
        if winner is None or winner.best is None:
            if not finished:
                raise SolverError("No mix that meets every limit was found within the time limit. Allow more time.")
            raise infeasible(question, self.region, climbs)
        peak = winner.best
        if goal.objective is None and finished:
            require_a_return(climbs)
        if winner.runaways:
            peak = self._at_todays_size(peak, winner.runaways)
            notes.append("No limit sets the book's size, and growing it gains nothing, so today's premium is the most.")
        require_within(bounds, self.constraints, peak.by_stress[0])
        self._remember(question, peak, climbs)
        if not finished:
            note = "Time ran out. This is the best mix found so far: it meets every limit, but is not proven best."
            mix = peak.by_stress[0]
            return Found(mix, "time_limit", None, lambda: Sensitivity.unpriced(bounds, mix), (note,))
        found = _explained(self._last[0], tuple(notes))
        found.mix.known.switched = {key: held.point for key, held in self._held.items()}
        return found

    def _explore(self, question: Question) -> list[TrustRegion]:
        neighbours = self._neighbours(question)
        brisk = bool(neighbours) and not self._due_a_survey(question)
        fitted = has_quantiles(self.region.studies[0], question.bounds)
        climbs: list[TrustRegion] = []
        peaks: list[Linearisation] = []

        def climb(start: Linearisation) -> TrustRegion:
            announce("Searching from several starts", len(climbs))
            everywhere, leader = start.region is self.region, _winner(climbs)
            climbs.append(TrustRegion(start, leader=leader.best if leader else None, brisk=brisk))
            if (peak := climbs[-1].run(peaks if everywhere else ()).best) and everywhere:
                peaks.append(peak)
            return climbs[-1]

        def climb_and_release(point: Floats, region: Region) -> None:
            left = self._held.get(region.key) if brisk else None
            held = climb(replace(left, question=question) if left else Linearisation(question, region, point))
            reached = held.best or held.here
            self._held[region.key] = held.here if held.beaten else reached
            if held.entered and (not brisk or _winner(climbs) in (held, None)):
                climb(reached.apart(self.region))

        for start in neighbours:
            climb(start)
        if self.near is None or _winner(climbs) is None:
            for point, region in starts.one_choice_at_a_time(self.region):
                climb_and_release(point, region)
        if not brisk or _winner(climbs) is None:
            for point in starts.far_starts(self.region):
                climb(Linearisation(question, self.region, point))
        if (leader := _winner(climbs)) and leader.best and not leader.runaways:
            switches = list(starts.switches(self.region, leader.best.point))
            # The other book's points serve only if its covers were the same way round.
            alike = not fitted and all(region.key in self.switched for _, region in switches)
            for point, region in switches:
                climb_and_release(self.switched[region.key] if alike else point, region)
        return climbs

    def _polish(self, question: Question, climbs: list[TrustRegion]) -> None:
        """More climbs for a quantile. The fewer the scenarios, the more peaks it has."""
        brisk, rng = replace(question, effort=BRISK), np.random.default_rng(0)
        rough = self.near is None and self.region.studies[0].book.losses.count < _MANY_SCENARIOS

        def climb(start: Linearisation, peaks: Sequence[Linearisation] = ()) -> None:
            announce("Searching from several starts", len(climbs))
            climbs.append(TrustRegion(start).run(peaks))

        for point, region in starts.one_choice_at_a_time(self.region) if rough else ():
            climb(Linearisation(brisk, region, point))
        for spread in _SPREADS if rough else ():
            if best := _leading(climbs):
                climb(Linearisation(question, self.region, starts.moved(self.region, best.point, spread, rng)), [best])
        if best := _leading(climbs):
            climb(replace(best.apart(self.region), question=brisk))

    def _neighbours(self, question: Question) -> list[Linearisation]:
        """Along a frontier these are the peaks of the point just below, and the point with the most profit."""
        if question.goal in self._first:
            return [replace(peak, question=question) for peak in (*self._last, self._first[question.goal])]
        if self.near is None:
            return []
        # Under a quantile that answer is fitted to single scenarios, and would tell a fold about those held out.
        fitted = has_quantiles(self.region.studies[0], question.bounds)
        return [Linearisation(question, self.region, starts.away_from(self.region, self.near) if fitted else self.near)]

    def _due_a_survey(self, question: Question) -> bool:
        """Whether a frontier has come far enough from its last full search that a new peak may have risen."""
        study = self.region.studies[0]
        caps = [bound.max for bound in question.bounds if bound.on_the_frontier_axes(study) and bound.max is not None]
        if not (self._first and caps):
            return False
        ends = [peak.by_stress[0].risk for peak in self._first.values()]
        losses = study.book.losses
        stride = _SURVEYS[losses.matrix is not None and losses.count < _MANY_SCENARIOS] * (max(ends) - min(ends))
        if any(abs(min(caps) - level) < stride for level in self._surveyed):
            return False
        self._surveyed.append(min(caps))
        return True

    def _remember(self, question: Question, peak: Linearisation, climbs: list[TrustRegion]) -> None:
        """Keep the answer, and the best few other peaks: one of them may be the answer a little further on."""
        kept = [replace(peak, question=question, region=self.region)]
        ended = [climb.best for climb in climbs if climb.best and climb.best.region is self.region and not climb.beaten]
        for other in sorted(ended, key=lambda each: -each.rank):
            if all(other.distance(each.point) > _OTHER_PEAK for each in kept):
                kept.append(other)
        self._last[:] = kept[:_MOST_PEAKS]
        self._first.setdefault(question.goal, kept[0])

    def _at_todays_size(self, runaway: Linearisation, lines: list[int]) -> Linearisation:
        """Where size makes no difference to the goal, today's is kept. Otherwise the plan is unbounded."""
        study, question = self.region.studies[0], runaway.question
        terms = study.book.terms
        held = Bound("premium", Premium(terms, None, study.measure), max=float(terms.premium @ terms.today))
        if question.goal.objective is None:
            winner = _winner(self._explore(replace(question, bounds=[*question.bounds, held])))
            if winner and winner.best and winner.best.rank >= runaway.rank * (1 - _SAME_RETURN):
                return winner.best
        names = [terms.names[line] for line in lines]
        raise UnboundedError(
            f"The plan is unbounded: {question.goal.name} keeps improving with more of {listing(names)}. "
            "Add a limit on premium, on change or on risk, or give those lines a max_change.",
            names,
        )


def _winner(climbs: list[TrustRegion]) -> TrustRegion | None:
    ranks = {climb: climb.best.rank for climb in climbs if climb.best is not None}
    return max(ranks, key=ranks.__getitem__, default=None)


def _leading(climbs: list[TrustRegion]) -> Linearisation | None:
    """The best point, or else the nearest to the limits. None if time has run out or the goal has no end."""
    winner = _winner(climbs)
    if not all(climb.finished for climb in climbs) or (winner and winner.runaways):
        return None
    entered = [climb.here for climb in climbs if climb.entered]
    return winner.best if winner else min(entered, key=lambda here: here.breach, default=None)


def _explained(peak: Linearisation, notes: tuple[str, ...]) -> Found:
    """Shadow prices and tail weights come from the linear model at the peak, when they are asked for."""
    goal, bounds = peak.question.goal, peak.question.bounds

    @cache
    def solution() -> Solution | None:
        return peak.within(0.01).solve(peak.objective, bounds)

    def weights() -> Weights | None:
        solved = solution()
        return solved.weights() if solved and solved.weights else None

    def sensitivity() -> Sensitivity:
        solved = solution()
        if solved is None:
            return Sensitivity.unpriced(bounds, mix)
        priced = peak.within(0.01).priced(peak.objective, bounds, peak.model.start, solved)
        return explain(peak.problem, peak.objective, bounds, priced, mix, goal)

    mix = peak.by_stress[0].with_weights(weights)
    return Found(mix, "local", None, sensitivity, notes)
