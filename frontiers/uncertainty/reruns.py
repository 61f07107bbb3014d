"""The same question, answered again on other books."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import TypeVar

from allocation.book import Book
from allocation.core.deadline import Due
from allocation.core.errors import LinemixError
from allocation.core.parallel import spread
from allocation.core.progress import listening
from allocation.core.wording import listing
from optimiser.local.with_covers import starting_from
from optimiser.optimum import Optimum
from optimiser.problem.problem import Problem
from optimiser.problem.study import Position
from optimiser.searches import search_for

T = TypeVar("T")
_FAILURES = {
    "infeasible": "no mix met the limits",
    "unbounded": "the goal had no end",
    "input": "the goal or a limit had no meaning",
    "solver": "the solver failed",
    "time": "time ran out",
}


def _answer(
    optimum: Optimum, book: Callable[[int], Book], read: Callable[[Problem, Position], T], due: Due, number: int
) -> tuple[T | None, str | None]:
    """The answer, or why there is none. The book is made only if there is time to use it."""
    if due.left <= 0:
        return None, "time"
    try:
        with listening(None):
            problem = optimum.problem.redrawn(book(number))
            found = starting_from(search_for(problem, due=due), optimum).best(problem.criterion, problem.bounds)
    except LinemixError as error:
        return None, "time" if due.left <= 0 else error.kind
    return (None, "time") if found.status == "time_limit" else (read(problem, found.mix), None)


@dataclass(eq=False)
class Reruns:
    """Keeps count of the books on which there was no answer, and of why."""

    optimum: Optimum
    deadline: float
    tried: int = 0
    failures: Counter[str] = field(default_factory=Counter)

    def answers(
        self,
        stage: str,
        book: Callable[[int], Book],
        count: int,
        read: Callable[[Problem, Position], T],
        together: int = 1,
    ) -> list[T | None]:
        """What is ``read`` from each book's problem and its best mix, or None where there is no such mix."""
        found = spread(stage, partial(_answer, self.optimum, book, read, Due(self.deadline)), count, together=together)
        self.tried += count
        self.failures.update(failure for _, failure in found if failure)
        return [answer for answer, _ in found]

    @property
    def failed(self) -> int:
        return self.failures.total()

    def shortfall(self, what: str) -> str:
        """How many of the folds or resamples had no answer, as the start of a sentence."""
        causes = listing(f"{_FAILURES[kind]} in {count}" for kind, count in self.failures.most_common())
        return f"{self.failed} of the {self.tried} {what} gave no answer ({causes})"
