"""Floors under premiums. Source: Cairns et al. (2008), GIRO, section 5.1.11, which expects them but gives no rule."""

from dataclasses import dataclass, replace

import numpy as np

from allocation.capital.settings import Pricing
from allocation.core.arrays import Floats
from allocation.core.errors import InputError
from allocation.core.wording import figure
from allocation.measures.ranks import TIE
from allocation.pricing.portfolio import Risks


@dataclass(frozen=True)
class Floor:
    """Least premiums. What a premium has above its floor is multiplied by ``scale``, which restores the total."""

    on_mean: float
    on_largest_loss: float
    scale: float = 1.0

    @classmethod
    def fitted(cls, settings: Pricing, risks: Risks, premiums: Floats) -> "Floor | None":
        multiple = None if settings.floor is False else 1.0 if settings.floor == "mean" else settings.floor
        if multiple is None and settings.min_rate_on_line is None:
            return None
        floor = cls(float(multiple or 0), settings.min_rate_on_line or 0.0)
        least, total = floor.least(risks), float(premiums.sum())
        if least.sum() > total + 1e3 * TIE * abs(total):
            raise InputError(
                f"The floors add up to {figure(least.sum(), 6)}, which is more than the whole premium before expenses, "
                f"{figure(total, 6)}. Lower them under [pricing]."
            )
        above = float(np.maximum(premiums - least, 0).sum())
        return replace(floor, scale=max(0.0, total - float(least.sum())) / above if above else 1.0)

    def least(self, risks: Risks) -> Floats:
        largest = np.array([margin.values[0] for margin in risks.margins]) if self.on_largest_loss else 0.0
        return np.maximum(self.on_mean * risks.mean, self.on_largest_loss * largest)

    def applied(self, risks: Risks, premiums: Floats) -> Floats:
        least = self.least(risks)
        return least + self.scale * np.maximum(premiums - least, 0)
