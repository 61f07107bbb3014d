"""The sorts of clause, and the band that makes a layer."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from allocation.core.arrays import Floats, Mask
from allocation.core.errors import LinemixError
from allocation.reinsurance.terms import Terms

PROPORTIONAL = ("quota_share", "surplus")


def reaches(loss: Floats, threshold: float) -> Mask:
    """Terms from the ground up reach a loss that is still nothing, as that of a line not written is."""
    return loss > threshold if threshold else loss >= 0


class Clause:
    """A cover of one of its ``kinds`` has the clause if it gives any of the keywords in ``terms``."""

    terms: ClassVar[tuple[str, ...]]
    kinds: ClassVar[tuple[str, ...]]
    #: The most that it lets a layer on each risk or event pay in a year. Of two, the later clause's holds.
    annual_limit: float | None = None

    def __init__(self, terms: Terms) -> None: ...


class LossClause(Clause, ABC):
    """What is let through of each event: never more than the loss, and nothing of one up to ``threshold``."""

    threshold = 0.0
    #: Whether it changes which part of a loss a layer's band takes, so that the layer stacks only with its like.
    moves_the_band = True

    @abstractmethod
    def pays(self, loss: Floats) -> Floats: ...

    @abstractmethod
    def slope(self, loss: Floats) -> Floats: ...

    @property
    def untouched(self) -> float:
        """It lets a loss up to this size through whole."""
        return 0.0

    def on_premium(self, loss: Floats) -> Floats | float:
        """The slope of ``pays`` in the subject premium."""
        return 0.0

    def applied_to(self, loss: Floats) -> Floats:
        """``pays``, checked. Every treaty goes through this, so that a faulty clause stops the run."""
        paid = self.pays(loss)
        if (wrong := (~((paid >= np.minimum(loss, 0)) & (paid <= np.maximum(loss, 0)))).nonzero()[0]).size:
            raise LinemixError(
                f"The clause {type(self).__name__} would recover {paid[wrong[0]]:g} on a loss of {loss[wrong[0]]:g}. "
                "A clause must pay from 0 to the whole loss."
            )
        return paid


class LossRatioClause(Clause, ABC):
    """What is let through of each year's total, by terms that are parts of the subject premium."""

    @abstractmethod
    def at(self, premium: float) -> LossClause:
        """The clause in money."""


@dataclass
class Band(LossClause):
    """``width`` xs ``threshold``, on each loss or on a year's total. ``ratios`` are their slopes in subject premium."""

    threshold: float = 0.0
    width: float = np.inf
    ratios: tuple[float, float] = (0.0, 0.0)

    @property
    def top(self) -> float:
        return self.threshold + self.width

    def at(self, premium: float) -> "Band":
        """The band at this subject premium, from the band at none."""
        return Band(self.threshold + self.ratios[0] * premium, self.width + self.ratios[1] * premium, self.ratios)

    def pays(self, loss: Floats) -> Floats:
        return np.asarray(np.minimum(np.maximum(loss - self.threshold, 0.0), self.width))

    def slope(self, loss: Floats) -> Floats:
        return (reaches(loss, self.threshold) & (loss < self.top)).astype(np.float64)

    def on_premium(self, loss: Floats) -> Floats | float:
        if not any(self.ratios):
            return 0.0
        return self.ratios[1] * (loss >= self.top) - self.ratios[0] * self.slope(loss)


class Cap(LossClause):
    """No more than ``most`` of a loss. ``ratio`` is its slope in the subject premium."""

    def __init__(self, most: float, ratio: float = 0.0) -> None:
        self.most, self.ratio = most, ratio

    @property
    def untouched(self) -> float:
        return self.most

    def pays(self, loss: Floats) -> Floats:
        return np.minimum(loss, self.most)

    def slope(self, loss: Floats) -> Floats:
        return (loss < self.most).astype(np.float64)

    def on_premium(self, loss: Floats) -> Floats | float:
        return np.where(loss >= self.most, self.ratio, 0.0)


class AdditionalPremium(NamedTuple):
    """By year: the amount, and its slopes in the year's recoveries and in the treaty's premium."""

    amount: Floats
    on_recovered: Floats
    on_premium: Floats


class PremiumClause(Clause, ABC):
    """What a year's recoveries add to the treaty's cost. Lines bear it as they recover, so with none it must be 0.

    ``commission`` is the part of the premium that comes back in a year with no recoveries, and ``least_commission``
    the part that comes back in any year.
    """

    commission = least_commission = 0.0

    @abstractmethod
    def additional(self, recovered: Floats, premium: float) -> AdditionalPremium: ...
