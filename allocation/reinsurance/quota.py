"""The premium that quota shares take, line by line."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from allocation.core.arrays import Floats
from allocation.reinsurance.inuring import InuringOrder


@dataclass(frozen=True, eq=False)
class Quotas:
    """A quota share cedes its share of the premium that earlier quota shares leave. Layers leave premium alone."""

    stack: InuringOrder
    shares: Floats

    @cached_property
    def subject(self) -> Floats:
        """The part of each line's premium that each cover would take at 100%."""
        subject = np.zeros(self.stack.lines.shape)
        for index in self.stack.order:
            if not self.stack.covers[index].is_layer:
                subject[index] = self.stack.lines[index] * (1 - (self.shares * self.stack.first[index]) @ subject)
        return subject

    @property
    def ceded(self) -> Floats:
        """The part of each line's premium that is ceded."""
        return self.shares @ self.subject

    @property
    def cost(self) -> Floats:
        """The same, less commission."""
        return (self.shares * [1 - (cover.commission or 0.0) for cover in self.stack.covers]) @ self.subject

    def slopes(self) -> tuple[Floats, Floats]:
        """How ``ceded`` and ``cost`` move with each share: a row a line and a column a cover."""
        on_ceded, on_cost = np.zeros((2, *self.stack.lines.T.shape))
        for index, cover in enumerate(self.stack.covers):
            if not cover.is_layer:
                # Both are linear in any one share, so a whole step gives the slope exactly.
                this = np.arange(len(self.shares)) == index
                whole, none = (Quotas(self.stack, np.where(this, share, self.shares)) for share in (1.0, 0.0))
                on_ceded[:, index], on_cost[:, index] = whole.ceded - none.ceded, whole.cost - none.cost
        return on_ceded, on_cost
