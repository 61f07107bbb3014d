"""Each question put to a plan, and its answer as plain data: what ``--json`` prints, and all that is shown."""

import time
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property, partial, wraps
from numbers import Integral
from typing import Any, Concatenate, ParamSpec, TypeVar

from allocation.capital.results import reasons
from allocation.core.arrays import Floats
from allocation.core.cautions import Remark, by_weight
from allocation.core.deadline import due_within
from allocation.core.errors import InfeasibleError, InputError, LinemixError, UnboundedError
from allocation.core.parallel import aside, working_on
from allocation.core.records import plain
from allocation.core.wording import counting_in
from allocation.reinsurance.programme import Programme
from allocation.reinsurance.sweeping import check_sweeps
from allocation.scenarios.matrices.cluster import connect
from frontiers.alternatives import Comparison
from frontiers.comparison import Proposals
from frontiers.tracing import MOST_POINTS, Frontier, best_point, checked, missed_by, trace
from frontiers.uncertainty import assess
from linemix.inputs.books.plausibility import doubts_among
from linemix.inputs.plan import Plan
from linemix.results.describing import describe, forecast_of, overview_of, without_paths
from linemix.results.simulating import simulation_of
from linemix.version import __version__
from optimiser.optimum import Optimum
from optimiser.problem.limits.bounds import TOLERANCE, Bound, broken, resolve
from optimiser.problem.mix import Mix
from optimiser.problem.option import OPTIMUM, Option
from optimiser.problem.problem import Problem
from optimiser.problem.study import Study
from optimiser.review import Review

P = ParamSpec("P")
T = TypeVar("T")
#: Exact Shapley values double in cost with each line.
_MOST_FOR_SHAPLEY = 6


def _as_planned(question: Callable[Concatenate[Plan, P], T]) -> Callable[Concatenate[Plan, P], T]:
    """Sentences take the plan's unit, and tasks go to the workers of any scheduler, within its time limit."""

    @wraps(question)
    def asked(plan: Plan, /, *more: P.args, **settings: P.kwargs) -> T:
        with counting_in(plan.unit), due_within(plan.time_limit):
            if plan.scheduler is None:
                return question(plan, *more, **settings)
            from allocation.scenarios.matrices.sharing import ClusterWorkers

            with working_on(ClusterWorkers(connect())):
                return question(plan, *more, **settings)

    return asked


@_as_planned
def check_document(plan: Plan) -> dict[str, Any]:
    today = plan.check()
    extras = _Extras()
    sampling = extras.attempt("sampling check", lambda: assess(today, **plan.sampling).to_dict())
    overview = extras.attempt("table of what was read", lambda: overview_of(plan))
    forecast = extras.attempt("table of forecasts", lambda: forecast_of(plan))
    parts = {"overview": overview, "forecast": forecast, "simulation": simulation_of(plan)}
    parts |= {"current": today.to_dict(), "sampling": sampling}
    return _document(plan, today.study, parts, [*today.warnings, *_warnings(sampling), *extras.warnings])


@_as_planned
def optimise_document(plan: Plan) -> dict[str, Any]:
    best = plan.optimise()
    return _document(plan, best.study, _optimum_parts(best), best.warnings)


@_as_planned
def frontier_document(plan: Plan, points: int) -> dict[str, Any]:
    extras = _Extras.within(plan.time_limit)
    curve = plan.frontier(points=points)
    parts = {"current": curve.current.to_dict(), **_frontier_parts(plan, curve, points, extras)}
    compared = None
    if plan.options:
        compared = extras.attempt("comparison of options", lambda: _beside(_proposals(plan), None, curve, extras))
    parts |= _option_parts(compared) | ({"goal": compared.goal} if compared else {})
    warnings = [*curve.warnings, *(compared.warnings if compared else ()), *extras.warnings]
    return _document(plan, curve.current.study, parts, warnings)


@_as_planned
def compare_document(plan: Plan, points: int | None = None) -> dict[str, Any]:
    """With ``points``, the frontier is traced too, for a picture."""
    if points is not None:
        _check_points(points)
    extras = _Extras.within(plan.time_limit)
    compared = plan.compare()
    best, curve = compared.optimum, None
    if points is not None:
        curve = extras.attempt("frontier", lambda: trace(extras.timed(plan.problem()), points))
    parts: dict[str, Any] = {"status": best and best.status, "gap": best and best.gap, "goal": compared.goal}
    parts |= {"current": compared.current.to_dict(), **_option_parts(compared)}
    parts["repriced"] = parts["options"][OPTIMUM]["repriced"] if best else None
    parts["unpaid_growth"] = best.unpaid_growth if best else None
    parts |= _frontier_parts(plan, curve, points or 0, extras)
    warnings = [*compared.warnings, *(curve.warnings if curve else ()), *extras.warnings]
    return _document(plan, compared.current.study, parts, warnings)


