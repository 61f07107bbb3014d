"""The part of each line that proportional treaties take."""

import numpy as np

from allocation.core.arrays import Floats
from allocation.reinsurance.inuring import InuringOrder


def quotas(inuring: InuringOrder, shares: Floats) -> Floats:
    """At 100%, with a row a cover and a column a line. Each takes its part of what earlier ones have not ceded."""
    taken = np.zeros(inuring.lines.shape)
    for index in inuring.order:
        if inuring.ceding[index]:
            taken[index] = inuring.taken[index] * (1 - (shares * inuring.first[index]) @ taken)
    return taken


def ceded(inuring: InuringOrder, shares: Floats) -> Floats:
    """The part of each line that is ceded in all."""
    return shares @ quotas(inuring, shares)


def ceded_slopes(inuring: InuringOrder, shares: Floats) -> Floats:
    """How ``ceded`` moves with each share: a row a line and a column a cover."""
    slopes = np.zeros(inuring.lines.T.shape)
    for index in np.flatnonzero(inuring.ceding).tolist():
        # It is linear in any one share, so a whole step gives the slope exactly.
        this = np.arange(len(shares)) == index
        slopes[:, index] = ceded(inuring, np.where(this, 1.0, shares)) - ceded(inuring, np.where(this, 0.0, shares))
    return slopes
