"""The figures by which any cover is judged: its cost against the risk it relieves, and its chances of paying."""

from dataclasses import dataclass

import numpy as np

from allocation.core.arrays import Floats, Mask
from allocation.measures.base import Measure
from allocation.reinsurance.layers import Claims
from allocation.scenarios.losses import mean_of

#: Differences this small, as a part of the amounts compared, are rounding.
ROUNDING = 1e-10


@dataclass(frozen=True)
class CostOfRisk:
    """A risk measure in money, and what a unit of it costs in a year. ``charge`` is None where there is no rate."""

    measure: Measure
    charge: float | None

    def gain(self, net_cost: float, relief: float) -> float | None:
        """The cost of the risk relieved, less the net cost."""
        if self.measure.sort == "price":
            # The cost of risk is the distorted mean less the mean, so the net cost is already in the relief.
            return relief
        return None if self.charge is None else self.charge * relief - net_cost


def fall(before: float, after: float) -> float:
    """``before - after``, and exactly 0 where they differ only by rounding."""
    return before - after if abs(before - after) > ROUNDING * max(abs(before), abs(after)) else 0.0


def implied_cost_of_capital(net_cost: float, relief: float) -> float | None:
    return net_cost / relief if relief > 0 else None


def rate_on_line(price: float, limit: float) -> float | None:
    return price / limit if np.isfinite(limit) else None


def chances(claims: Claims, years: int, probability: Floats | None) -> dict[str, float]:
    """The chances in a year that a layer pays, that one loss goes right through it, and that it has no cover left."""
    cover, recovered = claims.cover, claims.by_year(years)
    through = np.zeros(years, dtype=bool)
    through[claims.year[claims.loss >= sum(cover.band) * (1 - ROUNDING)]] = True

    def chance(happens: Mask) -> float:
        return mean_of(happens.astype(np.float64), probability)

    return {
        "chance_of_attaching": chance(recovered > ROUNDING * cover.band[0]),
        "chance_of_exhausting": chance(through),
        "chance_of_running_out": chance(recovered >= cover.annual_band[1] * (1 - ROUNDING)),
    }
