"""A whole question for the optimiser: the study, the goal, the limits and the stresses."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

from allocation.book import Book
from allocation.core.checks import check_flag, check_time_limit
from allocation.core.counts import check_count
from allocation.core.errors import InputError
from optimiser.problem.goals import Goal
from optimiser.problem.limits.bounds import Bound, resolve
from optimiser.problem.limits.limit import Constraints, Limit
from optimiser.problem.stress import Stress
from optimiser.problem.study import Study

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Brief:
    """``hold_mix`` keeps every line at today's scale, so that only the covers are chosen."""

    study: Study
    goal: Goal
    limits: tuple[Limit, ...] = ()
    stresses: tuple[Stress, ...] = ()
    robust: bool = False
    constraints: Constraints | None = None
    time_limit: float | None = None
    hold_mix: bool = False

    def __post_init__(self) -> None:
        self.study.require_convex(self.study.measure)
        check_time_limit(self.time_limit)
        check_flag("robust", self.robust)
        check_count("limits", len(self.limits))
        on_risk = sum(limit.on == "risk" for limit in self.limits)
        check_count("limits on risk", on_risk)
        check_count("pairs of a limit on risk and a line", on_risk * len(self.study.book.terms))
        check_count("stresses in a robust plan" if self.robust else "stresses", len(self.stresses))
        if self.robust and not self.stresses:
            raise InputError("A robust mix is the one whose worst stress is best, and there are no stresses. Add some.")
        if len({stress.name for stress in self.stresses}) < len(self.stresses):
            raise InputError("Two stresses have the same name. Give each its own.")

    def on(self, book: Book) -> "Brief":
        """The same question of another book. Limits set from today's figures follow that book's."""
        return replace(self, study=self.study.on(book))

    @cached_property
    def _resolved(self) -> tuple[list[Bound], list[str]]:
        return resolve(self.limits, self.study)

    @property
    def bounds(self) -> list[Bound]:
        return self._resolved[0]

    @property
    def warnings(self) -> list[str]:
        inherited = len(self.study.book.warnings)
        of_stresses = [warning for study in self.stressed.values() for warning in study.book.warnings[inherited:]]
        return [*self._resolved[1], *of_stresses]

    @cached_property
    def stressed(self) -> dict[str, Study]:
        """The study under each stress. It is made when asked for, since most folds and resamples never need it."""
        book, programme = self.study.book, self.study.programme
        layered = programme.stack.lines[programme.nonlinear].any(axis=0)
        return {stress.name: self.study.on(stress.applied_to(book, layered)) for stress in self.stresses}


def several(items: Iterable[T] | T, kind: type[T]) -> tuple[T, ...]:
    """A user's list of limits or stresses, or just one."""
    listed = tuple(items) if isinstance(items, Iterable) and not isinstance(items, str) else (items,)
    for item in listed:
        if not isinstance(item, kind):
            raise InputError(f"Each {kind.__name__.lower()} must be a {kind.__name__}, not {item!r}.")
    return listed
