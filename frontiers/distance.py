"""How far a given mix lies from the frontier, solved for at its own risk and at its own profit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from allocation.core.deadline import due_within, overdue
from allocation.core.errors import InfeasibleError, LinemixError, UnboundedError
from allocation.core.progress import steps
from allocation.core.wording import quoted
from optimiser.exact.search import Search
from optimiser.problem.goals import MAX_PROFIT, MIN_RISK, Goal
from optimiser.problem.limits.bounds import TOLERANCE, Bound, risk_cap
from optimiser.problem.limits.kinds import Profit
from optimiser.problem.limits.limit import Limit
from optimiser.problem.problem import Problem
from optimiser.problem.study import Position
from optimiser.ranking import SAME, breaches
from optimiser.searches import search_for


@dataclass(frozen=True)
class Distance:
    """A figure is negative beyond the frontier, and None where the frontier does not reach or was not solved for."""

    profit_forgone: float | None = None
    risk_to_shed: float | None = None
    beyond_frontier: bool = False


@dataclass(frozen=True)
class Distances:
    """``status`` is the weakest of the searches', and None if there was no frontier to search."""

    by_name: dict[str, Distance]
    status: str | None
    warnings: list[str]


def distances(problem: Problem, mixes: Mapping[str, Position], known: Sequence[Position] = ()) -> Distances:
    """Each mix's distance. ``known`` are other good mixes, which a local search then cannot fall short of."""
    with due_within(problem.time_limit):
        try:
            survey = _Survey.of(problem, [*mixes.values(), *known])
        except LinemixError as error:
            return Distances({}, None, [f"There are no distances from the frontier. {error}"])
        found: dict[bytes, Distance] = {}
        keys = {name: mix.scales.tobytes() + mix.shares.tobytes() for name, mix in mixes.items()}
        for key in steps("Measuring the distances from the frontier", list(dict.fromkeys(keys.values()))):
            names = [name for name in mixes if keys[name] == key]
            found[key] = survey.distance(mixes[names[0]], names)
    status = next(each for each in ("time_limit", "local", "optimal") if each in survey.statuses)
    warnings = [
        f"There is no {figure} for {quoted(names)}: {cause}" for (figure, cause), names in survey.missing.items()
    ]
    return Distances({name: found[key] for name, key in keys.items()}, status, warnings)


@dataclass
class _Survey:
    """One warm search, with the mixes known to meet the frontier's limits."""

    search: Search
    bounds: list[Bound]
    within: list[Position]
    #: The frontier's two ends, but for one that runs away.
    ends: dict[Goal, Position] = field(default_factory=dict)
    statuses: set[str] = field(default_factory=set)
    #: The names of the mixes that lack a figure, by that figure and the cause.
    missing: dict[tuple[str, str], list[str]] = field(default_factory=dict)

    @classmethod
    def of(cls, problem: Problem, mixes: Sequence[Position]) -> "_Survey":
        study = problem.study
        study.require_optimisable(study.measure)
        # A search can bound only the figures that it was made with.
        floor = Limit("profit", min=study.today.profit)
        problem = replace(problem, stresses=(), robust=False, limits=(*problem.limits, floor))
        bounds = [bound for bound in problem.bounds if not bound.on_the_frontier_axes(study)]
        within = [mix for mix in mixes if not breaches(mix, bounds, problem.constraints)]
        survey = cls(search_for(problem), bounds, within)
        for goal in (MAX_PROFIT, MIN_RISK):
            try:
                found = survey.search.best(goal, bounds)
            except UnboundedError:
                survey.statuses.add("optimal")
                continue
            survey.statuses.add(found.status)
            survey.within.append(found.mix)
            if found.status != "time_limit":
                survey.ends[goal] = found.mix
        return survey

    def distance(self, mix: Position, names: list[str]) -> Distance:
        study = mix.study
        floor = Bound("profit", Profit(study.book.terms, None, study.measure), min=mix.profit)
        forgone = shed = None
        beyond, noise = False, SAME * study.size
        for goal, level, figure in (
            (MAX_PROFIT, risk_cap(study, mix.risk), "profit forgone"),
            (MIN_RISK, floor, "risk to shed"),
        ):
            try:
                best = self._best(goal, level)
            except LinemixError as error:
                self.missing.setdefault((figure, _cause(error, goal)), []).extend(names)
                continue
            if best is None:
                beyond = True
                continue
            gain = goal.score([best]) - goal.score([mix])
            beyond |= gain < -noise
            if goal is MAX_PROFIT:
                forgone = gain if abs(gain) > noise else 0.0
            else:
                shed = mix.risk - best.risk if abs(gain) > noise else 0.0
        return Distance(forgone, shed, beyond)

    def _best(self, goal: Goal, level: Bound) -> Position | None:
        """The frontier's mix at a level of the other figure, or None if it does not reach that level."""

        def meets(mix: Position) -> bool:
            return level.excess(mix) <= TOLERANCE

        own_end, other_end = self.ends.get(goal), self.ends.get(MIN_RISK if goal is MAX_PROFIT else MAX_PROFIT)
        settled = own_end is not None and meets(own_end)
        # Asking for the impossible would set off a long search for the limits that conflict.
        out_of_reach = other_end is not None and not any(map(meets, self.within))
        if not (settled or out_of_reach):
            self._solve(goal, level)
        return max(filter(meets, self.within), key=lambda mix: goal.score([mix]), default=None)

    def _solve(self, goal: Goal, level: Bound) -> None:
        if overdue():
            self.statuses.add("time_limit")
            raise LinemixError("Time ran out. Allow more with --time-limit.")
        try:
            found = self.search.best(goal, [*self.bounds, level])
        except InfeasibleError:
            return
        self.statuses.add(found.status)
        self.within.append(found.mix)


def _cause(error: LinemixError, goal: Goal) -> str:
    if not isinstance(error, UnboundedError):
        return f"{str(error)[0].lower()}{str(error)[1:]}"
    runs = "profit rises without end at that risk" if goal is MAX_PROFIT else "risk falls without end at that profit"
    return f"{runs}. Add a limit on premium or on change."
