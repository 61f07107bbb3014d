"""Measures of what lies beyond an amount of money. They do not scale with the book, so they are not optimised."""

import math
import re
from dataclasses import dataclass
from typing import Self

import numpy as np

from allocation.core.arrays import Floats, Indices
from allocation.core.checks import number_or_nan
from allocation.core.errors import InputError
from allocation.core.wording import money, percent
from allocation.measures.base import ScenarioMeasure
from allocation.measures.ranks import tie_width
from allocation.measures.tail import THIN_TAIL, too_few
from allocation.scenarios.losses import Losses, Weights, chances_of


@dataclass(frozen=True)
class AtCutoff(ScenarioMeasure):
    cutoff: float
    sort = "capital"
    convex = False
    homogeneous = False

    @classmethod
    def parse(cls, argument: str) -> Self:
        cutoff = number_or_nan(re.sub(r",(?=\d{3}\b)", "", argument))
        if not math.isfinite(cutoff):
            raise InputError(
                f"The measure '{f'{cls.name} {argument}'.strip()}' needs an amount of money, as in '{cls.name} 250'."
            )
        return cls(cutoff)

    def __str__(self) -> str:
        return f"{self.name} {self.cutoff:.12g}"

    def beyond(self, totals: Floats, probability: Floats | None) -> tuple[Indices, Floats]:
        """The rows strictly above the cutoff, and their probabilities."""
        above = totals > self.cutoff + tie_width(totals, probability)
        rows = np.flatnonzero(above if probability is None else above & (probability > 0))
        return rows, chances_of(totals, probability, rows)

    def warnings(self, losses: Losses, amounts: Floats) -> list[str]:
        rows, chances = self.beyond(losses.totals(amounts), losses.probability)
        if len(rows) >= THIN_TAIL:
            return []
        return [
            f"The tail above {money(self.cutoff, 6)} is thin: {too_few(len(rows))}, "
            f"with a probability of {percent(chances.sum())}."
        ]


class XTVaRAbove(AtCutoff):
    """``E[X - E[X] | X > cutoff]``."""

    name = "xtvar above"
    title = "XTVaR above"

    def weigh(self, totals: Floats, probability: Floats | None) -> Weights:
        rows, chances = self.beyond(totals, probability)
        if not len(rows):
            worst = totals.max() if probability is None else totals[probability > 0].max()
            raise InputError(
                f"No scenario loses more than the cutoff of {money(self.cutoff, 6)} (the worst loses "
                f"{money(worst, 6)}), so XTVaR above it is undefined. Use a lower cutoff or more scenarios."
            )
        return Weights(chances / chances.sum(), rows, -1.0)


@dataclass(frozen=True)
class EPD(AtCutoff):
    """The expected policyholder deficit, ``E[max(X - cutoff, 0)]``. Lines bear a deficit in proportion to loss."""

    name = "epd"
    title = "EPD"

    def __post_init__(self) -> None:
        if self.cutoff < 0:
            raise InputError(f"The measure '{self}' needs the capital held, which is 0 or more, as in 'epd 250'.")

    def weigh(self, totals: Floats, probability: Floats | None) -> Weights:
        rows, chances = self.beyond(totals, probability)
        return Weights(chances * (1 - self.cutoff / totals[rows]), rows)

    def contributions(self, losses: Losses, amounts: Floats) -> Floats:
        return amounts * super().gradient(losses, amounts)

    def gradient(self, losses: Losses, amounts: Floats) -> Floats:
        return losses.under(self._in_deficit(losses, amounts))

    def slopes(self, losses: Losses, moves: Losses) -> Floats:
        return moves.under(self._in_deficit(losses, np.ones(len(losses.mean))))

    def _in_deficit(self, losses: Losses, amounts: Floats) -> Weights:
        rows, chances = self.beyond(losses.totals(amounts), losses.probability)
        return Weights(chances, rows)
