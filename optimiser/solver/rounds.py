"""Solve the relaxation, tighten it where it understates a risk, and repeat until it does not."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from allocation.core.arrays import Floats
from allocation.core.errors import SolverError
from allocation.core.progress import announce, checkpoint
from allocation.scenarios.losses import Weights
from optimiser.solver.cuts import CutBound
from optimiser.solver.form import CostAndBounds, OutOfTime, Proof
from optimiser.solver.relaxation import Relaxation

_MOST_ROUNDS = 50_000
#: Within the solvers' own noise, further rounds need not make progress. This many are tried.
_PATIENCE = 30


@dataclass(frozen=True, eq=False)
class Outcome:
    """``finished`` is false if time ran out. The bound still holds then, but the point may break a limit on risk."""

    proof: Proof
    finished: bool = True
    weights: dict[int, Callable[[], Weights | None]] = field(default_factory=dict)


@dataclass(frozen=True)
class Rounds:
    """One solve. ``pressed`` are the risk columns that a cost or a row pushes down. Others matter only at a bound."""

    relaxation: Relaxation
    feeds: dict[int, CutBound]
    pressed: set[int]
    deadline: float = math.inf
    accuracy: float = 2e-8
    nearby: bool = False
    #: Whether the risks must be true on every scenario. If not, the caller checks them.
    confirming: bool = True

    def seconds(self) -> float:
        return max(0.0, self.deadline - time.monotonic())

    def converge(self, task: CostAndBounds, beaten: float = math.inf, *, bound_only: bool = False) -> Outcome | None:
        """Rounds until the risks are true, or until the cost is proven to be no less than ``beaten``."""
        relaxation, width = self.relaxation, len(task.cost)
        watched = {
            column: feed for column, feed in self.feeds.items() if column in self.pressed or task.upper[column] < np.inf
        }
        if outcome := self._proposed(watched, task):
            return outcome
        for feed in watched.values():
            feed.restart(task, self.nearby)
        rough_stalls = fine_stalls = 0
        for count in range(_MOST_ROUNDS):
            checkpoint()
            if count % 16 == 15:
                announce("Closing in on the best mix", count)
            try:
                # The first round always finishes, so that there is a bound to report.
                answer = relaxation.solve(task, self.seconds() if count else math.inf)
            except OutOfTime:
                return self._unfinished()
            if answer is None:
                return None
            x = answer.x[:width]
            promising, stalled = task.cost @ x < beaten, rough_stalls > _PATIENCE
            miss = self._tighten(watched, task, x, checked=False) if promising and not stalled else 0.0
            rough_stalls = rough_stalls + 1 if 0 < miss < 1 or stalled else 0
            if not miss and not relaxation.changed:
                proof = relaxation.prove(self.accuracy, bound_only=bound_only)
                if proof is None:
                    return None
                weights = {column: feed.dual_weights() for column, feed in watched.items()}
                if bound_only or proof.bound >= beaten:
                    return Outcome(proof, weights=weights)
                miss = self._tighten(watched, task, proof.answer.x[:width], checked=True)
                fine_stalls = fine_stalls + 1 if miss < 1 else 0
                if not miss or fine_stalls > _PATIENCE:
                    for feed in watched.values():
                        feed.settle(proof.answer.x)
                    return Outcome(proof, weights=weights)
            if not self.seconds():
                return self._unfinished()
        raise SolverError("The solver did not close in on the best mix. Set a time_limit to get the best found so far.")

    def _proposed(self, watched: dict[int, CutBound], task: CostAndBounds) -> Outcome | None:
        """A lone risk may know a short way to the optimum. Its answer needs the same proof as any other."""
        if self.nearby or not len(watched) == len(self.feeds) == 1 or not self.seconds():
            return None
        checkpoint()
        [(column, feed)] = watched.items()
        while (answer := feed.propose(task)) and (proof := self.relaxation.adopt(task, answer, self.accuracy)):
            if not self.confirming or feed.confirms(answer.x):
                feed.settle(answer.x)
                return Outcome(proof, weights={column: feed.dual_weights()})
        return None

    def _unfinished(self) -> Outcome:
        last = self.relaxation.certificate()
        return Outcome(Proof(last.answer, last.cost, last.polished_bound()), finished=False)

    def _tighten(self, watched: dict[int, CutBound], task: CostAndBounds, x: Floats, checked: bool) -> float:
        """The most by which the relaxation understates a risk, in tolerances.

        A point that has been ``checked`` is held to each risk's own size, and any other only to the solver's units.
        """
        misses, units = [0.0], self.relaxation.units
        for column, feed in watched.items():
            magnitude = abs(x[column]) if column not in self.pressed else min(abs(x[column]), abs(task.cost @ x))
            if checked:
                size = feed.size_at(x, task.least_money(self.relaxation.form))
                noise = 4e-10 * min(size, 10.0) + 1e-13 * size
            else:
                noise = units[feed.column] * (4e-9 + 1e-11 * float(np.abs(x / units).max()))
            # Nothing is gained by adding again a cut that the solver already fails to meet.
            tolerance = self.accuracy * magnitude + noise + 2 * feed.slippage(x)
            room = 0.0 if column in self.pressed else task.upper[column] - x[column]
            misses.append(float(feed.tighten(x, x[feed.column] + room + tolerance) / tolerance))
        return max(misses)
