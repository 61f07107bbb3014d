"""The Solvency II standard formula's non-life premium and reserve risk.

Source: Commission Delegated Regulation (EU) 2015/35, Articles 115 to 117 and Annexes II and IV, as consolidated in
November 2024.
"""

from dataclasses import dataclass

import numpy as np

from allocation.core.arrays import Floats
from allocation.core.errors import InputError
from allocation.core.wording import listing
from allocation.measures.base import Measure
from allocation.scenarios.losses import Losses, Volumes

#: Net of the 80% adjustment for non-proportional reinsurance in segments 1, 4 and 5.
PREMIUM_SIGMA = np.array([0.08, 0.08, 0.15, 0.064, 0.112, 0.19, 0.083, 0.064, 0.13, 0.17, 0.17, 0.17])
RESERVE_SIGMA = np.array([0.09, 0.08, 0.11, 0.10, 0.11, 0.172, 0.055, 0.22, 0.20, 0.20, 0.20, 0.20])
#: Annex IV: segments correlate at 0.25, but for these, which correlate with the later ones listed at 0.5.
_AT_HALF = {1: (2, 3, 5, 7, 9), 2: (7, 8, 9), 3: (8, 9, 11), 4: (8, 9, 11, 12), 5: (6, 7, 9, 10), 6: (7, 9, 10),
            7: (9, 10), 8: (9, 12), 9: (11,)}  # fmt: skip
CORRELATION = 0.25 + 0.75 * np.eye(12)
for _segment, _others in _AT_HALF.items():
    CORRELATION[_segment - 1, np.array(_others) - 1] = CORRELATION[np.array(_others) - 1, _segment - 1] = 0.5


@dataclass(frozen=True)
class Solvency2(Measure):
    """Three times the root of the correlated sum of each segment's ``sqrt(p^2 + p r + r^2)``.

    There p and r are the segment's premium and reserve volumes, each times its sigma.
    """

    name = "solvency2"
    title = "Solvency II"
    sort = "capital"
    on_volumes = True
    homogeneous = False
    gloss = "That is the standard formula's non-life premium and reserve risk."

    def volumes(self, losses: Losses) -> Volumes:
        if losses.volumes is None:
            raise InputError("The measure solvency2 works on a book's premiums and reserves, not on losses alone.")
        if unplaced := list(dict.fromkeys(filter(None, losses.volumes.unplaced))):
            raise InputError(
                f"The measure solvency2 needs a segment (1 to 12) for {listing(unplaced)}. "
                "Add a 'segment' column to the lines.",
                line=unplaced[0],
                column="segment",
            )
        return losses.volumes

    def _slopes(self, losses: Losses, amounts: Floats) -> tuple[Floats, Floats]:
        """The change in the requirement for one more unit of each segment's premium, and of its reserves."""
        volumes = self.volumes(losses)
        p, r = PREMIUM_SIGMA * (volumes.premium @ amounts), RESERVE_SIGMA * volumes.reserves.sum(axis=1)
        spread = np.sqrt(p * p + p * r + r * r)
        total = np.sqrt(spread @ CORRELATION @ spread)
        if total == 0:
            return np.zeros(12), np.zeros(12)
        by_segment = 3 * (CORRELATION @ spread) / total
        divisor = np.where(spread > 0, spread, 1)
        on_premium = np.where(spread > 0, (p + r / 2) / divisor, 1)
        return by_segment * PREMIUM_SIGMA * on_premium, by_segment * RESERVE_SIGMA * (r + p / 2) / divisor

    def value(self, losses: Losses, amounts: Floats) -> float:
        return float(self.contributions(losses, amounts).sum())

    def gradient(self, losses: Losses, amounts: Floats) -> Floats:
        return self._slopes(losses, amounts)[0] @ self.volumes(losses).premium

    def contributions(self, losses: Losses, amounts: Floats) -> Floats:
        on_premium, on_reserves = self._slopes(losses, amounts)
        volumes = self.volumes(losses)
        return amounts * (on_premium @ volumes.premium) + on_reserves @ volumes.reserves

    def warnings(self, losses: Losses, amounts: Floats) -> list[str]:
        return [
            "solvency2 is only the standard formula's non-life premium and reserve risk, with no geographic "
            "diversification. It is not the SCR: it leaves out catastrophe, lapse, market, default and operational "
            "risk."
        ]
