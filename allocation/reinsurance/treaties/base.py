"""All that the rest of the code may ask of a treaty. Amounts are at 100%."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from copy import copy
from typing import ClassVar, NamedTuple, Self, TypeAlias

import numpy as np

from allocation.core.arrays import Floats, Mask
from allocation.core.errors import LinemixError
from allocation.lines import Lines
from allocation.reinsurance.clauses.base import AdditionalPremium, Clause, LossClause, LossRatioClause, PremiumClause
from allocation.reinsurance.terms import Terms
from allocation.reinsurance.treaties.payments import Payments, Presented
from allocation.scenarios.events import YEARLY, peril_key

#: How much more a cover could cost before its gain is gone, given what each unit more would add to each year's cost.
BreakEven: TypeAlias = Callable[[Floats], float | None]


class Premium(NamedTuple):
    """What a treaty costs at the outset, before commission, and the subject premium behind that."""

    amount: float
    subject: float


class Treaty(ABC):
    """A kind of cover. Its premium is ``price`` plus ``rate`` times its subject premium, and at least ``minimum``.

    ``terms`` are the keywords of ``Cover`` that it reads itself, and each clause reads its own.
    """

    kind: ClassVar[str]
    noun: ClassVar[str]
    terms: ClassVar[tuple[str, ...]]
    #: Whether it takes the part of the subject premium that it takes of the losses, leaving less for later covers.
    cedes_premium = False
    #: Whether its recoveries are a fixed part of each line's losses. Any clause or scope by peril ends that.
    linear = False
    #: Whether it pays on the year's total, and so on no one event.
    aggregate = False
    #: Whether its subject premium is net of what inuring layers cost, as well as of premium ceded.
    net_of_layers = True
    #: It must see each larger risk on its own. None if it has no terms on each risk.
    risk_threshold: float | None = None
    #: Whether what it takes of a risk depends on the sum insured.
    by_sum_insured = False
    price = rate = minimum = commission = 0.0

    def __init__(self, terms: Terms, clauses: list[type[Clause]]) -> None:
        self.name, self.perils = terms.name, terms.values["perils"]
        self.read(terms)
        self.clauses = [clause(terms) for clause in clauses]
        self.linear = self.linear and not clauses and self.perils is None
        self.loss_clauses = [clause for clause in self.clauses if isinstance(clause, LossClause)]
        self.loss_ratio_clauses = [clause for clause in self.clauses if isinstance(clause, LossRatioClause)]
        self.premium_clauses = [clause for clause in self.clauses if isinstance(clause, PremiumClause)]
        #: What comes back in any year, whatever its losses. ``commission`` is what does in a year with none.
        self.least_commission = self.commission + sum(clause.least_commission for clause in self.premium_clauses)
        self.commission += sum(clause.commission for clause in self.premium_clauses)
        if self.commission and not self.cedes_premium:
            raise LinemixError(f"A clause gives a commission, and the cost of a {self.noun} takes no account of one.")
        #: The terms that shape each event.
        self.shaped_by = {term: terms.values[term] for clause in self.loss_clauses for term in clause.terms}

    @abstractmethod
    def read(self, terms: Terms) -> None:
        """Check and keep its own terms."""

    @property
    def on_each_event(self) -> list[LossClause]:
        """What acts on each event, in order."""
        return self.loss_clauses

    @property
    def on_occurrences(self) -> bool:
        """Whether it has terms on each event or each risk."""
        return bool(self.on_each_event) or self.risk_threshold is not None

    @property
    def takes_yearly(self) -> bool:
        """Whether the losses that belong to no event reach it."""
        return self.perils is None or YEARLY in map(peril_key, self.perils)

    @property
    def event_threshold(self) -> float | None:
        """It treats any event up to this size as it does the rest of the year. None if size makes no difference."""
        if not self.on_each_event:
            return None
        if self.takes_yearly:
            return min(clause.untouched for clause in self.on_each_event)
        return max(clause.threshold for clause in self.on_each_event)

    @property
    def scales_with_volume(self) -> bool:
        """Whether its recoveries and its cost are linear in the lines' scales."""
        return False

    @property
    @abstractmethod
    def follows_premium(self) -> bool:
        """Whether a change of rates on the same risks does more to it than change the premium ceded."""

    def priced(self, price: float = 0.0, rate: float = 0.0) -> Self:
        """The same layer at another price or rate, with no minimum: a search for its break-even may go below 0."""
        other = copy(self)
        other.price, other.rate, other.minimum = price, rate, -np.inf
        return other

    def premium_taken(self, terms: Lines, lines: Mask) -> Floats:
        """The part of each line's premium that is subject to it."""
        return lines.astype(np.float64)

    def cession(self, sum_insured: Floats) -> Floats:
        """The part of a risk that is subject to it, if it goes ``by_sum_insured``."""
        raise NotImplementedError

    def additional(self, recovered: Floats, premium: float) -> AdditionalPremium:
        """What each year's recoveries add to its cost, such as reinstatement premiums."""
        # Most layers pay in few years. The last entry stands for all the others.
        paying = (recovered != 0).nonzero()[0]
        distinct, tables = np.zeros(len(paying) + 1), np.empty((3, len(recovered)))
        distinct[:-1] = recovered[paying]
        added = np.zeros((3, len(distinct)))
        for clause in self.premium_clauses:
            added += clause.additional(distinct, premium)
        for table, values in zip(tables, added, strict=True):
            table[:] = values[-1]
            table[paying] = values[:-1]
        return AdditionalPremium(*tables)

    def lies_below(self, other: "Treaty", same_subject: bool) -> bool:
        """Whether it is used up before the other starts. Unless a kind can show that, the two are taken to overlap.

        The other sees the same losses, or without ``same_subject`` those losses net of more covers.
        """
        return False

    @abstractmethod
    def recover(self, presented: Presented, subject_premium: float) -> Payments:
        """Its payments on the losses presented."""

    @abstractmethod
    def figures(
        self, premium: Premium, payments: Payments | None, probability: Floats | None, break_even: BreakEven
    ) -> dict[str, float | None]:
        """Its own fields of a ``CoverValue``. ``payments`` is None only if every treaty is linear."""
