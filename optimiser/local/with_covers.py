"""The search for a book that has covers: exact where it can be, and local where it cannot."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from allocation.core.wording import listing
from optimiser.exact.search import ExactSearch, Found, Search
from optimiser.local.convex import exact_model
from optimiser.local.region import Region
from optimiser.local.search import LocalSearch
from optimiser.problem.goals import Goal
from optimiser.problem.limits.bounds import Bound, broken
from optimiser.problem.limits.limit import Constraints
from optimiser.problem.study import Position, Study
from optimiser.quantile.search import QuantileSearch, linear_search


def search_with_covers(
    studies: list[Study],
    bounds: Sequence[Bound],
    constraints: Constraints | None,
    deadline: float,
    hold_mix: bool,
    bounding: bool,
) -> Search:
    region, aside = Region.of(studies), []
    if hold_mix:
        today = studies[0].today
        region = region.holding(~region.is_share, np.concatenate([today.scales, today.shares]))
        aside = [bound for bound in bounds if not bound.kind.on_covers]
    bounds = [bound for bound in bounds if bound not in aside]
    model = exact_model(region, bounds)
    inner = (
        LocalSearch(region, constraints, deadline)
        if model is None
        else linear_search(studies, model, bounds, constraints, deadline, bounding)
    )
    return _Noted(inner, aside, (*_overlap_note(region), *_aside_note(aside, studies[0])))


def starting_from(search: Search, mix: Position, *, locally: bool = True) -> Search:
    """The same search, told the answer for a book much like its own, which saves it most of its work.

    A local search may then end on another peak, so it is told only if ``locally``.
    """
    if isinstance(search, _Noted):
        return replace(search, search=starting_from(search.search, mix, locally=locally))
    if isinstance(search, ExactSearch):
        return replace(search, near=mix)
    if isinstance(search, LocalSearch) and locally:
        return replace(search, near=np.concatenate([mix.scales, mix.shares]), switched=mix.known.switched)
    return search


def going_on_from(search: Search, mix: Position) -> Search:
    """A search that is local, told of a better mix than it found."""
    if isinstance(search, _Noted):
        return replace(search, search=going_on_from(search.search, mix))
    if isinstance(search, QuantileSearch):
        search.problem.remember(np.concatenate([mix.scales, search.model.start[len(mix.scales) :]]))
        return search
    return starting_from(search, mix)


@dataclass(frozen=True, eq=False)
class _Noted:
    """A search that leaves some limits aside, and adds what its reader should know."""

    search: Search
    aside: list[Bound]
    notes: tuple[str, ...]

    def best(self, goal: Goal, bounds: Sequence[Bound]) -> Found:
        found = self.search.best(goal, [bound for bound in bounds if bound not in self.aside])
        return replace(found, warnings=(*found.warnings, *self.notes))


def _overlap_note(region: Region) -> list[str]:
    most = region.split(region.upper)[1]
    names = [overlap.name for overlap in region.programme.overlaps if overlap.can_pass(most)]
    if not names:
        return []
    sets = "; ".join(names[:6]) + (f"; and {len(names) - 6} more" if len(names) > 6 else "")
    return [
        f"Some covers would pay for the same losses, so they are held to 100% between them: {sets}. "
        "If one is meant to recover before another, name it under that one's inuring."
    ]


def _aside_note(aside: list[Bound], study: Study) -> list[str]:
    names = list(dict.fromkeys(f"'{bound.limit}'" for bound in broken(aside, study.today)))
    if not names:
        return []
    return [
        f"Today's mix breaks {listing(names)}, which no cover can mend. With the mix held, such limits are left aside: "
        "use optimise to choose the mix as well."
    ]
