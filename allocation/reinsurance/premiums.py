"""Each cover's subject premium and its own premium, and how they move with the lines' premiums and the shares."""

import numpy as np

from allocation.core.arrays import Floats
from allocation.reinsurance.appraisal import ROUNDING
from allocation.reinsurance.inuring import InuringOrder
from allocation.reinsurance.treaties.base import Premium


class Premiums:
    """A cover's subject premium is its lines' earned premium, less what inuring covers cost before commission.

    ``subject`` and ``paid`` have a row a cover and a column a line, at 100%. For the covers after it, a layer's premium
    comes off its lines in proportion to their subject premium.
    """

    def __init__(self, inuring: InuringOrder, earned: Floats, shares: Floats) -> None:
        self.inuring, self.shares = inuring, shares
        self._price, self._rate, self._minimum = (inuring.each(term) for term in ("price", "rate", "minimum"))
        self.subject, self._open = inuring.taken * earned, inuring.taken.copy()
        self.paid = self.subject * self._per_subject(slice(None))[:, None]
        for index in inuring.deducting:
            earlier = np.flatnonzero(inuring.deducts[index])
            left = earned - shares[earlier] @ self.paid[earlier]
            # Layers that cost more than all the premium leave none, and not less than none.
            self._open[index] *= left >= -ROUNDING * earned
            self.subject[index] = self._open[index] * np.maximum(left, 0.0)
            self.paid[index] = self.subject[index] * self._per_subject(slice(index, index + 1))
        self.totals = self.subject.sum(axis=1)
        #: Each cover's premium, and its slope in the subject premium. At the minimum, that is the slope as it grows.
        self.amounts = self._amounts(slice(None))
        self.on_total = self._rate * (self._price + self._rate * self.totals >= self._minimum * (1 - ROUNDING))

    def _amounts(self, covers: slice) -> Floats:
        rated = self._price[covers] + self._rate[covers] * self.subject[covers].sum(axis=1)
        return np.asarray(np.maximum(rated, self._minimum[covers]))

    def _per_subject(self, covers: slice) -> Floats:
        totals = self.subject[covers].sum(axis=1)
        return np.asarray(np.divide(self._amounts(covers), totals, out=self._rate[covers].copy(), where=totals > 0))

    def of(self, index: int) -> Premium:
        return Premium(float(self.amounts[index]), float(self.totals[index]))

    def ceded_cost(self, commissions: Floats) -> Floats:
        """By line, the premium ceded to proportional treaties less these commissions."""
        return np.asarray((self.shares * self.inuring.ceding * (1 - commissions)) @ self.paid)

    def spend(self, commissions: Floats) -> float:
        """What the covers cost at the outset: the layers' premiums, and the premium ceded less these commissions."""
        return float((self.shares * ~self.inuring.ceding) @ self.amounts + self.ceded_cost(commissions).sum())

    def cost(self, commissions: Floats, lines: Floats, layers: Floats) -> tuple[float, Floats, Floats]:
        """What the covers cost at the outset, and its slopes in the earned premiums and in the shares.

        It counts the premium ceded from these ``lines`` (1 or 0), and these parts of the ``layers``' premiums.
        """
        on_ceded = np.outer(self.inuring.ceding * (1 - commissions), lines)
        layers = layers * ~self.inuring.ceding
        at_100 = (on_ceded * self.paid).sum(axis=1) + layers * self.amounts
        on_earned, on_share = self.pull_back(self.shares[:, None] * (on_ceded + (layers * self.on_total)[:, None]))
        return float(self.shares @ at_100), on_earned, on_share + at_100

    def total_slopes(self, index: int) -> tuple[Floats, Floats]:
        """The slopes of one cover's subject premium in the earned premiums and in the shares."""
        on_subject = np.zeros(self.subject.shape)
        on_subject[index] = 1
        return self.pull_back(on_subject)

    def pull_back(self, on_subject: Floats) -> tuple[Floats, Floats]:
        """From a figure's slopes in ``subject``, its slopes in the earned premiums and in the shares."""
        inuring, on_subject, on_share = self.inuring, on_subject.copy(), np.zeros(len(self.shares))
        for index in reversed(inuring.deducting):
            if not on_subject[index].any():
                continue
            on_left = on_subject[index] * self._open[index]
            for earlier in np.flatnonzero(inuring.deducts[index]).tolist():
                taken, total = float(on_left @ self.paid[earlier]), self.totals[earlier]
                per_subject = self._per_subject(slice(earlier, earlier + 1))[0]
                on_share[earlier] -= taken
                through = on_left * per_subject
                if total > 0:
                    through += (on_left @ self.subject[earlier]) * (self.on_total[earlier] - per_subject) / total
                on_subject[earlier] -= self.shares[earlier] * through
        return (on_subject * self._open).sum(axis=0), on_share
