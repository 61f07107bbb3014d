"""The two sorts of clause, and the band that makes a layer."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from allocation.core.arrays import Floats
from allocation.core.errors import LinemixError
from allocation.reinsurance.terms import Terms


class Clause:
    """A cover of one of its ``kinds`` has the clause if it gives any of the keywords in ``terms``."""

    terms: ClassVar[tuple[str, ...]]
    kinds: ClassVar[tuple[str, ...]]
    #: The most that it lets an occurrence layer pay in a year.
    annual_limit = np.inf

    def __init__(self, terms: Terms) -> None: ...


class LossClause(Clause, ABC):
    """What is let through of each event: never more than the loss, and nothing of one up to ``threshold``."""

    threshold: float

    @abstractmethod
    def pays(self, loss: Floats) -> Floats: ...

    @abstractmethod
    def slope(self, loss: Floats) -> Floats: ...

    def applied_to(self, loss: Floats) -> Floats:
        """``pays``, checked. Every treaty goes through this, so that a faulty clause stops the run."""
        paid = self.pays(loss)
        if (wrong := np.flatnonzero(~((paid >= 0) & (paid <= loss)))).size:
            raise LinemixError(
                f"The clause {type(self).__name__} would recover {paid[wrong[0]]:g} on a loss of {loss[wrong[0]]:g}. "
                "A clause must pay from 0 to the whole loss."
            )
        return paid


@dataclass
class Band(LossClause):
    """``width`` xs ``threshold``, on each loss or on a year's total."""

    threshold: float = 0.0
    width: float = np.inf

    @property
    def top(self) -> float:
        return self.threshold + self.width

    def pays(self, loss: Floats) -> Floats:
        return np.clip(loss - self.threshold, 0.0, self.width)

    def slope(self, loss: Floats) -> Floats:
        return ((loss > self.threshold) & (loss < self.top)).astype(np.float64)


class AdditionalPremium(NamedTuple):
    """By year: the amount, and its slopes in the year's recoveries and in the treaty's premium."""

    amount: Floats
    on_recovered: Floats
    on_premium: Floats


class PremiumClause(Clause, ABC):
    """What a year's recoveries add to the treaty's cost. Lines bear it as they recover, so with none it must be 0.

    ``commission`` is the part of the premium that comes back in a year with no recoveries.
    """

    commission = 0.0

    @abstractmethod
    def additional(self, recovered: Floats, premium: float) -> AdditionalPremium: ...
