"""The Solvency II standard formula's non-life premium and reserve risk.

Source: Commission Delegated Regulation (EU) 2015/35, Articles 115 to 117 and Annexes II and IV, as consolidated in
November 2024, and Article 117(3) as Delegated Regulation (EU) 2026/269 amends it from 30 January 2027.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from allocation.core.arrays import Floats, Mask
from allocation.core.cautions import Decisive, Remark
from allocation.core.errors import InputError
from allocation.core.segments import SEGMENTS
from allocation.core.wording import figure, listing, money
from allocation.measures.base import Measure
from allocation.scenarios.losses import Losses, Volumes

GROSS_PREMIUM_SIGMA = np.array([0.10, 0.08, 0.15, 0.08, 0.14, 0.19, 0.083, 0.064, 0.13, 0.17, 0.17, 0.17])
#: Net of the 80% adjustment for non-proportional reinsurance in segments 1, 4 and 5.
PREMIUM_SIGMA = np.array([0.08, 0.08, 0.15, 0.064, 0.112, 0.19, 0.083, 0.064, 0.13, 0.17, 0.17, 0.17])
RESERVE_SIGMA = np.array([0.09, 0.08, 0.11, 0.10, 0.11, 0.172, 0.055, 0.22, 0.20, 0.20, 0.20, 0.20])
#: Annex IV: segments correlate at 0.25, but for these, which correlate with the later ones listed at 0.5.
_AT_HALF = {1: (2, 3, 5, 7, 9), 2: (7, 8, 9), 3: (8, 9, 11), 4: (8, 9, 11, 12), 5: (6, 7, 9, 10), 6: (7, 9, 10),
            7: (9, 10), 8: (9, 12), 9: (11,)}  # fmt: skip
CORRELATION = 0.25 + 0.75 * np.eye(12)
for _segment, _others in _AT_HALF.items():
    CORRELATION[_segment - 1, np.array(_others) - 1] = CORRELATION[np.array(_others) - 1, _segment - 1] = 0.5
#: A volume within this part of last year's is on its floor, as closely as a solver can put it there.
_ON_FLOOR = 1e-7
_AMENDED = "2027"


@dataclass(frozen=True)
class Solvency2(Measure):
    """Three times the root of the correlated sum of each segment's ``sqrt(p^2 + p r + r^2)``.

    There p and r are the segment's premium and reserve volumes, each times its sigma. The premium volume is next
    year's net premium, or last year's if that is more. Once ``amended``, the 80% factor on a premium's sigma needs a
    layer on the segment.
    """

    amended: bool = False

    name = "solvency2"
    title = "Solvency II"
    sort = "capital"
    on_volumes = True
    homogeneous = False

    @classmethod
    def parse(cls, argument: str) -> Self:
        if argument not in ("", _AMENDED):
            raise InputError(
                f"There is no 'solvency2 {argument}'. Write 'solvency2' for the formula until 29 January 2027, or "
                "'solvency2 2027' for the formula from then on."
            )
        return cls(amended=bool(argument))

    def __str__(self) -> str:
        return f"{self.name} {_AMENDED}" if self.amended else self.name

    @property
    def gloss(self) -> str:
        version = "from 30" if self.amended else "until 29"
        return f"That is the standard formula's non-life premium and reserve risk, as it stands {version} January 2027."

    def volumes(self, losses: Losses) -> Volumes:
        if losses.volumes is None:
            raise InputError("The measure solvency2 works on a book's premiums and reserves, not on losses alone.")
        if unplaced := list(dict.fromkeys(filter(None, losses.volumes.unplaced))):
            raise InputError(
                f"The measure solvency2 needs a segment (1 to 12, or its name) for {listing(unplaced)}. "
                "Add a 'segment' column to the lines.",
                line=unplaced[0],
                column="segment",
            )
        return losses.volumes

    def sigma(self, has_layer: Mask) -> Floats:
        """Each segment's standard deviation for premium risk."""
        return np.where(has_layer, PREMIUM_SIGMA, GROSS_PREMIUM_SIGMA) if self.amended else PREMIUM_SIGMA

    def _slopes(self, volumes: Volumes, amounts: Floats) -> tuple[Floats, Floats]:
        """The change in the requirement for one more unit of each segment's premium volume, and of its reserves."""
        sigma = self.sigma(volumes.layers @ amounts > 0)
        p = sigma * np.maximum(volumes.premium @ amounts, volumes.last.sum(axis=1))
        r = RESERVE_SIGMA * volumes.reserves.sum(axis=1)
        spread = np.sqrt(p * p + p * r + r * r)
        total = np.sqrt(spread @ CORRELATION @ spread)
        if total == 0:
            return np.zeros(12), np.zeros(12)
        by_segment = 3 * (CORRELATION @ spread) / total
        divisor = np.where(spread > 0, spread, 1)
        on_premium = np.where(spread > 0, (p + r / 2) / divisor, 1)
        return by_segment * sigma * on_premium, by_segment * RESERVE_SIGMA * (r + p / 2) / divisor

    def _on_growth(self, volumes: Volumes, amounts: Floats) -> Floats:
        """The change for one more unit of each segment's premium next year, which under its floor is none."""
        return self._slopes(volumes, amounts)[0] * ~_under_floor(volumes, amounts)

    def value(self, losses: Losses, amounts: Floats) -> float:
        return float(self.contributions(losses, amounts).sum())

    def gradient(self, losses: Losses, amounts: Floats) -> Floats:
        volumes = self.volumes(losses)
        return self._on_growth(volumes, amounts) @ volumes.premium

    def slopes(self, losses: Losses, moves: Losses) -> Floats:
        return self._on_growth(self.volumes(losses), np.ones(len(losses.mean))) @ self.volumes(moves).premium

    def contributions(self, losses: Losses, amounts: Floats) -> Floats:
        return self._contributions(self.volumes(losses), amounts)

    def _contributions(self, volumes: Volumes, amounts: Floats) -> Floats:
        """What a floor adds to a segment's volume goes to the lines that have shrunk, in proportion to their falls."""
        on_premium, on_reserves = self._slopes(volumes, amounts)
        premium = volumes.premium * amounts
        falls = np.maximum(volumes.last - premium, 0)
        added, fallen = np.maximum((volumes.last - premium).sum(axis=1), 0), falls.sum(axis=1)
        per_fall = np.divide(added, fallen, out=np.zeros(len(added)), where=fallen > 0)
        return np.asarray(on_premium @ (premium + per_fall[:, None] * falls) + on_reserves @ volumes.reserves)

    def on_floor(self, losses: Losses, amounts: Floats) -> Mask:
        """The segments whose premium is just last year's: growth costs capital there, and shrinking frees none."""
        volumes = self.volumes(losses)
        last = volumes.last.sum(axis=1)
        return np.asarray((last > 0) & (np.abs(volumes.premium @ amounts - last) <= _ON_FLOOR * last))

    def warnings(self, losses: Losses, amounts: Floats) -> list[str]:
        said = [
            f"{self} is only the standard formula's non-life premium and reserve risk, with no geographic "
            "diversification. It is not the SCR: it leaves out catastrophe, lapse, market, default and operational "
            "risk."
        ]
        if not self.amended:
            said.append(
                "solvency2 is Delegated Regulation (EU) 2015/35 as it stands until 29 January 2027, with the 80% "
                "factor on segments 1, 4 and 5 whatever their reinsurance. For the formula from then on, use "
                "'solvency2 2027'."
            )
        if (volumes := losses.volumes) is None:
            return said
        return [*said, *self._on_layers(volumes, amounts), *self._on_floors(volumes, amounts)]

    def _on_layers(self, volumes: Volumes, amounts: Floats) -> list[str]:
        if not self.amended:
            return []
        has_layer = volumes.layers @ amounts > 0
        at_stake = (PREMIUM_SIGMA < GROSS_PREMIUM_SIGMA) & (volumes.premium @ amounts + volumes.last.sum(axis=1) > 0)
        said = []
        if (bare := at_stake & ~has_layer).any():
            said.append(
                f"solvency2 2027 gives no 80% factor to {_named(bare)} in a mix that buys no layer there. If "
                "non-proportional cover is in place, add it to the plan as a cover."
            )
        if volumes.reserves.any():
            said.append("solvency2 2027 gives the reserves no credit for adverse development cover (Article 117(4)).")
        if (covered := at_stake & has_layer).any():
            said.append(
                f"solvency2 2027 gives the 80% factor to {_named(covered)} for any share of any layer there, however "
                "remote. Check that your supervisor would."
            )
        return said

    def _on_floors(self, volumes: Volumes, amounts: Floats) -> list[str]:
        said: list[str] = []
        if (floored := _under_floor(volumes, amounts)).any():
            said.append(
                Remark(
                    f"{self} charges {_named(floored)} on the last_premium in a mix whose net premium is less (Article "
                    "116(3)), so shrinking there frees no capital this year. The last_premium must be net of "
                    "reinsurance."
                )
            )
        if not volumes.presumed.any():
            return said
        lacking = "Some lines have no last_premium" if volumes.last.any() else "There is no last_premium"
        said.append(
            f"{lacking}, so {self} lets a volume fall below last year's. That relies on Article 116(4): the board "
            "caps the premium, controls it and tells the supervisor. Otherwise give each line's last_premium."
        )
        as_given = float(self._contributions(volumes, amounts).sum())
        with_floor = float(self._contributions(replace(volumes, last=volumes.last + volumes.presumed), amounts).sum())
        if figure(with_floor) != figure(as_given) and not any(volumes.unplaced):
            said.append(
                Decisive(
                    f"If last year's premium was today's, the floor of Article 116(3) makes a {self} of "
                    f"{money(as_given)} into {money(with_floor)}."
                )
            )
        return said


def _under_floor(volumes: Volumes, amounts: Floats) -> Mask:
    return np.asarray(volumes.premium @ amounts < volumes.last.sum(axis=1) * (1 - _ON_FLOOR))


def _named(segments: Mask) -> str:
    return listing((f"segment {at + 1} ({SEGMENTS[at]})" for at in np.flatnonzero(segments)), most=12)
