"""VaR, TVaR and XTVaR at a probability level."""

import re
from dataclasses import dataclass
from typing import Self

import numpy as np

from allocation.core.arrays import Floats, Indices
from allocation.core.errors import InputError
from allocation.core.wording import percent
from allocation.measures.base import FixedWeights, Measure, ScenarioMeasure
from allocation.measures.co_var import SMOOTHED_FROM, around_var, at_var
from allocation.measures.ranks import quantile, tail, tie_width
from allocation.scenarios.losses import Losses, Weights, chances_of, mean_of

THIN_TAIL = 30
#: A longer tail than this is ranked again rather than kept, since a frontier holds many mixes.
_MOST_KEPT = 20_000


def too_few(count: int) -> str:
    """What is said of a thin tail."""
    return f"it holds only {count} {'scenario' if count == 1 else 'scenarios'} (under {THIN_TAIL})"


def parse_level(name: str, text: str) -> float:
    """``99%``, ``0.99`` or ``1-in-100``."""
    try:
        if period := re.fullmatch(r"1[ -]*in[ -]*([\d.,]+)", text):
            level = 1 - 1 / float(re.sub(r",(?=\d{3}\b)", "", period[1]))
        else:
            number = text.removesuffix("%").replace(",", ".")
            level = round(float(number) / 100, 15) if text.endswith("%") else float(number)
    except (ValueError, ZeroDivisionError):
        level = np.nan
    if not 0 < level < 1:
        raise InputError(
            f"The measure '{f'{name} {text}'.strip()}' needs a level above 0 and below 100%. "
            f"Write it as '{name} 99%', '{name} 0.99' or '{name} 1-in-100'."
        )
    return level


@dataclass(frozen=True)
class AtLevel(ScenarioMeasure):
    level: float
    sort = "capital"

    @classmethod
    def parse(cls, argument: str) -> Self:
        return cls(parse_level(cls.name, argument))

    def __str__(self) -> str:
        return f"{self.name} {100 * self.level:.12g}%"

    def tail_scenarios(self, losses: Losses, amounts: Floats) -> int:
        """How many scenarios the tail holds."""
        if losses.probability is None:
            return max(1, int(np.ceil((1 - self.level) * losses.count - 1e-6)))
        return len(tail(losses.totals(amounts), losses.probability, self.level)[0])

    def warnings(self, losses: Losses, amounts: Floats) -> list[str]:
        count = self.tail_scenarios(losses, amounts)
        if count >= THIN_TAIL:
            return []
        return [
            f"The tail of {self} is thin: {too_few(count)}, so the risk and its split by line are unsteady. "
            "Use more scenarios or a lower level."
        ]


class TVaR(AtLevel):
    """The mean of exactly the worst ``1 - level`` of probability."""

    name = "tvar"
    title = "TVaR"
    per_certain_loss = 1.0

    @property
    def gloss(self) -> str:
        return f"That is the average loss, after premium, in {self._worst}."

    @property
    def _worst(self) -> str:
        return f"the worst {percent(1 - self.level, 6)} of years"

    def weigh(self, totals: Floats, probability: Floats | None) -> Weights:
        rows, weights = tail(totals, probability, self.level)
        return Weights(weights, rows, self.per_certain_loss - 1)

    def value(self, losses: Losses, amounts: Floats) -> float:
        return self._ranked(losses, amounts)[1]

    def gradient(self, losses: Losses, amounts: Floats) -> Floats:
        return losses.under(self._ranked(losses, amounts)[0])

    def _ranked(self, losses: Losses, amounts: Floats) -> tuple[Weights, float]:
        key = self, np.asarray(amounts, dtype=np.float64).tobytes()
        if (known := losses.tails.get(key)) is None:
            # The shift changes no row's rank, so it is added only to those in the tail.
            totals, shift = losses.unshifted_totals(amounts), float(losses.shift @ amounts)
            rows, shares = self._tail(losses, totals)
            weights = Weights(shares, rows, self.per_certain_loss - 1)
            mean = mean_of(totals, losses.probability) + shift if weights.on_mean else 0.0
            known = weights, float(shares @ (totals[rows] + shift)) + weights.on_mean * mean
            losses.tails.clear()
            if len(weights.weights) <= _MOST_KEPT:
                losses.tails[key] = known
        return known

    def _tail(self, losses: Losses, totals: Floats) -> tuple[Indices, Floats]:
        """It is noted beside the totals, where it also serves the same mix at other premiums or loss ratios."""
        notes = losses.products.notes_on(totals)
        if (known := notes.get(self.level)) is None or known[0] is not losses.probability:
            known = losses.probability, *tail(totals, losses.probability, self.level)
            if len(known[1]) <= _MOST_KEPT:
                notes[self.level] = known
        return known[1], known[2]


class XTVaR(TVaR):
    """TVaR less the mean."""

    name = "xtvar"
    title = "XTVaR"
    per_certain_loss = 0.0

    @property
    def gloss(self) -> str:
        return f"That is how far the average of {self._worst} falls short of the average of all."


class VaR(AtLevel):
    """The smallest x with ``Pr(X <= x) >= level``. A line's part is its expected loss given a total of x."""

    name = "var"
    title = "VaR"
    convex = False
    per_certain_loss = 1.0

    @property
    def gloss(self) -> str:
        return f"That is the loss, after premium, that is passed in only {percent(1 - self.level, 6)} of years."

    @property
    def tail_mean(self) -> Measure:
        return TVaR(self.level)

    def of(self, totals: Floats, probability: Floats | None = None) -> float:
        return quantile(totals, probability, self.level)

    def weigh(self, totals: Floats, probability: Floats | None) -> Weights:
        # Rows of no probability count too, so a resample or a fold is split as its book is.
        split = around_var if len(totals) >= SMOOTHED_FROM else at_var
        return split(totals, probability, self.level)

    def near(self, losses: Losses) -> Measure:
        """The VaR itself follows one scenario through a small step, which is the noise that smoothing takes out."""
        if losses.count < SMOOTHED_FROM:
            return self
        return FixedWeights(self.weigh(losses.totals(np.ones(len(losses.mean))), losses.probability))

    def split_warnings(self, losses: Losses) -> list[str]:
        if losses.count >= SMOOTHED_FROM:
            return []
        return [
            f"The split of {self} by line rests on single scenarios, those at the VaR, so each line's figures are "
            f"unsteady. Use a TVaR, or {SMOOTHED_FROM:,} scenarios or more, from which the split is smoothed."
        ]


def matching_level(totals: Floats, probability: Floats | None, target: float) -> float | None:
    """The lowest level at which TVaR equals the target. There is none below the mean or above the worst outcome."""
    order = np.argsort(totals)[::-1]
    weights = chances_of(totals, probability, order)
    ranked, weights = totals[order][weights > 0], weights[weights > 0]
    width = tie_width(totals, probability)
    # The tail's summed excess over the target rises and then falls as the tail deepens; it is zero at the level.
    excess = np.cumsum(weights * (ranked - target))
    if target > ranked[0] + width or excess[-1] > width:
        return None
    past = np.flatnonzero((excess < 0) & (ranked < target - width))
    if not len(past):
        return 0.0
    last = past[0]
    return max(0.0, float(1 - weights[: last + 1].sum() + excess[last] / (ranked[last] - target)))
