"""Why the local search has no answer."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from allocation.core.arrays import Floats
from allocation.core.errors import InfeasibleError, InputError, UnboundedError
from allocation.core.progress import announce
from allocation.core.wording import money, quoted
from optimiser.local import starts
from optimiser.local.linearisation import Linearisation, Question
from optimiser.local.region import Region
from optimiser.local.trust_region import TrustRegion
from optimiser.problem.goals import MAX_PROFIT, MIN_RISK, Goal, Objective
from optimiser.problem.limits.bounds import Bound, broken
from optimiser.problem.study import Position
from optimiser.sensitivity import conflicts


def infeasible(question: Question, region: Region, climbs: Sequence[TrustRegion]) -> InfeasibleError:
    """A conflict among limits on the mix alone is certain. One that involves the covers is only what was found."""
    entered = [climb.here for climb in climbs if climb.entered]
    if not entered:
        today = Linearisation(replace(question, bounds=question.on_mix), region, starts.today(region))

        def mix_at(amounts: Floats) -> Position:
            return region.studies[0].mix(*today.model.decode(amounts))

        return conflicts.explain(today.problem, question.on_mix, mix_at, question.constraints is not None)
    nearest = min(entered, key=lambda here: here.breach)

    def search(goal: Goal, limits: Collection[str], first: bool) -> Linearisation | None:
        announce("Looking for the limits that conflict")
        asked = replace(question, goal=goal, bounds=[bound for bound in question.bounds if bound.limit in limits])
        points = [nearest.point, *starts.far_starts(region)]
        found = (TrustRegion(Linearisation(asked, region, point), any_will_do=first).run().best for point in points)
        return next(filter(None, found), None)

    conflict = names = list(dict.fromkeys(bound.limit for bound in question.bounds))
    for name in names:
        rest = [other for other in conflict if other != name]
        if search(Goal("", Objective()), rest, first=True) is None:
            conflict = rest
    remedies = [_reach(broken(question.on_covers, nearest.by_stress[0]), nearest.by_stress[0])]
    for bound in question.on_covers:
        if bound.limit in conflict and bound.on_the_frontier_axes(region.studies[0]):
            extreme = search(MIN_RISK if bound.kind.on_risk else MAX_PROFIT, set(names) - {bound.limit}, first=False)
            remedies += [_reach([bound], extreme.by_stress[0])] if extreme else []
    named = quoted(conflict, most=12)
    together = " together" if len(conflict) > 1 else ""
    return InfeasibleError(
        f"No mix and covers were found that meet {named}{together}. It would do to "
        f"{', or to '.join(remedies[1:] or remedies)}. The search is local, so this is its finding, not a proof.",
        conflict,
    )


def _reach(bounds: Sequence[Bound], mix: Position) -> str:
    """The loosening that would let this mix in."""
    moves = [(bound, *conflicts.letting_in(bound, sign, mix)) for bound in bounds for sign, _ in bound.sides()]
    return " and ".join(f"{verb} the {side} of '{bound.limit}' {move}" for bound, verb, side, move in moves)


def require_a_return(climbs: Sequence[TrustRegion]) -> None:
    """A return needs some mix that makes a profit, and none that does so without risk."""
    best = max((climb.best for climb in climbs if climb.best is not None), key=lambda point: point.rank)
    if best.rank <= 0:
        raise InputError(
            "The goal max_return has no meaning here: every mix found within the limits loses money, or at best breaks "
            "even. Use min_risk or max_profit."
        )
    if best.rank == np.inf:
        raise UnboundedError(
            "The goal max_return has no meaning here: with its covers, a mix earns "
            f"{money(best.by_stress[0].profit)} at a risk of zero or less. Use min_risk or max_eva, or a measure from "
            "the mean such as xtvar."
        )
