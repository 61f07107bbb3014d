"""Next year as the average of past years: their means, sample variances and shrunk correlations."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from allocation.core.arrays import Floats
from allocation.core.cautions import Decisive
from allocation.core.wording import figure, listing, percent
from allocation.scenarios.losses import Losses
from allocation.sources.estimation.correlations import ROUNDING, largest_gap, nearest_valid, shrunk, varying
from allocation.sources.experience import Experience, FromHistory
from allocation.sources.moments import Moments

THIN_TAIL = Decisive(
    "The losses are the plain average of past years, whose tail proved too thin when replayed on real insurers: the "
    "year that it calls 1-in-200 came once in 25, and a third of the gain it promised was realised. Set estimate = "
    '"forecast" under [book] (in Python, in Book.from_history).'
)


@dataclass(frozen=True, eq=False)
class Estimate:
    """Moments of the loss ratios. ``adjustment`` is the most that a correlation moved to make the matrix valid."""

    mean: Floats
    sd: Floats
    correlation: Floats
    shrinkage: float
    adjustment: float


def _estimate(ratios: Floats, shrinkage: float | None) -> Estimate:
    frame = pd.DataFrame(ratios)
    mean, sd = frame.mean().to_numpy(), frame.std().to_numpy()
    varies = varying(ratios)
    pairwise, shrinkage = shrunk(np.where(varies, ratios - mean, np.nan), shrinkage)
    correlation = nearest_valid(pairwise)
    adjustment = abs(float((correlation - pairwise)[largest_gap(correlation, pairwise)]))
    return Estimate(mean, np.where(varies, sd, 0), correlation, shrinkage, adjustment)


@dataclass(frozen=True, eq=False, kw_only=True)
class Average(FromHistory):
    estimate: Estimate

    @classmethod
    def of(cls, past: Experience, shrinkage: float | None) -> "Average":
        estimate = _estimate(past.ratios, shrinkage)
        return cls(
            lines=past.lines,
            losses=_losses(past, estimate, estimate),
            warnings=(*past.doubts(equal_years=True), *_weaknesses(past, estimate), THIN_TAIL),
            experience=past,
            shrinkage=shrinkage,
            estimate=estimate,
        )

    @property
    def origin(self) -> str:
        return str(self.data)

    @property
    def assumptions(self) -> list[str]:
        return [
            f"The losses' means, spreads and correlations are estimated from {self.data}, "
            f"with the correlations shrunk {percent(self.estimate.shrinkage, 2)} of the way to their average."
        ]

    def redrawn(self, rng: np.random.Generator) -> Moments:
        """Whole years are drawn, with replacement."""
        past, count = self.experience, len(self.experience.years)
        drawn = _estimate(past.ratios[rng.integers(count, size=count)], self.shrinkage)
        # A short line may be drawn too seldom to show a mean or a spread. It is not thereby safe.
        mean = np.where(np.isnan(drawn.mean), self.estimate.mean, drawn.mean)
        sd = np.where(drawn.sd > 0, drawn.sd, self.estimate.sd)
        return Moments(lines=self.lines, losses=_losses(past, replace(drawn, mean=mean, sd=sd), self.estimate))


def _losses(past: Experience, estimate: Estimate, original: Estimate) -> Losses:
    # A planned ratio is no surer than the history behind it, so it moves as the history's mean does.
    mean = np.where(np.isnan(past.planned), estimate.mean, past.planned + (estimate.mean - original.mean))
    sd = estimate.sd * past.volume
    return Losses.of_moments(mean * past.volume, estimate.correlation * np.outer(sd, sd))


def _weaknesses(past: Experience, estimate: Estimate) -> Iterator[str]:
    names, seen = past.lines.names, (~np.isnan(past.ratios)).astype(np.int64)
    shared = seen.T @ seen
    if steady := [name for name, sd in zip(names, estimate.sd, strict=True) if sd == 0]:
        yield f"The loss ratio never varies for {listing(steady)}, so the history shows no risk there."
    apart = np.argwhere(np.triu(shared < min(3, len(seen)), 1))
    if pairs := [f"{names[row]} with {names[column]}" for row, column in apart]:
        yield (
            f"Too few years are shared to measure the correlation of {listing(pairs)}. "
            "The average of the measured correlations stands in, or 0 if there are none."
        )
    if estimate.adjustment > ROUNDING:
        yield (
            "Correlations measured on different years did not fit together. The nearest valid matrix is used, "
            f"which changes none by more than {figure(estimate.adjustment, 2)}."
        )