@_as_planned
def reinsure_document(plan: Plan) -> dict[str, Any]:
    purchase = plan.reinsure()
    parts = _optimum_parts(purchase.optimum) | _review_parts(purchase)
    return _document(plan, purchase.optimum.study, parts, purchase.warnings, mix_held=True)


@_as_planned
def buyers_document(plan: Plan, command: str | None) -> dict[str, Any]:
    """What ``reinsure`` finds, with the sampling checks, in the shape of a run's results."""
    extras = _Extras.within(plan.time_limit)
    purchase = plan.reinsure()
    best = purchase.optimum
    parts = _optimum_parts(best) | _frontier_parts(plan, None, 0, extras) | _review_parts(purchase)
    sampling = extras.attempt("sampling check", lambda: _sampling(best, plan, extras)) if plan.covers else None
    overview = extras.attempt("table of what was read", lambda: overview_of(plan))
    parts |= {
        "overview": overview,
        "forecast": None,
        "simulation": simulation_of(plan),
        **_option_parts(None),
        "methods": {},
    }
    parts |= {"sampling": sampling, "command": command}
    warnings = [*purchase.warnings, *_warnings(sampling), *extras.warnings]
    return _document(plan, best.study, parts, warnings, mix_held=True)


@_as_planned
def run_document(plan: Plan, points: int, command: str | None) -> dict[str, Any]:
    """Everything. Only the optimum is needed: any other part that fails leaves a warning in its place."""
    _check_points(points)
    if plan.sweeps:
        check_sweeps(Programme(plan.book, plan.covers), plan.sweeps)
    proposals = _proposals(plan) if plan.options else None
    extras = _Extras.within(plan.time_limit)
    # The frontier need not wait for the optimum, unless options are set beside both or time may run out.
    first = _optimum_of(plan) if proposals or plan.time_limit else None
    around = partial(_around_the_optimum, plan, first, proposals, points, extras.deadline)
    with aside("Tracing the frontier", around) as fetch:
        best = first or _optimum_of(plan)
        parts, warnings = _optimum_parts(best), list(best.warnings)
        review = Review.of(best, plan.sweeps) if plan.covers or plan.sweeps else None
        reviewed = _review_parts(review)
        # Under a time limit, the sampling checks have only what the frontier leaves.
        traced = fetch() if plan.time_limit else None
        methods = extras.attempt("comparison of allocations", lambda: _allocations(plan, extras)) or {}
        overview = extras.attempt("table of what was read", lambda: overview_of(plan))
        later = {"sampling": extras.attempt("sampling check", lambda: _sampling(best, plan, extras))}
        later["overview"] = overview
        later["forecast"] = extras.attempt("table of forecasts", lambda: forecast_of(plan))
        later["simulation"] = simulation_of(plan)
        on_frontier, on_options, said, rival = traced or fetch()
    parts |= on_frontier | reviewed | on_options | {"methods": methods, **later, "command": command}
    warnings += [*_warnings(later["sampling"]), *(review.warnings if review else ()), *missed_by(best, rival), *said]
    return _document(plan, best.study, parts, [*warnings, *extras.warnings])


def _around_the_optimum(
    plan: Plan, best: Optimum | None, proposals: Proposals | None, points: int, deadline: float | None
) -> tuple[dict[str, Any], dict[str, Any], list[str], tuple[Floats, Floats] | None]:
    """The frontier's parts, the options' parts, their warnings, and any point that may beat an unproven optimum."""
    extras, problem = _Extras(deadline), best.problem if best else plan.problem()
    curve = extras.attempt("frontier", lambda: trace(extras.timed(problem), points))
    on_frontier = _frontier_parts(plan, curve, points, extras)
    compared = _beside(proposals, best, curve, extras) if proposals else None
    warnings = [warning for part in (curve, compared) if part for warning in part.warnings]
    unproven = curve is not None and (curve.status != "optimal" or (best is not None and best.status != "optimal"))
    rival = best_point(curve, problem) if curve and unproven else None
    return on_frontier, _option_parts(compared), [*warnings, *extras.warnings], rival


