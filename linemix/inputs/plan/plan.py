"""A book with all that is to be asked of it. The solvers load only when a question needs them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from inspect import signature
from typing import TYPE_CHECKING, Any, TypeVar

from allocation.book import Book
from allocation.capital.allocate import Allocation, allocate
from allocation.capital.settings import Pricing
from allocation.core.counts import Sampling
from allocation.core.errors import InputError
from allocation.core.settings import check_settings, declared
from allocation.core.wording import suggestion
from allocation.pricing.price import Prices, price
from allocation.reinsurance.cover import Cover
from allocation.reinsurance.sweep import Sweep
from optimiser.problem.problem import Settings

if TYPE_CHECKING:
    from frontiers.tracing import Frontier
    from linemix.inputs.books.files import InputFile
    from optimiser.optimum import Optimum
    from optimiser.problem.limits.limit import Limit
    from optimiser.problem.mix import Mix
    from optimiser.problem.stress import Stress
    from optimiser.purchase import Purchase

T = TypeVar("T")


@dataclass(frozen=True, eq=False, kw_only=True)
class Plan:
    """A book and its settings, from ``load_plan`` or made by hand. What is left out is None or empty.

    Each method calls the function of its name with the plan's settings. Its keywords add to those or replace them.

    ``inputs`` has each file's name, path and SHA-256, the plan's first. ``notes`` say what was read, dropped or
    assumed. ``warnings`` are the readers' doubts, which the book and every result also carry.
    """

    book: Book
    name: str | None = None
    unit: str | None = None
    risk: str | None = None
    goal: str | None = None
    cost_of_capital: float | None = None
    capital: float | None = None
    limits: Sequence[Limit] = ()
    covers: Sequence[Cover] = ()
    stresses: Sequence[Stress] = ()
    robust: bool = False
    sweeps: Sequence[Sweep] = ()
    pricing: Pricing = field(default_factory=Pricing, repr=False)
    sampling: Mapping[str, int] = field(default_factory=dict)
    time_limit: float | None = None
    inputs: tuple[InputFile, ...] = field(default=(), repr=False)
    notes: tuple[str, ...] = field(default=(), repr=False)
    warnings: tuple[str, ...] = ()
    seeds: Mapping[str, int] = field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        for name in ("limits", "covers", "stresses", "sweeps"):
            items = getattr(self, name)
            object.__setattr__(self, name, tuple(items) if isinstance(items, Iterable) else (items,))
        check_settings(Settings, {key: value for key, value in vars(self).items() if value is not None})
        for sweep in self.sweeps:
            if not isinstance(sweep, Sweep):
                raise InputError(f"Each sweep must be a Sweep, not {sweep!r}.")
        if not isinstance(self.pricing, Pricing | None):
            raise InputError("The pricing must be a Pricing, such as Pricing(var_level=0.99).")
        self._check_sampling()

    def _check_sampling(self) -> None:
        known = declared(Sampling)
        if not isinstance(self.sampling, Mapping):
            raise InputError('The sampling must be a dict, such as {"folds": 5, "resamples": 50}.')
        if unknown := [key for key in self.sampling if key not in known]:
            raise InputError(f"The sampling has no setting '{unknown[0]}'. {suggestion(unknown[0], known)}")
        check_settings(Sampling, self.sampling)

    def check(self, **settings: Any) -> Mix:
        from optimiser.questions import check

        return self._ask(check, settings)

    def optimise(self, **settings: Any) -> Optimum:
        from optimiser.questions import optimise

        return self._ask(optimise, settings)

    def frontier(self, **settings: Any) -> Frontier:
        from frontiers.tracing import frontier

        return self._ask(frontier, settings)

    def reinsure(self, **settings: Any) -> Purchase:
        from optimiser.purchase import reinsure

        return self._ask(reinsure, settings)

    def allocate(self, **settings: Any) -> Allocation:
        return self._ask(allocate, settings)

    def price(self, **settings: Any) -> Prices:
        return self._ask(price, settings)

    def _ask(self, question: Callable[..., T], settings: dict[str, Any]) -> T:
        wanted = signature(question).parameters
        given = {key: value for key, value in vars(self).items() if key in wanted and value is not None} | settings
        if "risk" in wanted and "risk" not in given:
            if not self.inputs:
                raise InputError('The plan names no risk measure. Give it one, such as risk="tvar 99%".')
            file = self.inputs[0].name
            raise InputError(f'{file} names no risk measure. Add risk = "tvar 99%" to it, or give --risk.')
        return question(**given)
