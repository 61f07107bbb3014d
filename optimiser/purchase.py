"""What each cover is worth, and which shares to buy if no line changes size."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from allocation.book import Book
from allocation.core.errors import InputError
from allocation.reinsurance.cover import Cover
from allocation.reinsurance.sweep import Sweep
from allocation.reinsurance.sweeping import check_sweeps
from optimiser.optimum import Optimum
from optimiser.problem.fixed_prices import Repriced
from optimiser.problem.limits.limit import Limit
from optimiser.problem.problem import Problem, several
from optimiser.problem.stress import Stress
from optimiser.questions import solve
from optimiser.review import Review


@dataclass(frozen=True, eq=False, repr=False)
class Purchase(Review):
    """What each cover is worth and which shares to buy, from ``reinsure``.

    Attributes
    ----------
    optimum : Optimum
        The best shares on today's mix. Its ``covers`` has each by name, from 0 to 1.
    current : Mix
        Today's plan, with the covers as placed.
    status : {"optimal", "local", "time_limit"}
        The optimum's status.
    gap : float or None
        The optimum's proven relative distance to the best possible.
    covers : dict of str to CoverValue
        Each cover's figures at 100%, on today's plan.
    sweeps : dict of str to SweepResult
        What each sweep found, on today's plan.
    cover_terms : dict of str to str
        Each cover's terms, in words.
    towers : dict of str to Tower
        The covers, sorted by the loss to which they respond.
    programmes : dict of str to Placement
        For ``current`` and ``optimum``: the gross, ceded and net account, each cover's premium and place, and the event
        retention. Empty if there are no covers.
    repriced : Repriced or None
        The optimum's figures with each fixed price moved in step with its subject premium. None if none changes.
    exceedance : dict of str to Exceedance
        The curves ``gross``, ``current`` and ``optimum``, all on today's mix. A book of moments has none.
    catastrophe_perils : tuple of str
        The perils whose events count in ``catastrophe_periods``.
    warnings : tuple of str
        What a reader of the figures should know, as sentences.
    """

    optimum: Optimum

    @property
    def status(self) -> str:
        return self.optimum.status

    @property
    def gap(self) -> float | None:
        return self.optimum.gap

    @property
    def repriced(self) -> Repriced | None:
        return self.optimum.repriced

    @property
    def warnings(self) -> tuple[str, ...]:
        warnings = (*self.optimum.warnings, *super().warnings)
        if self.current.rate is None and not self.current.study.measure.is_price and self.optimum.goal == "min_risk":
            warnings += ("With no rate to charge for risk, this is the programme of least risk, whatever it costs.",)
        return warnings

    def to_dict(self) -> dict[str, Any]:
        """The result as plain data, for JSON.

        Returns
        -------
        dict
            The optimum's keys, with the covers' values, terms and programmes, the sweeps and the return periods, as in
            ``linemix reinsure --json``.
        """
        return self.optimum.to_dict() | super().to_dict()


def reinsure(
    book: Book,
    *,
    covers: Iterable[Cover] = (),
    risk: str,
    goal: str | None = None,
    limits: Iterable[Limit] = (),
    sweeps: Iterable[Sweep] = (),
    cost_of_capital: float | None = None,
    capital: float | None = None,
    stresses: Iterable[Stress] = (),
    robust: bool = False,
    time_limit: float | None = None,
) -> Purchase:
    """Value each cover, and choose the best shares with every line held at today's size.

    Parameters
    ----------
    book : Book
        The lines and their losses.
    covers : sequence of Cover, optional
        The quotes and treaties. Each one's share is chosen between its ``min_share`` and ``max_share``. There must be
        at least one cover or sweep.
    risk : str
        The measure of the year's total net loss (discounted losses plus expenses, less premium), such as
        ``"tvar 99%"``, ``"xtvar 1-in-200"``, ``"sd"``, ``"solvency2"`` or ``"wang 0.3"``.
    goal : {"max_eva", "max_profit", "min_risk", "max_return"}, optional
        What to make best. By default ``max_eva``, profit less the cost of risk; but ``min_risk`` where there is neither
        a ``cost_of_capital`` nor a hurdle.
    limits : sequence of Limit, optional
        Those on risk, profit and spend apply. Those that only the mix can meet are left aside.
    sweeps : sequence of Sweep, optional
        Layers to value at many attachments and limits. They are not bought.
    cost_of_capital : float, optional
        The yearly return that you require on risk, from 0 to 1: 0.15 is 15%. Without it, the hurdle is used, which is
        the return that the book itself earns.
    capital : float, optional
        The surplus held today, in money, which gives the solvency ratio. ``sd``, ``semisd`` and ``variance`` need it to
        apply a cost of capital.
    stresses : sequence of Stress, optional
        What-ifs on the losses, under which today's plan and the optimum are also measured.
    robust : bool, default False
        Whether to judge each mix by its worst result, under any of the ``stresses`` or under none. The limits still
        apply to the unstressed figures.
    time_limit : float, optional
        The seconds after which the best so far is given, with the status ``"time_limit"``. By default, no limit.

    Returns
    -------
    Purchase
        Each cover's value, the best shares, the sweeps, and gross losses against net.

    Raises
    ------
    InfeasibleError
        If no shares meet the limits.
    SolverError
        If no answer passes its checks, or none is found in the time allowed.

    Examples
    --------
    The layer costs 9 and recovers 7.5 on average. That 1.5 buys 21 of relief, which at 10% is worth 2.1:

    >>> import linemix as lm
    >>> book = lm.Book.from_scenarios([[40], [60], [80], [140]], premium=100)
    >>> layer = lm.Cover("30 xs 100", "aggregate_xl", attachment=100, limit=30, price=9)
    >>> purchase = lm.reinsure(book, covers=[layer], risk="tvar 75%", cost_of_capital=0.1)
    >>> purchase.table().loc["30 xs 100", ["net_cost", "risk_relief", "optimum_share"]].astype(float).round(2).to_dict()
    {'net_cost': 1.5, 'risk_relief': 21.0, 'optimum_share': 1.0}
    """
    settings: dict[str, Any] = locals() | {"goal": "max_eva" if goal is None else goal, "hold_mix": True}
    sweeps = several(settings.pop("sweeps"), Sweep)
    problem = Problem.of(**settings)
    study = problem.study
    if not problem.covers and not sweeps:
        raise InputError("There is no cover to value. Add a [[cover]] for each quote or treaty (in Python, covers=).")
    check_sweeps(study.programme, sweeps)
    study.require_optimisable(study.measure)
    if goal is None and not study.measure.is_price and study.today.rate is None:
        problem = replace(problem, goal="min_risk")
    return Purchase.of(solve(problem), sweeps)
