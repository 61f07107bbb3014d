"""A book with all that is to be asked of it. The solvers load only when a question needs them."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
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
from optimiser.problem.problem import Problem, Settings

if TYPE_CHECKING:
    from frontiers.alternatives import Comparison
    from frontiers.tracing import Frontier
    from linemix.inputs.books.files import InputFile
    from optimiser.optimum import Optimum
    from optimiser.problem.limits.limit import Limit
    from optimiser.problem.mix import Mix
    from optimiser.problem.option import Option
    from optimiser.problem.stress import Stress
    from optimiser.purchase import Purchase

T = TypeVar("T")


@dataclass(frozen=True, eq=False, kw_only=True)
class Plan:
    """A book and its settings, from ``load_plan`` or made by hand. What is left out is None or empty.

    Each method calls the function of its name with the plan's settings. Its keywords add to those or replace them.

    Parameters
    ----------
    book : Book
        The lines and their losses.
    name : str, optional
        The report's title.
    unit : str, optional
        The money that every amount is in, such as ``"USD m"``. It is a label, and converts nothing.
    risk : str, optional
        The risk measure, such as ``"tvar 99%"``. Every method but ``price`` needs one, here or as a keyword.
    goal : {"max_profit", "min_risk", "max_return", "max_eva"}, optional
        What to make best. By default ``max_profit``, and for ``reinsure`` ``max_eva``.
    cost_of_capital : float, optional
        The yearly return that you require on risk, from 0 to 1: 0.15 is 15%.
    capital : float, optional
        The surplus held today, in money. ``sd``, ``semisd`` and ``variance`` need it to apply a cost of capital.
    limits : sequence of Limit, optional
        The bounds on the mix.
    covers : sequence of Cover, optional
        The reinsurance quotes and placed treaties.
    stresses : sequence of Stress, optional
        What-ifs on the losses, under which today's plan and the optimum are also measured.
    robust : bool, default False
        Whether to judge each mix by its worst result, under any of the ``stresses`` or under none. The limits still
        apply to the unstressed figures.
    sweeps : sequence of Sweep, optional
        Layers to value at many attachments and limits.
    options : sequence of Option, optional
        Whole proposals, to set beside today's plan and the optimum.
    pricing : Pricing, default ``Pricing()``
        The settings of the allocation and pricing methods.
    sampling : dict, optional
        The ``folds``, ``resamples`` and ``seed`` that ``run`` gives to ``assess``.
    time_limit : float, optional
        The seconds after which the best so far is given, with the status ``"time_limit"``. By default, no limit.

    Attributes
    ----------
    inputs : tuple
        The files read, the plan's first. Each has a ``name``, a ``path`` and a ``sha256``.
    notes : tuple of str
        What was read, dropped or assumed.
    warnings : tuple of str
        The readers' doubts, which the book and every result also carry.
    seeds : mapping of str to int
        The random seeds that the plan file sets or the simulation used, by use.
    scheduler : str or None
        The Dask scheduler that ``load_plan`` was given.

    Examples
    --------
    >>> import linemix as lm
    >>> book = lm.Book.from_scenarios([[0, 0], [0, 0], [0, 28], [36, 0]], premium={"A": 10, "B": 10})
    >>> held = lm.Limit("premium", min="current", max="current")
    >>> plan = lm.Plan(book=book, risk="tvar 75%", limits=[held])
    >>> round(plan.optimise().risk, 2), round(plan.optimise(goal="min_risk").risk, 2)
    (36.0, 11.5)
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
    options: Sequence[Option] = ()
    pricing: Pricing = field(default_factory=Pricing, repr=False)
    sampling: Mapping[str, int] = field(default_factory=dict)
    time_limit: float | None = None
    inputs: tuple[InputFile, ...] = field(default=(), repr=False)
    notes: tuple[str, ...] = field(default=(), repr=False)
    warnings: tuple[str, ...] = ()
    seeds: Mapping[str, int] = field(default_factory=dict, repr=False)
    scheduler: str | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        for name in ("limits", "covers", "stresses", "sweeps", "options"):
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
        """Today's mix: ``linemix.check`` with the plan's settings.

        Parameters
        ----------
        **settings
            Keywords of ``linemix.check``, such as ``risk="sd"``. They add to the plan's or replace them.

        Returns
        -------
        Mix
            Today's plan, net of the covers as placed.
        """
        from optimiser.questions import check

        return self._ask(check, settings)

    def optimise(self, **settings: Any) -> Optimum:
        """The best mix: ``linemix.optimise`` with the plan's settings.

        Parameters
        ----------
        **settings
            Keywords of ``linemix.optimise``, such as ``goal="min_risk"``. They add to the plan's or replace them.

        Returns
        -------
        Optimum
            The best mix of lines and covers within the limits.
        """
        from optimiser.questions import optimise

        return self._ask(optimise, settings)

    def frontier(self, **settings: Any) -> Frontier:
        """The efficient frontier: ``linemix.frontier`` with the plan's settings.

        Parameters
        ----------
        **settings
            Keywords of ``linemix.frontier``, such as ``points=10``. They add to the plan's or replace them.

        Returns
        -------
        Frontier
            The most profit at each level of risk.
        """
        from frontiers.tracing import frontier

        return self._ask(frontier, settings)

    def reinsure(self, **settings: Any) -> Purchase:
        """The covers valued and chosen: ``linemix.reinsure`` with the plan's settings.

        Parameters
        ----------
        **settings
            Keywords of ``linemix.reinsure``, such as ``cost_of_capital=0.1``. They add to the plan's or replace them.

        Returns
        -------
        Purchase
            Each cover's value, and the best shares with every line at today's size.
        """
        from optimiser.purchase import reinsure

        return self._ask(reinsure, settings)

    def compare(self, **settings: Any) -> Comparison:
        """The options side by side: ``linemix.compare`` with the plan's settings.

        Parameters
        ----------
        **settings
            Keywords of ``linemix.compare``, such as ``goal="max_eva"``. They add to the plan's or replace them.

        Returns
        -------
        Comparison
            Each option beside today's plan, the gross book and the optimum, and the best of them.
        """
        from frontiers.comparison import compare

        return self._ask(compare, settings)

    def allocate(self, **settings: Any) -> Allocation:
        """Today's risk by line: ``linemix.allocate`` with the plan's settings.

        Parameters
        ----------
        **settings
            Keywords of ``linemix.allocate``, such as ``method="all"``. They add to the plan's or replace them.

        Returns
        -------
        Allocation
            Each method's shares of the risk.
        """
        return self._ask(allocate, settings)

    def price(self, **settings: Any) -> Prices:
        """Each line's premium: ``linemix.price`` with the plan's settings.

        Parameters
        ----------
        **settings
            Keywords of ``linemix.price``, such as ``method="wang"``. They add to the plan's or replace them.

        Returns
        -------
        Prices
            Each method's premiums, with expenses.
        """
        return self._ask(price, settings)

    def problem(self) -> Problem:
        """The question that ``optimise`` asks: a working part."""
        return Problem.of(**self._given(signature(Problem).parameters, {}))

    def _ask(self, question: Callable[..., T], settings: dict[str, Any]) -> T:
        return question(**self._given(signature(question).parameters, settings))

    def _given(self, wanted: Collection[str], settings: dict[str, Any]) -> dict[str, Any]:
        given = {key: value for key, value in vars(self).items() if key in wanted and value is not None} | settings
        if "risk" in wanted and "risk" not in given:
            if not self.inputs:
                raise InputError('The plan names no risk measure. Give it one, such as risk="tvar 99%".')
            file = self.inputs[0].name
            raise InputError(f'{file} names no risk measure. Add risk = "tvar 99%" to it, or give --risk.')
        return given
