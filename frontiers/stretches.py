"""Stretches of a proven frontier, each traced by one of a cluster's workers."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from allocation.core.arrays import Floats
from allocation.core.deadline import Due
from allocation.core.parallel import offered
from allocation.core.progress import listening
from allocation.measures.base import Measure
from allocation.scenarios.losses import Weights
from optimiser.exact.search import Found
from optimiser.problem.goals import MAX_PROFIT
from optimiser.problem.limits.bounds import Bound, risk_cap
from optimiser.problem.pickling import given
from optimiser.problem.problem import Problem
from optimiser.searches import search_for
from optimiser.sensitivity.shadow_prices import Sensitivity

#: A stretch's first point is solved cold. Its length is fixed, so that no figure depends on the number of workers.
_POINTS = 4


@dataclass(frozen=True, eq=False)
class _Point:
    """A proven point without its book, which is too large to send back."""

    scales: Floats
    shares: Floats
    weights: Weights | None
    risks: dict[tuple[Measure, bytes], float]
    gap: float | None
    warnings: tuple[str, ...]

    @classmethod
    def of(cls, found: Found) -> "_Point":
        mix = found.mix
        weights = mix.dual_weights() if mix.dual_weights else None
        return cls(mix.scales, mix.shares, weights, mix.known.risks, found.gap, found.warnings)

    def on(self, problem: Problem, bounds: Sequence[Bound]) -> Found:
        mix = problem.study.mix(self.scales, self.shares).with_weights(partial(given, self.weights))
        mix.known.risks.update(self.risks)
        return Found(mix, "optimal", self.gap, partial(Sensitivity.unpriced, bounds, mix), self.warnings)


def from_workers(problem: Problem, bounds: Sequence[Bound], levels: Sequence[float], due: Due) -> dict[float, Found]:
    """The most profit at those of the levels of risk for which a cluster has proven it. With no cluster, none."""
    stretches = [levels[first : first + _POINTS] for first in range(0, len(levels), _POINTS)]
    traced = offered("Tracing the frontier", partial(_traced, problem, bounds, stretches, due), len(stretches))
    return {level: point.on(problem, bounds) for points in traced.values() for level, point in points.items()}


def _traced(
    problem: Problem, bounds: Sequence[Bound], stretches: list[Sequence[float]], due: Due, number: int
) -> dict[float, _Point]:
    points: dict[float, _Point] = {}
    if due.left <= 0:
        return points
    with listening(None):
        search = search_for(problem, due=due)
        for level in stretches[number]:
            found = search.best(MAX_PROFIT, [*bounds, risk_cap(problem.study, level)])
            if found.status != "optimal":
                break
            points[level] = _Point.of(found)
    return points
