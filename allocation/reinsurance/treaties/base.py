"""All that the rest of the code may ask of a treaty. Amounts are at 100%."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, TypeAlias

import numpy as np

from allocation.core.arrays import Floats, Indices
from allocation.core.errors import LinemixError
from allocation.reinsurance.clauses.base import AdditionalPremium, Clause, LossClause, PremiumClause
from allocation.reinsurance.terms import Terms

#: How much more a cover could cost before its gain is gone, given what each unit more would add to each year's cost.
BreakEven: TypeAlias = Callable[[Floats], float | None]


@dataclass(frozen=True, eq=False)
class Payments:
    """A treaty pays ``rate`` of the loss presented in some ``pieces``, which comes to ``recovered`` each year."""

    pieces: Indices
    year: Indices
    rate: Floats
    recovered: Floats

    def on_subject(self, on_rate: Floats, on_recovered: Floats) -> Floats:
        """From a result's slopes in ``rate`` and ``recovered``, its slope in each piece's loss."""
        return self.rate * on_recovered[self.year]


class Treaty(ABC):
    """A kind of cover. Its premium is ``price`` plus ``rate`` times its subject premium.

    ``terms`` are the keywords of ``Cover`` that it reads itself, and each clause reads its own.
    """

    kind: ClassVar[str]
    noun: ClassVar[str]
    terms: ClassVar[tuple[str, ...]]
    #: Whether it takes the part of the subject premium that it takes of the losses, leaving less for later covers.
    cedes_premium = False
    #: Whether its recoveries and cost are fixed parts of each line's losses and premium. Any clause ends that.
    linear = False
    #: Whether it pays on the year's total, and so on no one event.
    aggregate = False
    price = rate = commission = 0.0

    def __init__(self, terms: Terms, clauses: list[type[Clause]]) -> None:
        self.read(terms)
        self.clauses, self.linear = [clause(terms) for clause in clauses], self.linear and not clauses
        self.premium_clauses = [clause for clause in self.clauses if isinstance(clause, PremiumClause)]
        self.loss_clauses = [clause for clause in self.clauses if isinstance(clause, LossClause)]
        self.commission += sum(clause.commission for clause in self.premium_clauses)
        if self.commission and not self.cedes_premium:
            raise LinemixError(f"A clause gives a commission, and the cost of a {self.noun} takes no account of one.")
        #: The terms that shape each event before the treaty's own do.
        self.shaped_by = {term: terms.values[term] for clause in self.loss_clauses for term in clause.terms}

    @abstractmethod
    def read(self, terms: Terms) -> None:
        """Check and keep its own terms."""

    @property
    def on_each_event(self) -> list[LossClause]:
        """What acts on each event, in order."""
        return self.loss_clauses

    @property
    def event_threshold(self) -> float | None:
        """It must see each larger event on its own. None if yearly totals will do."""
        return self.on_each_event[0].threshold if self.on_each_event else None

    def premium(self, subject_premium: float) -> float:
        """Before commission, in a year with no recoveries."""
        return self.price + self.rate * subject_premium

    def additional(self, recovered: Floats, premium: float) -> AdditionalPremium:
        """What each year's recoveries add to its cost, such as reinstatement premiums."""
        each = [clause.additional(recovered, premium) for clause in self.premium_clauses]
        return AdditionalPremium(*(sum((own[part] for own in each), np.zeros(len(recovered))) for part in range(3)))

    def lies_below(self, other: "Treaty", same_subject: bool) -> bool:
        """Whether it is used up before the other starts. Unless a kind can show that, the two are taken to overlap.

        The other sees the same losses, or without ``same_subject`` those losses net of more covers.
        """
        return False

    @abstractmethod
    def recover(self, subject: Floats, year: Indices, years: int) -> Payments:
        """Its payments on the loss presented in each piece. The first ``years`` pieces are the rest of each year."""

    @abstractmethod
    def figures(
        self, premium: float, payments: Payments | None, probability: Floats | None, break_even: BreakEven
    ) -> dict[str, float | None]:
        """Its own fields of a ``CoverValue``. ``payments`` is None only if every treaty is linear."""
