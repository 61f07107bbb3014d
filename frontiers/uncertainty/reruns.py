"""The same question, answered again on other books."""

import math
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from allocation.book import Book
from allocation.core.errors import LinemixError
from allocation.core.progress import listening
from allocation.core.wording import listing
from optimiser.local.with_covers import starting_from
from optimiser.optimum import Optimum
from optimiser.problem.problem import Problem
from optimiser.problem.study import Position
from optimiser.searches import search_for

_FAILURES = {
    "infeasible": "no mix met the limits",
    "unbounded": "the goal had no end",
    "input": "the goal or a limit had no meaning",
    "solver": "the solver failed",
    "time": "time ran out",
}


@dataclass(eq=False)
class Reruns:
    """Keeps count of the books on which there was no answer, and of why."""

    optimum: Optimum
    deadline: float
    tried: int = 0
    failures: Counter[str] = field(default_factory=Counter)

    @property
    def out_of_time(self) -> bool:
        return time.monotonic() >= self.deadline

    def best(self, book: Callable[[], Book]) -> tuple[Problem, Position] | None:
        """The question as put to the book, and its answer. The book is made only if there is time to use it."""
        self.tried += 1
        left = self.deadline - time.monotonic()
        failure = "time"
        try:
            if left > 0:
                with listening(None):
                    problem = replace(self.optimum.problem.on(book()), time_limit=None if left == math.inf else left)
                    found = starting_from(search_for(problem), self.optimum).best(problem.criterion, problem.bounds)
                if found.status != "time_limit":
                    return problem, found.mix
        except LinemixError as error:
            failure = "time" if self.out_of_time else error.kind
        self.failures[failure] += 1
        return None

    @property
    def failed(self) -> int:
        return self.failures.total()

    def shortfall(self, what: str) -> str:
        """How many of the folds or resamples had no answer, as the start of a sentence."""
        causes = listing(f"{_FAILURES[kind]} in {count}" for kind, count in self.failures.most_common())
        return f"{self.failed} of the {self.tried} {what} gave no answer ({causes})"
