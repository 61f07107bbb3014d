"""Solve the relaxation, tighten it where it understates a risk, and repeat until it does not."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from allocation.arrays import Floats
from allocation.errors import SolverError
from allocation.losses import Weights
from allocation.progress import announce
from optimiser.solver.cuts import CutBound
from optimiser.solver.form import Answer, OutOfTime, Task
from optimiser.solver.relaxation import Relaxation

_MOST_ROUNDS = 50_000


@dataclass(frozen=True, eq=False)
class Outcome:
    """``finished`` is false if time ran out. The bound still holds then, but the point may break a limit on risk."""

    answer: Answer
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

    def run(self, task: Task) -> Outcome | None:
        whole = self.relaxation.form.whole & (task.lower < task.upper)
        if not whole.any():
            return self._converge(task)
        try:
            for feed in self.feeds.values():
                feed.choosing = True
            relaxed = replace(self, accuracy=1e-4)._converge(task)
            return relaxed and self._choose(task, relaxed)
        finally:
            for feed in self.feeds.values():
                feed.choosing = False

    def _seconds(self) -> float:
        return max(0.0, self.deadline - time.monotonic())

    def _converge(self, task: Task, beaten: float = math.inf) -> Outcome | None:
        """Rounds until the risks are true, or until the cost is known to be no less than ``beaten``."""
        watched = {
            column: feed for column, feed in self.feeds.items() if column in self.pressed or task.upper[column] < np.inf
        }
        for feed in watched.values():
            feed.restart(self.nearby)
        answer, nearly = None, 0
        for count in range(_MOST_ROUNDS):
            if count % 16 == 15:
                announce("Closing in on the best mix", count)
            try:
                # The first round always finishes, so that there is a bound to report.
                answer = self.relaxation.solve(task, math.inf if answer is None else self._seconds())
            except OutOfTime:
                assert answer is not None
                return Outcome(answer, finished=False)
            if answer is None:
                return None
            if answer.bound >= beaten:
                return Outcome(answer)
            weights = {column: feed.dual_weights() for column, feed in watched.items()}
            misses = [self._tighten(column, feed, task, answer) for column, feed in watched.items()]
            # Within the solvers' own noise, further rounds need not make progress.
            nearly = nearly + 1 if max(misses, default=0) < 1 else 0
            if not any(misses) or nearly > 30:
                return Outcome(answer, weights=weights)
            if not self._seconds():
                return Outcome(answer, finished=False)
        raise SolverError("The solver did not close in on the best mix. Set a time_limit to get the best found so far.")

    def _tighten(self, column: int, feed: CutBound, task: Task, answer: Answer) -> float:
        """How far the relaxation understates one risk, in tolerances."""
        x = answer.x
        magnitude = abs(x[column]) if column not in self.pressed else min(abs(x[column]), abs(answer.bound))
        tolerance = 4e-9 + self.accuracy * magnitude + 1e-11 * float(np.abs(x).max())
        room = 0.0 if column in self.pressed else task.upper[column] - x[column]
        return float(feed.tighten(x, x[feed.column] + room + tolerance) / tolerance)

    def _choose(self, task: Task, relaxed: Outcome) -> Outcome | None:
        """Whole-number choices: each proposal is solved exactly, and its cuts inform the next."""
        whole, bound = self.relaxation.form.whole, relaxed.answer.bound
        best: Outcome | None = None
        tried: set[bytes] = set()
        # A choice comes up twice only when the solver's tolerance flatters it. Its true cost is known by then.
        excluded: list[Floats] = []
        finished = False
        while self._seconds() and not finished:
            announce("Trying whole-number choices", len(tried))
            for feed in self.feeds.values():
                feed.condense()
            try:
                proposals = self.relaxation.solve_whole(task, self._seconds(), excluded)
            except OutOfTime:
                break
            if proposals is None:
                return best
            offered = [np.round(point[whole]) + 0.0 for point in proposals.points]
            bound = max(bound, proposals.bound)
            if offered[0].tobytes() in tried:
                excluded.append(offered[0])
            for choices in offered:
                if choices.tobytes() not in tried:
                    tried.add(choices.tobytes())
                    best = self._better(best, task, choices)
            finished = best is not None and best.answer.bound - bound <= 2e-7 * max(abs(bound), 0.01)
        if best is None:
            return replace(relaxed, finished=False)
        return Outcome(replace(best.answer, bound=min(bound, best.answer.bound)), finished, best.weights)

    def _better(self, best: Outcome | None, task: Task, choices: Floats) -> Outcome | None:
        """The better of the best so far and the optimum with these choices."""
        lower, upper = task.lower.copy(), task.upper.copy()
        lower[self.relaxation.form.whole] = upper[self.relaxation.form.whole] = choices
        beaten = math.inf if best is None else best.answer.bound
        found = replace(self, deadline=math.inf)._converge(Task(task.cost, lower, upper), beaten)
        if found is None:
            return best
        for feed in self.feeds.values():
            feed.remember()
        return found if found.answer.bound < beaten else best
