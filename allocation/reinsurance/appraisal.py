"""The figures by which any cover is judged: its cost against the risk it relieves."""

from dataclasses import dataclass

import numpy as np

from allocation.measures.base import Measure

#: Differences this small, as a part of the amounts compared, are rounding.
ROUNDING = 1e-10


@dataclass(frozen=True)
class CostOfRisk:
    """A risk measure in money, and what a unit of it costs in a year. ``charge`` is None where there is no rate."""

    measure: Measure
    charge: float | None

    def gain(self, net_cost: float, relief: float) -> float | None:
        """The cost of the risk relieved, less the net cost."""
        if self.measure.is_price:
            # The cost of risk is the distorted mean less the mean, so the net cost is already in the relief.
            return relief
        return None if self.charge is None else self.charge * relief - net_cost


def fall(before: float, after: float) -> float:
    """``before - after``, and exactly 0 where they differ only by rounding."""
    return before - after if abs(before - after) > ROUNDING * max(abs(before), abs(after)) else 0.0


def implied_cost_of_capital(net_cost: float, relief: float) -> float | None:
    return net_cost / relief if relief > 0 else None


def rate_on_line(price: float, limit: float) -> float | None:
    return price / limit if 0 < limit < np.inf else None
