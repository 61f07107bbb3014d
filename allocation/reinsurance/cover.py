"""A cover: a reinsurance quote or a placed treaty, with its terms checked."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Annotated, Any

import numpy as np

from allocation.core.errors import InputError
from allocation.core.settings import InAFile, InMoney, Money, OnlyAList
from allocation.core.wording import figure, listing, suggestion
from allocation.lines import Of
from allocation.reinsurance.clauses.base import Clause
from allocation.reinsurance.clauses.commissions import VariableCommission
from allocation.reinsurance.clauses.events import AggregateLimit, EventCap, EventDeductible, EventLimit, Franchise
from allocation.reinsurance.clauses.loss_ratios import Corridor, LossRatioCap
from allocation.reinsurance.clauses.reinstatements import Reinstatements
from allocation.reinsurance.terms import Terms
from allocation.reinsurance.treaties.base import Treaty
from allocation.reinsurance.treaties.layers import AggregateXL, OccurrenceXL, RiskXL
from allocation.reinsurance.treaties.proportional import QuotaShare, Surplus

# The registries stand beside Cover because a new treaty or clause also needs its keywords there.
TREATIES: dict[str, type[Treaty]] = {
    treaty.kind: treaty for treaty in (QuotaShare, Surplus, RiskXL, OccurrenceXL, AggregateXL)
}
#: In the order in which they apply.
CLAUSES: list[type[Clause]] = [
    *(Franchise, EventDeductible, EventCap, EventLimit),
    *(Corridor, LossRatioCap, Reinstatements, AggregateLimit, VariableCommission),
]
_RATE_OF_EACH = 'Give the rate of each: ["100%", "50%"] is two, and [] is none'
_ALIASES = {"stop_loss": "aggregate_xl", "per_risk": "risk_xl", "per_risk_xl": "risk_xl"}


@dataclass(frozen=True)
class Cover:
    """A quote or a placed treaty. Amounts are at 100%.

    Parameters
    ----------
    name : str
        A name that no other cover has.
    kind : {"quota_share", "surplus", "risk_xl", "occurrence_xl", "aggregate_xl"}
        A part of every loss; a part of each large risk; or a layer on each risk, on each event, or on the year's total
        (also called ``"stop_loss"``).
    of : str or sequence of str, optional
        The lines or groups that it protects. By default, all underwriting.
    attachment : float or str, optional
        The loss at which a layer starts to pay. Every layer needs one. On ``aggregate_xl`` it may be a part of subject
        premium, such as ``"80%"``.
    limit : float or str, optional
        The layer's width: the most that it pays on one risk, event or year. ``inf`` is no limit. Every layer needs
        one. On ``aggregate_xl`` it may be a part of subject premium.
    price : float, optional
        The layer's premium in money, before any reinstatement premiums. A layer needs this, a ``rate_on_line`` or a
        ``rate``.
    commission : float, optional
        The part of a proportional treaty's ceded premium that comes back, from 0 (the default) to 1.
    share : float, default 0
        The part that is placed today, from 0 to 1. A quote has 0.
    min_share, max_share : float, default 0 and 1
        The least and the most that the optimiser may take.
    reinstatements : sequence of float, optional
        For ``risk_xl`` and ``occurrence_xl``, the rate of each as a part of the price, pro rata to amount. ``[1.0]`` is
        one at 100%, and ``[]`` is none. By default they are free and unlimited.
    aggregate_deductible : float, optional
        For ``risk_xl`` and ``occurrence_xl``, what the insurer keeps of each year's losses to the layer.
    all_or_nothing : bool, default False
        Whether the optimiser must take either ``max_share`` or none.
    inuring : sequence of str, optional
        The names of the covers that recover first. This one sees the losses that they leave.
    perils : str or sequence of str, optional
        The perils that it covers. Losses that belong to no event are ``"attritional"``. By default, it covers them all.
    rate_on_line : float, optional
        The layer's premium as a part of its limit.
    rate : float, optional
        The layer's premium as a part of subject premium: its lines' premium, less what inuring covers cost.
    minimum_premium : float, optional
        The least that a ``rate`` comes to, in money.
    aggregate_limit : float, optional
        For ``risk_xl`` and ``occurrence_xl``, the most paid in a year, in place of the limit and its reinstatements.
    event_limit : float, optional
        For ``risk_xl``, the most paid on all the risks of one event.
    franchise : float, optional
        For ``occurrence_xl`` and ``aggregate_xl``: an event counts in full if it reaches this, or else not at all.
    event_deductible : float, optional
        For ``aggregate_xl``, what is taken off each event.
    event_cap : float, optional
        For ``aggregate_xl`` and proportional treaties, the most that one event counts for.
    retention : float, optional
        The sum insured that a ``surplus`` leaves with the insurer on each risk.
    surplus_lines : float, optional
        How many times the retention a ``surplus`` takes.
    profile : pandas.DataFrame, optional
        For a ``surplus``, a row for each band: ``sum_insured`` (its average), ``premium`` and, optionally, ``line``.
    subject_premium : {"gross", "net"}, optional
        Whether a proportional treaty cedes premium before (the default) or after the cost of inuring layers.
    sliding_scale : sequence of pairs, optional
        Loss ratios and their commissions, such as ``[[0.55, 0.35], [0.70, 0.20]]``, in place of ``commission``.
    profit_commission : float, optional
        The part of a proportional reinsurer's profit, after commission and its margin, that comes back.
    reinsurer_margin : float, optional
        That margin, as a part of ceded premium.
    corridor : pair of float, optional
        Two loss ratios, between which the insurer takes back ceded losses.
    corridor_share : float, optional
        The part of them that it takes back. By default, all.
    loss_ratio_cap : float, optional
        The most that a proportional treaty pays in a year, as a part of ceded premium.

    Raises
    ------
    InputError
        If a term is missing, is out of range, or does not apply to the kind.

    Examples
    --------
    A stop loss of 30 xs 100 pays 30 in the last of these four years, and nothing in the others:

    >>> import linemix as lm
    >>> book = lm.Book.from_scenarios([[40.0], [60.0], [80.0], [140.0]], names=["Property"], premium=100)
    >>> quote = lm.Cover("Stop loss", "aggregate_xl", attachment=100, limit=30, price=9)
    >>> value = lm.reinsure(book, covers=[quote], risk="tvar 75%", cost_of_capital=0.1).covers["Stop loss"]
    >>> value.expected_recovery, value.risk_relief, value.verdict
    (7.5, 21.0, 'buy')
    """

    name: str
    kind: str
    _: KW_ONLY
    of: Of = None
    attachment: Annotated[float | str, InMoney(or_ratio=True)] | None = None
    limit: Annotated[float | str, InMoney(unlimited=True, or_ratio=True)] | None = None
    price: Annotated[float, InMoney("Give a rate_on_line, or a rate on subject premium, in its place")] | None = None
    commission: float | None = None
    share: float = 0.0
    min_share: float = 0.0
    max_share: float = 1.0
    reinstatements: Annotated[Sequence[float], OnlyAList(_RATE_OF_EACH)] | None = None
    aggregate_deductible: Money | None = None
    all_or_nothing: bool = False
    inuring: Sequence[str] = ()
    perils: Sequence[str] | None = None
    rate_on_line: float | None = None
    rate: float | None = None
    minimum_premium: Money | None = None
    aggregate_limit: Money | None = None
    event_limit: Money | None = None
    franchise: Money | None = None
    event_deductible: Money | None = None
    event_cap: Money | None = None
    retention: Money | None = None
    surplus_lines: float | None = None
    profile: Annotated[Any, InAFile()] = None
    subject_premium: str | None = None
    sliding_scale: Sequence[Sequence[float]] | None = None
    profit_commission: float | None = None
    reinsurer_margin: float | None = None
    corridor: Sequence[float] | None = None
    corridor_share: float | None = None
    loss_ratio_cap: float | None = None

    def __post_init__(self) -> None:
        if self.name is None or not str(self.name).strip():
            raise InputError("A cover has no name. Give each one a name of its own.", column="name")
        terms = Terms(str(self.name), dict(vars(self)))
        if self.perils is not None:
            terms.values["perils"] = tuple(dict.fromkeys(name.strip() for name in names_in(self.perils)))
            if not terms.values["perils"]:
                raise terms.refusal("perils", "are an empty list, so nothing would reach it. For all, leave them out.")
        kind = _treaty(terms).kind
        _check_shares(terms)
        of = self.of if self.of is None or isinstance(self.of, str) else names_in(self.of)
        terms.values.update(name=terms.name, kind=kind, of=of, inuring=names_in(self.inuring))
        for term, value in terms.values.items():
            object.__setattr__(self, term, value)

    @cached_property
    def treaty(self) -> Treaty:
        """What it recovers and what it costs: a working part."""
        return _treaty(Terms(self.name, dict(vars(self))))

    @property
    def least_share(self) -> float:
        """An all-or-nothing cover that must be bought at all must be bought whole."""
        return self.max_share if self.all_or_nothing and self.min_share > 0 else self.min_share


def _treaty(terms: Terms) -> Treaty:
    kind = re.sub(r"[\s-]+", "_", str(terms.values["kind"]).strip().casefold())
    kind = _ALIASES.get(kind, kind)
    if kind not in TREATIES:
        raise terms.refusal("kind", f"is '{terms.values['kind']}'. {suggestion(kind, TREATIES)}")
    for term, value in terms.values.items():
        kinds = [name for name, treaty in TREATIES.items() if term in treaty.terms]
        kinds += [name for clause in CLAUSES if term in clause.terms for name in clause.kinds]
        if kinds and kind not in kinds and value is not None:
            # A spreadsheet of mixed covers may well hold a zero where a term does not apply.
            if not (np.isscalar(value) and value == 0):
                mistaken = term == "retention" and "attachment" in TREATIES[kind].terms
                remedy = "Did you mean 'attachment'?" if mistaken else "Leave it out."
                raise terms.refusal(term, f"does not apply to {kind}, only to {listing(kinds)}. {remedy}")
            terms.values[term] = None
    given = [clause for clause in CLAUSES if any(terms.values[term] is not None for term in clause.terms)]
    return TREATIES[kind](terms, given)


def _check_shares(terms: Terms) -> None:
    _, least, most = map(terms.fraction, ("share", "min_share", "max_share"))
    if least > most:
        fault = f"is {figure(least)}, above its max_share of {figure(most)}. Change one of them."
        raise terms.refusal("min_share", fault)
    if (whole := terms.values["all_or_nothing"]) not in (True, False):
        raise terms.refusal("all_or_nothing", f"is '{whole}'. Write true or false.")
    terms.values["all_or_nothing"] = bool(whole)


def names_in(names: Any) -> tuple[str, ...]:
    if names is None:
        return ()
    return tuple(map(str, names)) if isinstance(names, Iterable) and not isinstance(names, str) else (str(names),)
