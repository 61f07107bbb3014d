"""Why a plan is infeasible: the fewest limits that cannot hold together, and how far each would have to give."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import combinations, islice

import numpy as np

from allocation.core.arrays import Floats
from allocation.core.errors import InfeasibleError, Loosening
from allocation.core.progress import announce
from allocation.core.wording import figure, listing, quoted
from optimiser.formulation.compiled import CompiledProblem
from optimiser.problem.goals import Objective
from optimiser.problem.limits.bounds import TOLERANCE, Bound
from optimiser.problem.study import Position

#: How many smaller sets are tried once a conflict is found that has no limit to spare.
_SMALLER_SETS = 250


def explain(
    problem: CompiledProblem,
    bounds: Sequence[Bound],
    mix_at: Callable[[Floats], Position],
    own_constraints: bool,
    deadline: float = math.inf,
) -> InfeasibleError:
    def within(names: Sequence[str]) -> list[Bound]:
        chosen = set(names)
        return [bound for bound in bounds if bound.limit in chosen]

    def possible(names: Sequence[str]) -> bool:
        announce("Looking for the limits that conflict")
        # Limits are let off only when the rest are proven to conflict, so running out of time just keeps more of them.
        return time.monotonic() > deadline or problem.solve(Objective(), within(names), deadline=deadline) is not None

    names = list(dict.fromkeys(bound.limit for bound in bounds))
    if not possible([]):
        cause = "your own constraints" if own_constraints else "the covers' min_share and max_share"
        return InfeasibleError(f"No mix is possible even with no limits: {cause} cannot be met. Loosen them.")
    conflict = _irreducible([], names, possible)
    smaller = (subset for size in range(1, len(conflict)) for subset in combinations(names, size))
    conflict = next((list(subset) for subset in islice(smaller, _SMALLER_SETS) if not possible(subset)), conflict)

    named = quoted(conflict, most=12)
    fault = f"{named} cannot hold together" if len(conflict) > 1 else f"{named} cannot be met"
    given = ", given your own constraints" if own_constraints else ""
    verdict = f"The plan is infeasible: {fault}{given}."
    if problem.is_local(Objective(), within(conflict)):
        together = " together" if len(conflict) > 1 else ""
        verdict = (
            f"No mix was found that meets {named}{together}{given}. "
            "Under a VaR or an OEP the search is local, so this is its finding, not a proof."
        )
    remedies, enough = [], True
    moves: dict[str, list[Loosening]] = {name: [] for name in conflict}
    for name in conflict[:12]:
        if time.monotonic() > deadline:
            late = "Time ran out before it was known which to loosen, and by how much. Allow more time."
            return InfeasibleError(f"{verdict} {late}", conflict)
        remedy = _loosening(problem, bounds, name, mix_at, moves[name])
        if remedy is None:
            remedy, enough = _loosening(problem, within(conflict), name, mix_at, moves[name]), False
            remedy = remedy and f"{remedy} (other limits would still conflict)"
        remedies.append(f"  - '{name}': {remedy or 'take it out'}.")
    ending = "would do" if enough else "would end this conflict"
    offer = f"Any one of these {ending}:" if len(conflict) > 1 else f"This {ending}:"
    return InfeasibleError("\n".join([f"{verdict} {offer}", *remedies]), conflict, moves.values())


def _irreducible(kept: list[str], names: list[str], possible: Callable[[Sequence[str]], bool]) -> list[str]:
    """Junker's QuickXplain: those of the names that are needed, beside ``kept``, for a conflict."""
    if kept and not possible(kept):
        return []
    if len(names) <= 1:
        return names
    first, second = names[: len(names) // 2], names[len(names) // 2 :]
    from_second = _irreducible(kept + first, second, possible)
    return _irreducible(kept + from_second, first, possible) + from_second


def _loosening(
    problem: CompiledProblem,
    bounds: Sequence[Bound],
    name: str,
    mix_at: Callable[[Floats], Position],
    moves: list[Loosening],
) -> str | None:
    """The least change in one limit that lets all the bounds hold, in words. Its figures are added to ``moves``."""
    own, others = [bound for bound in bounds if bound.limit == name], [b for b in bounds if b.limit != name]
    lows = [replace(each, max=None) for each in own if each.min is not None]
    highs = [replace(each, min=None) for each in own if each.max is not None]
    if own[0].kind.each_line and lows and highs:
        # If one side's giving way is enough, the other is left where it is.
        for giving, held in ((highs, lows), (lows, highs)):
            if problem.solve(Objective(), [*others, *held]) is not None:
                own, others = giving, [*others, *held]
                break
    trial, mix = own, None
    # A share is a ratio, so its least loosening is approached by moving the bound to where the last try got.
    for _ in range(30 if own[0].kind.is_ratio else 1):
        objective = Objective(on_breach=1, least_breach=0 if mix is None else -1)
        solution = problem.solve(objective, [*others, *trial], elastic=trial)
        if solution is None or (mix is not None and solution.breach > -1e-9):
            break
        mix = mix_at(solution.amounts)
        value = own[0].kind.value(mix)
        low = own[0].min is not None and value < own[0].min
        trial = [replace(own[0], min=value if low else None, max=None if low else value)]
    if mix is None:
        return None
    if own[0].kind.needs_business and not own[0].kind.terms.premium @ mix.scales > 1e-7 * mix.study.smallest:
        return "loosening it is no remedy, as only writing nothing at all would do"
    changes = []
    reach = "found" if problem.is_local(Objective(), bounds) else "possible"
    for sign in (-1, 1):
        past = [bound for bound in own if bound.excesses(mix).get(sign, 0) > TOLERANCE / 100]
        if past:
            bound = max(past, key=lambda each: sign * each.kind.value(mix))
            verb, side, move = letting_in(bound, sign, mix)
            moves.append(loosened(bound, sign, mix))
            remark = "" if bound.kind.each_line else f", the {'least' if side == 'max' else 'most'} {reach}"
            changes.append(f"{verb} its {side} {move}{remark}")
    if len(mix.scales) <= 6 and own[0].kind.on_losses and changes:
        by_line = zip(mix.study.book.terms.names, mix.scales, strict=True)
        changes[-1] += ", at scales of " + listing(f"{line} {figure(scale)}" for line, scale in by_line)
    return " and ".join(changes) or "loosen it by a hair"


def loosened(bound: Bound, sign: int, mix: Position) -> Loosening:
    """Where one side of a bound must move to for a mix to meet it."""
    kind = bound.kind
    level, way = kind.reported(dict(bound.sides())[sign]), -sign if kind.inverted else sign
    value = bound.figure_at(mix)
    needed = outwards(value, way, level) if math.isfinite(value) else level
    return Loosening(bound.limit, "max" if way > 0 else "min", needed)


def letting_in(bound: Bound, sign: int, mix: Position) -> tuple[str, str, str]:
    """The same in words: the verb, the side, and from what to what."""
    kind, (_, side, needed) = bound.kind, loosened(bound, sign, mix)
    move = f"from {kind.show(kind.reported(dict(bound.sides())[sign]))} to {kind.show(needed)}"
    return "raise" if side == "max" else "lower", side, move


def outwards(value: float, sign: int, level: float) -> float:
    """Rounded to the figures shown, in the direction that is sure to be enough."""
    if abs(value) < 1e-9 * max(abs(level), 1e-300):
        return 0.0
    step = 10.0 ** min(0, np.floor(np.log10(abs(value) or 1)) - 3)
    return float(sign * np.ceil(sign * value / step - 1e-4) * step)