@dataclass(eq=False)
class Stages:
    """A run's parts one at a time, for a caller that shows each as it comes. Each is a whole document."""

    plan: Plan
    curve: Frontier | None = None

    @cached_property
    def best(self) -> Optimum:
        return self.plan.optimise()

    def today(self) -> dict[str, Any]:
        """For a plan that has no optimum."""
        today = Mix.at(self.plan.problem().study.today)
        return _document(self.plan, today.study, {"current": _outline(today)}, self.plan.book.warnings)

    def advice(self) -> dict[str, Any]:
        """The optimum without its margins and shadow prices, which take far longer than it does."""
        best = self.best
        parts: dict[str, Any] = {"status": best.status, "gap": best.gap, "goal": best.goal, "spend": _spend(best)}
        parts |= {"current": _outline(best.current), "optimum": _outline(best), "unpaid_growth": best.unpaid_growth}
        parts |= {"repriced": best.repriced and asdict(best.repriced)}
        parts["limits"] = [_unpriced(bound, best) for bound in best.problem.bounds]
        warnings = [*self.plan.book.warnings, *best.problem.warnings, *best.found.warnings]
        return _document(self.plan, best.study, parts, warnings)

    def reasons(self) -> dict[str, Any]:
        """What ``optimise`` finds, with each cover's value and the programme today and as advised."""
        best = self.best
        parts, review = _optimum_parts(best), Review.of(best) if self.plan.covers else None
        warnings = [*best.warnings, *(review.warnings if review else ())]
        return _document(self.plan, best.study, parts | _review_parts(review), warnings)

    def frontier(self, points: int) -> Frontier:
        self.curve = self.plan.frontier(points=points)
        return self.curve

    def comparison(self, options: Iterable[Option], *, with_optimum: bool, with_distances: bool) -> dict[str, Any]:
        best, extras = (
            self.best if with_optimum else None,
            _Extras.within(self.plan.time_limit if with_distances else 0),
        )
        compared = _beside(Proposals.of(self.plan.problem(), options), best, self.curve, extras)
        parts = {"status": best and best.status, "goal": compared.goal, "current": compared.current.to_dict()}
        return _document(self.plan, compared.current.study, parts | _option_parts(compared), compared.warnings)


def _outline(mix: Mix) -> dict[str, Any]:
    """A mix's figures, without those at the margin."""
    later = dict.fromkeys(("required_profit", "target_premium", "target_combined_ratio", "verdict", "gain"))
    later |= {"held_by": [], "loss_ratio_move": None}
    columns = mix.scales, mix.net_book.terms.premium, mix.profits, mix.in_risk_units(mix.contributions)
    lines = {
        name: dict(zip(("scale", "premium", "profit", "risk"), figures, strict=True)) | later
        for name, *figures in zip(mix.study.book.terms.names, *(column.tolist() for column in columns), strict=True)
    }
    totals = {"premium": mix.premium, "profit": mix.profit, "risk": mix.risk, "hurdle": mix.hurdle, "rate": mix.rate}
    return totals | {"solvency_ratio": mix.solvency_ratio, "covers": mix.covers, "groups": {}, "lines": lines}


def _unpriced(bound: Bound, best: Optimum) -> dict[str, Any]:
    low, high = bound.reported
    row = {"name": bound.name, "on": bound.kind.on, "line": bound.line, "value": bound.figure_at(best)}
    row |= {"min": low, "max": high, "binding": bound.excess(best) > -10 * TOLERANCE}
    return row | {"shadow_price": None, "meaning": "", **_against_today(bound, best.current)}


def _check_points(points: int) -> None:
    if not (isinstance(points, Integral) and 2 <= points <= MOST_POINTS):
        raise InputError(f"The points are {points!r}. Ask for a frontier of 2 to {MOST_POINTS:,}.")


def _optimum_of(plan: Plan) -> Optimum:
    try:
        return plan.optimise()
    except (InfeasibleError, UnboundedError) as error:
        if plan.options:
            error.args = (f"{error} The options can be compared without an optimum: use linemix compare.",)
        raise


@dataclass
class _Extras:
    """The parts that a result can do without. None is begun once the time limit has passed."""

    deadline: float | None = None
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def within(cls, seconds: float | None) -> "_Extras":
        return cls(None if seconds is None else time.monotonic() + seconds)

    def timed(self, problem: Problem) -> Problem:
        return replace(problem, time_limit=self.require_time())

    @property
    def left(self) -> float | None:
        """The seconds left, if there is a limit."""
        return None if self.deadline is None else self.deadline - time.monotonic()

    def require_time(self) -> float | None:
        left = self.left
        if left is not None and left <= 0:
            raise InputError("Time ran out before it. Allow more with --time-limit.")
        return left

    def attempt(self, part: str, work: Callable[[], T]) -> T | None:
        try:
            return work()
        except LinemixError as error:
            self.warnings.append(f"There is no {part}. {error}")
        except MemoryError:
            self.warnings.append(f"There is no {part}, for want of memory.")
        return None


