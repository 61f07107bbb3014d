"""The subject premium of each cover, and the part that it takes, line by line."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from allocation.core.arrays import Floats, Mask
from allocation.economics import Economics
from allocation.reinsurance.inuring import InuringOrder


@dataclass(frozen=True, eq=False)
class Quotas:
    """A cover's subject premium is what earlier covers have not ceded."""

    inuring: InuringOrder
    shares: Floats

    @cached_property
    def subject(self) -> Floats:
        """The part of each line's premium on which each cover is rated. It is 0 for one at a fixed price."""
        subject = np.zeros(self.inuring.lines.shape)
        for index in self.inuring.order:
            if self.inuring.treaties[index].rate:
                subject[index] = self.inuring.lines[index] * (1 - (self._ceding * self.inuring.first[index]) @ subject)
        return subject

    @cached_property
    def _ceding(self) -> Floats:
        return self.shares * [treaty.cedes_premium for treaty in self.inuring.treaties]

    @property
    def ceded(self) -> Floats:
        """The part of each line's premium that is ceded."""
        return self._ceding @ self.subject

    @property
    def cost(self) -> Floats:
        """The part that the covers cost at the outset, after commission."""
        rates = [treaty.rate * (1 - treaty.commission) for treaty in self.inuring.treaties]
        return (self.shares * rates) @ self.subject

    def slopes(self, figure: Callable[["Quotas"], Floats]) -> Floats:
        """How a figure by line, such as ``ceded``, moves with each share: a row a line and a column a cover."""
        slopes = np.zeros(self.inuring.lines.T.shape)
        for index, treaty in enumerate(self.inuring.treaties):
            if treaty.rate:
                # Each is linear in any one share, so a whole step gives the slope exactly.
                this = np.arange(len(self.shares)) == index
                whole, none = (Quotas(self.inuring, np.where(this, share, self.shares)) for share in (1.0, 0.0))
                slopes[:, index] = figure(whole) - figure(none)
        return slopes

    def spend(self, economics: Economics, scale: Floats, part: Mask) -> tuple[float, Floats, Floats]:
        """``cost`` in money, for some of the lines, and its slopes in the scales and in the shares."""
        earned, marginal = economics.earned(scale) * part, economics.marginal_premium(scale) * part
        return float(earned @ self.cost), marginal * self.cost, earned @ self.slopes(lambda at: at.cost)

    def subject_slopes(self, index: int) -> Floats:
        """``slopes`` for one cover's subject premium."""
        return self.slopes(lambda quotas: quotas.subject[index])
