"""A whole question for the optimiser, with each of its settings declared once."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Any, TypeVar

from pydantic import Field

from allocation.book import Book
from allocation.core.counts import check_count
from allocation.core.errors import InputError
from allocation.core.settings import Flag, OneOf, PositiveMoney, Rate, Seconds, check_settings
from allocation.core.wording import listing
from allocation.measures import parse_measure
from allocation.reinsurance.cover import Cover
from allocation.reinsurance.programme import Programme
from optimiser.problem.goals import GOALS, Goal, parse_goal
from optimiser.problem.limits.bounds import Bound, Resolved, resolve
from optimiser.problem.limits.kinds import SolvencyRatio
from optimiser.problem.limits.limit import Constraints, Limit
from optimiser.problem.stress import Stress
from optimiser.problem.study import Limited, Position, Study

T = TypeVar("T")
_RISKS = "xtvar 99% is the average loss in the worst 1% of years, less the mean. Or tvar 99%, sd, solvency2 and others."


@dataclass(frozen=True, eq=False, kw_only=True)
class Settings:
    """The single values at the top of a plan."""

    risk: Annotated[str, Field(description=_RISKS)]
    goal: Annotated[str, OneOf(GOALS), Field(description=f"One of {listing(GOALS, last='or')}.")] = "max_profit"
    cost_of_capital: Annotated[
        Rate | None, Field(description="The return that targets must earn on risk. Enter your own.")
    ] = None
    capital: Annotated[PositiveMoney | None, Field(description="The surplus held today.")] = None
    time_limit: Annotated[Seconds | None, Field(description="Seconds to search before giving the best so far.")] = None
    robust: Annotated[Flag, Field(description="Whether to find the mix whose worst stress is best.")] = False


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem(Settings):
    """Nothing is measured until it is asked for, so a variant made with ``replace`` costs little."""

    book: Book
    covers: Sequence[Cover] = ()
    limits: Sequence[Limit] = ()
    stresses: Sequence[Stress] = ()
    constraints: Constraints | None = None
    #: Keeps every line at today's scale, so that only the covers are chosen.
    hold_mix: bool = False
    #: The goal as another book fixed it, so that every fold and resample weighs risk alike.
    fixed_criterion: Goal | None = None
    #: The covers as they stand on that other book, which may have worked out much that serves this one.
    earlier: Programme | None = None
    earlier_limits: Resolved | None = None
    earlier_size: float | None = None
    earlier_study: Study | None = None

    @classmethod
    def of(cls, book: Book, *, covers: Any = (), limits: Any = (), stresses: Any = (), **settings: Any) -> "Problem":
        """The problem from a user's arguments, checked."""
        if not isinstance(book, Book):
            raise InputError("The first argument must be a Book: make one with Book.from_scenarios, or use plan.book.")
        check_settings(Settings, settings)
        covers, limits, stresses = several(covers, Cover), several(limits, Limit), several(stresses, Stress)
        problem = cls(book=book, covers=covers, limits=limits, stresses=stresses, **settings)
        problem._check_lists()
        return problem

    def _check_lists(self) -> None:
        check_count("limits", len(self.limits))
        on_risk = sum(limit.kind.on_risk for limit in self.limits)
        check_count("limits on risk", on_risk)
        check_count("pairs of a limit on risk and a line", on_risk * len(self.book.terms))
        check_count("stresses in a robust plan" if self.robust else "stresses", len(self.stresses))
        if self.robust and not self.stresses:
            raise InputError("A robust mix is the one whose worst stress is best, and there are no stresses. Add some.")
        if len({stress.name for stress in self.stresses}) < len(self.stresses):
            raise InputError("Two stresses have the same name. Give each its own.")

    def on(self, book: Book) -> "Problem":
        """The same question of another book. Limits set from today's figures follow that book's."""
        criterion, programme = self.criterion, self.study.programme
        earlier: dict[str, Any] = {"earlier": programme, "earlier_limits": self._resolved, "earlier_size": None}
        return replace(self, book=book, fixed_criterion=criterion, **earlier)

    def after(self, earlier: "Problem") -> "Problem":
        """The same problem, with whatever an earlier one has worked out that may still hold."""
        study = earlier.study if earlier.book is self.book else None
        return replace(self, earlier_limits=earlier._resolved, earlier_study=study)

    def redrawn(self, book: Book) -> "Problem":
        """The same for a fold or a resample, whose tolerances can be this book's."""
        return replace(self.on(book), earlier_size=self.study.size)

    @cached_property
    def study(self) -> Study:
        """The part of the problem that values a mix. It is all that a mix keeps."""
        measure = parse_measure(self.risk)
        limited = tuple(
            Limited(limit.label, limit.measured_by(measure), limit.of, limit.kind is SolvencyRatio)
            for limit in self.limits
            if limit.kind.on_risk
        )
        settings, known = (measure, self.cost_of_capital, self.capital, limited, self.earlier_size), self.earlier_study
        if (
            known
            and known.book is self.book
            and not (self.covers or known.programme.covers)
            and known.settings == settings
        ):
            return known
        earlier = self.earlier if self.earlier and self.earlier.covers is self.covers else None
        return Study(earlier.on(self.book) if earlier else Programme(self.book, self.covers), *settings)

    @cached_property
    def criterion(self) -> Goal:
        """The goal, with its rate for risk. With the mix held, today's hurdle may stand in for a cost of capital."""
        self.study.require_optimisable(self.study.measure)
        rate = self.study.today.rate if self.hold_mix and self.fixed_criterion is None else None
        return self.fixed_criterion or parse_goal(self.goal, self.study, rate)

    @property
    def studies(self) -> list[Study]:
        """The plan's own, and then each stress that the goal looks at."""
        return [self.study, *(self.stressed.values() if self.robust else ())]

    def by_stress(self, mix: Position) -> list[Position]:
        """One mix in each of the ``studies``."""
        return [mix if study is mix.study else study.mix(mix.scales, mix.shares) for study in self.studies]

    @cached_property
    def _resolved(self) -> Resolved:
        return resolve(self.limits, self.study, self.earlier_limits)

    @property
    def bounds(self) -> list[Bound]:
        return self._resolved.bounds

    @property
    def warnings(self) -> list[str]:
        inherited = len(self.study.book.warnings)
        of_stresses = [warning for study in self.stressed.values() for warning in study.book.warnings[inherited:]]
        return [*self._resolved.warnings, *of_stresses]

    @cached_property
    def stressed(self) -> dict[str, Study]:
        """The study under each stress. It is made when asked for, since most folds and resamples never need it."""
        book, layered = self.study.book, self.study.programme.layered
        return {stress.name: self.study.on(stress.applied_to(book, layered)) for stress in self.stresses}


def several(items: Iterable[T] | T, kind: type[T]) -> tuple[T, ...]:
    """A user's list of limits or stresses, or just one."""
    listed = tuple(items) if isinstance(items, Iterable) and not isinstance(items, str) else (items,)
    for item in listed:
        if not isinstance(item, kind):
            raise InputError(f"Each {kind.__name__.lower()} must be a {kind.__name__}, not {item!r}.")
    return listed