def _document(
    plan: Plan, study: Study, parts: dict[str, Any], warnings: Iterable[str], *, mix_held: bool = False
) -> dict[str, Any]:
    doubts = doubts_among(plan.book, plan.book.warnings)
    every = list(dict.fromkeys([*doubts, *by_weight(warnings)]))
    remarks: list[str] = [each for each in every if isinstance(each, Remark)]
    kinds = {"warnings": every, "doubts": doubts, "remarks": remarks}
    said = {key: without_paths(plan, map(str, sentences)) for key, sentences in kinds.items()}
    rest = {key: plain(part) for key, part in parts.items() if key != "warnings"}
    return {"version": __version__, **said, **rest, "plan": plain(describe(plan, study, mix_held))}


def _warnings(part: dict[str, Any] | None) -> list[str]:
    return part["warnings"] if part else []


def _optimum_parts(best: Optimum) -> dict[str, Any]:
    """With each limit's figure today, since an optimum may earn less than a plan that breaks one."""
    parts, today, bounds = best.to_dict(), best.current, {bound.name: bound for bound in best.problem.bounds}
    for limit in parts["limits"]:
        limit |= _against_today(bounds[limit["name"]], today)
    return parts | {"spend": _spend(best)}


def _against_today(bound: Bound, today: Mix) -> dict[str, Any]:
    measure = str(bound.kind.measure) if bound.kind.on_risk else None
    return {"measure": measure, "current": bound.figure_at(today), "met_today": not broken([bound], today)}


def _spend(best: Optimum) -> dict[str, float]:
    mixes = {"current": best.current, "optimum": best}
    return {key: mix.study.programme.spent(mix.scales, mix.shares) if mix.covers else 0.0 for key, mix in mixes.items()}


def _proposals(plan: Plan) -> Proposals:
    return Proposals.of(plan.problem(), plan.options)


def _beside(proposals: Proposals, best: Optimum | None, curve: Frontier | None, extras: _Extras) -> Comparison:
    return proposals.beside(best, extras.left, curve.points if curve else ())


def _option_parts(compared: Comparison | None) -> dict[str, Any]:
    empty: dict[str, Any] = {"options": {}, "best_option": None, "option_limits": [], "distance_status": None}
    parts = compared.to_dict() if compared else empty
    return {key: parts[key] for key in empty}


def _review_parts(review: Review | None) -> dict[str, Any]:
    if review is None:
        empty = ("covers", "sweeps", "return_periods", "catastrophe_periods", "cover_terms", "towers", "programmes")
        return {**{key: {} for key in empty}, "catastrophe_perils": []}
    parts = Review.to_dict(review)
    for name, sweep in review.sweeps.items():
        parts["sweeps"][name]["advice"] = sweep.advice
    return parts


def _frontier_parts(plan: Plan, curve: Frontier | None, points: int, extras: _Extras) -> dict[str, Any]:
    bare = None
    if curve and plan.covers:
        problem = _without_covers(plan, curve.current.study)
        bare = extras.attempt("frontier without reinsurance", lambda: trace(extras.timed(problem), points))
    gross = bare.points if bare else []
    return {
        "frontier": checked(curve) if curve else [],
        "frontier_status": curve and curve.status,
        "frontier_without_covers": [{"premium": mix.premium, "profit": mix.profit, "risk": mix.risk} for mix in gross],
    }


def _without_covers(plan: Plan, net: Study) -> Problem:
    """The same limits on the gross book. Those set from today's risk or profit keep today's net figures."""
    levels = iter(bound for bound in resolve(plan.limits, net).bounds if bound.kind.on_losses)
    limits = []
    for limit in plan.limits:
        if limit.kind.on_losses:
            low, high = next(levels).reported
            limits.append(replace(limit, min=low, max=high))
        elif not limit.kind.on_covers:
            limits.append(limit)
    return Problem.of(plan.book, risk=net.measure, limits=limits, capital=net.capital)


def _sampling(best: Optimum, plan: Plan, extras: _Extras) -> dict[str, Any]:
    return assess(best, **plan.sampling, time_limit=extras.require_time()).to_dict()


def _allocations(plan: Plan, extras: _Extras) -> dict[str, Any]:
    methods = ["co-measure", "covariance", "proportional", "incremental"]
    if len(plan.book.terms) <= _MOST_FOR_SHAPLEY:
        methods.append("shapley")
    shared = plan.allocate(method=methods, total="risk")
    extras.warnings += reasons(shared.skipped)
    return {name: split.to_dict() for name, split in shared.methods.items()}
