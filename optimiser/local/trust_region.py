"""From one start to the nearest peak: steps on the linear model, each judged by the true figures."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, field

from allocation.core.errors import SolverError
from optimiser.formulation.compiled import Solution
from optimiser.local.linearisation import Linearisation
from optimiser.problem.goals import Objective
from optimiser.problem.limits.bounds import Bound, broken

_SHORTEST_STEP = 1e-7
#: A step this short can be too fine for the solver. If it fails, the climb ends where it is.
_TOO_FINE = 1e-3
_MOST_STEPS = 80
#: A climb that comes this close to a known peak would only find it again.
_SAME_PEAK = 5e-3
#: A climb gives up when the leader is ahead by this many times what its next step promises.
_HOPELESS = 5


@dataclass(eq=False)
class TrustRegion:
    """A trust-region search. ``best`` is the best point seen that meets every limit.

    On the way a point may pass the limits that move with the covers, at a fine somewhat above their shadow prices.
    """

    here: Linearisation
    #: The best point of other climbs. This one gives up once it plainly cannot catch it.
    leader: Linearisation | None = None
    #: Whether to stop at the first point that meets the limits.
    any_will_do: bool = False
    #: Whether the leader comes from a neighbouring question's answer, and so is likely to stay ahead.
    brisk: bool = False
    radius: float = math.inf
    best: Linearisation | None = None
    runaways: list[int] = field(default_factory=list)
    finished: bool = True
    #: Whether ``here`` meets the limits on the mix alone.
    entered: bool = False
    beaten: bool = False
    _fines: dict[tuple[Bound, int], float] = field(default_factory=dict)

    def run(self, peaks: Sequence[Linearisation] = ()) -> "TrustRegion":
        if not self._enter():
            return self
        for _ in range(_MOST_STEPS):
            if self._over or any(self.here.distance(peak.point) < _SAME_PEAK for peak in peaks):
                return self
            if not (self._step() or self.beaten or self._rechoose_covers()):
                break
        self._settle()
        return self

    @property
    def _over(self) -> bool:
        ranks = [point.rank for point in (self.best, self.leader) if point is not None]
        return self.beaten or not self.finished or math.inf in ranks or (self.any_will_do and bool(ranks))

    def _solve(
        self, objective: Objective, radius: float, *, elastic: bool = False, hold_mix: bool = False
    ) -> Solution | None:
        question = self.here.question
        if time.monotonic() >= question.deadline:
            self.finished = False
            return None
        giving = question.on_covers if elastic else ()
        try:
            solution = self.here.step(objective, radius, elastic=giving, hold_mix=hold_mix, switched_later=self.brisk)
        except SolverError:
            if radius > _TOO_FINE:
                raise
            return None
        self.finished = solution is None or solution.finished
        return solution if self.finished else None

    def _reach(self, solution: Solution | None) -> Linearisation | None:
        there = self.here.moved_to(solution) if solution else None
        if solution and there:
            self._note(there, solution.runaways)
        return there

    def _note(self, point: Linearisation, runaways: list[int]) -> None:
        if point.feasible and (self.best is None or point.rank > self.best.rank):
            self.best, self.runaways = point, runaways

    def _enter(self) -> bool:
        """Move to a point that meets the limits on the mix alone, if the start does not."""
        start, question = self.here, self.here.question
        self.entered = not broken(question.on_mix, start.by_stress[0]) and (
            question.constraints is None or start.within(0).solve(Objective(), question.on_mix) is not None
        )
        if self.entered:
            self._note(start, [])
            return True
        solution = self._solve(start.tilted, math.inf) or self._solve(Objective(on_breach=1), math.inf, elastic=True)
        if there := self._reach(solution):
            self.here, self.entered = there, True
        return self.entered

    def _merit(self, point: Linearisation) -> float:
        mix = point.by_stress[0]
        fined = sum(fine * bound.overshoot(mix, sign) for (bound, sign), fine in self._fines.items() if fine)
        return point.worth(self.here.tilted) - fined

    def _step(self) -> bool:
        """Try one step, and fit the radius to how well the model foretold it. False if there is nothing to gain."""
        here, size = self.here, self.here.region.studies[0].size
        solution = self._solve(here.tilted, self.radius)
        restoring = solution is None
        if solution is None:
            solution = None if here.feasible else self._solve(Objective(on_breach=1), self.radius, elastic=True)
            if solution is None:
                return False
            promised = here.breach - solution.breach * here.problem.unit
        else:
            self._set_fines(solution)
            promised = solution.reached - self._merit(here)
        if promised <= here.question.settled * size:
            return False
        length = here.distance(here.region.point(solution.amounts))
        behind = -math.inf
        if self.leader and not restoring and (length < 0.99 * self.radius or self.radius < 0.1):
            behind = self.leader.worth(here.tilted) - solution.reached
        self.beaten = behind > _HOPELESS * promised
        if self.beaten:
            return False
        there, delivered = self._reach(solution), -math.inf
        if there is not None:
            delivered = here.breach - there.breach if restoring else self._merit(there) - self._merit(here)
        # The model's error on this step is about what the next would promise.
        self.beaten = self.brisk and behind > _HOPELESS * abs(promised - delivered) + 0.1 * promised
        if self.beaten:
            return False
        if there is not None and delivered > 0.05 * promised:
            self.here = there
        if delivered < 0.3 * promised:
            self.radius = min(length, self.radius, 2.0) * (0.5 if delivered > 0 else 0.25)
        elif delivered > 0.75 * promised and length > 0.99 * self.radius:
            self.radius *= 2.5
        return self.radius > _SHORTEST_STEP

    def _set_fines(self, solution: Solution) -> None:
        """Powell's rule: a fine rises at once with its shadow price, and falls by halves."""
        for bound in self.here.question.on_covers:
            for sign, _ in bound.sides():
                wanted = 1.5 * solution.prices.get((bound, sign), 0.0)
                self._fines[bound, sign] = max(wanted, (wanted + self._fines.get((bound, sign), 0.0)) / 2)

    def _rechoose_covers(self) -> bool:
        """A mix at a layer's edge stops short steps, but with the mix held the shares can still move any distance."""
        here, region = self.here, self.here.region
        if self.radius >= 1 or not (region.free[region.is_share].any() and region.free[~region.is_share].any()):
            return False
        there = self._reach(self._solve(here.tilted, math.inf, hold_mix=True))
        if there is None or not there.feasible:
            return False
        if self._merit(there) - self._merit(here) <= 10 * here.question.settled * region.studies[0].size:
            return False
        self.here, self.radius = there, max(self.radius, 0.1)
        return True

    def _settle(self) -> None:
        """Close what is left of a breach, by ever shorter steps."""
        radius = min(self.radius, 0.01)
        for _ in range(12):
            if self.here.feasible or self.here.breach > 0.01 * self.here.region.studies[0].size:
                return
            there = self._reach(self._solve(self.here.tilted, radius))
            if there is None and radius > 0.01:
                return
            self.here, radius = there or self.here, radius / 5 if there else radius * 6
