"""Given mixes judged: what each one breaks, and their order by the goal."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from optimiser.formulation.own import unmet
from optimiser.problem.goals import Goal
from optimiser.problem.limits.bounds import Bound, broken
from optimiser.problem.limits.limit import Constraints
from optimiser.problem.study import Position

#: Figures within this part of the money at stake are the same, as an optimum is proven no more closely.
SAME = 1e-6


def breaches(mix: Position, bounds: Sequence[Bound], constraints: Constraints | None) -> list[str]:
    """The names of the limits, of the lines' and the covers' own terms, and of the constraints, that a mix breaks."""
    limits = dict.fromkeys(bound.limit for bound in broken(bounds, mix))
    return [*limits, *_cover_terms(mix), *(f"constraints[{place}]" for place in unmet(constraints, mix))]


def _cover_terms(mix: Position) -> Iterator[str]:
    for cover, share in zip(mix.study.programme.covers, mix.shares, strict=True):
        if share < cover.min_share - SAME:
            yield f"min_share of {cover.name}"
        if share > cover.max_share + SAME:
            yield f"max_share of {cover.name}"
        if cover.all_or_nothing and SAME < share < cover.max_share - SAME:
            yield f"all_or_nothing of {cover.name}"


class Merit(NamedTuple):
    """How good a mix is by a goal. ``order`` is compared from the left, and higher is better."""

    order: tuple[float, ...]
    #: The goal's own figure, where it has one: profit, risk, return or profit after the cost of risk.
    score: float | None
    #: What settles a tie on the goal: more profit, and then less risk.
    ties: tuple[float, ...] = ()

    @classmethod
    def of(cls, goal: Goal, by_stress: Sequence[Position]) -> "Merit":
        """``by_stress`` is the mix as the plan stands, and then under each stress that the goal looks at."""
        mix, size = by_stress[0], by_stress[0].study.size
        ties = mix.profit / size, -mix.basis_risk / size
        if goal.objective is None:
            worst = min((_return(each, size) for each in by_stress), key=lambda merit: merit.order)
            return cls(worst.order, worst.score, ties)
        score = goal.score(by_stress)
        return cls(
            (score / size,), mix.study.measure.from_basis(0.0 - score) if goal.name == "min_risk" else score, ties
        )

    def beats(self, other: "Merit", *, on_ties: bool = True) -> bool:
        gaps = [mine - theirs for mine, theirs in zip(self.order, other.order, strict=True)]
        if on_ties:
            gaps += [mine - theirs for mine, theirs in zip(self.ties, other.ties, strict=True)]
        return next((gap > 0 for gap in gaps if abs(gap) > SAME), False)


def _return(mix: Position, size: float) -> Merit:
    """A ratio orders only profits at some risk. A profit at no risk comes before them all, and a loss after."""
    if mix.profit <= 0:
        return Merit((-1, mix.profit / size), None)
    if mix.basis_risk <= 1e-9 * size:
        return Merit((1, mix.profit / size), None)
    return Merit((0, mix.profit / mix.basis_risk), mix.profit / mix.basis_risk)


def ranks(merits: Mapping[str, Merit]) -> dict[str, int]:
    """1 is the best. Mixes that are equal share a rank."""
    return {name: 1 + sum(other.beats(merit) for other in merits.values()) for name, merit in merits.items()}
