"""Each source's simulated figures beside its exact ones."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from allocation.core.arrays import Floats
from allocation.core.cautions import Decisive
from allocation.core.wording import listing, money
from allocation.scenarios.losses import MASS_SLACK, mean_of
from allocation.sources.models.base import EventModel
from allocation.sources.models.draws import Draws

#: The return periods that are shown, and those at which a gap earns a warning.
PERIODS, _TESTED = (5, 10, 25, 50, 100, 200, 250, 500, 1000), (10, 100, 250)
#: The gaps that earn a warning: in the mean, in any other amount, and in how often a loss is passed.
_ON_MEAN, _ON_AMOUNTS, _ON_CHANCE = 0.01, 0.05, 0.1


@dataclass(frozen=True)
class Pair:
    exact: float
    simulated: float

    def is_out_by(self, part: float) -> bool:
        """An infinite figure has a warning of its own."""
        return math.isfinite(self.exact) and abs(self.simulated - self.exact) > part * abs(self.exact)

    def __str__(self) -> str:
        return f"{money(self.simulated)} in place of {money(self.exact)}"


@dataclass(frozen=True, eq=False, kw_only=True)
class SourceCheck:
    """``model`` is None for yearly losses, which have no events and so no curve."""

    name: str
    mean: Pair
    sd: Pair
    lines: dict[str, Pair]
    model: EventModel | None = None
    frequency: Pair | None = None
    #: The year's largest event as simulated, by return period.
    largest: tuple[tuple[int, float], ...] = ()

    @classmethod
    def of(cls, name: str, model: EventModel, draws: Draws, years: int, probability: Floats | None) -> "SourceCheck":
        year, totals = draws.year, draws.totals
        yearly, largest = np.bincount(year, totals, years).astype(np.float64), np.zeros(years)
        np.maximum.at(largest, year, totals)
        mean = mean_of(yearly, probability)
        count, weighted = len(year) / years, draws.loss / years
        if probability is not None:
            count, weighted = float(probability[year].sum()), draws.loss * np.repeat(probability[year], draws.sizes)
        drawn = np.bincount(draws.line, weighted, len(model.names))
        by_line = zip(model.names, model.means, drawn, strict=True)
        order = np.argsort(-largest)
        passed = np.arange(1, years + 1) / years if probability is None else np.cumsum(probability[order])
        periods = [period for period in PERIODS if period <= years]
        places = np.searchsorted(passed, 1 / np.array(periods) + MASS_SLACK).clip(max=years - 1)
        return cls(
            name=name,
            mean=Pair(float(model.means.sum()), mean),
            sd=Pair(model.sd, math.sqrt(mean_of((yearly - mean) ** 2, probability))),
            lines={line: Pair(float(exact), float(each)) for line, exact, each in by_line if exact > 0},
            model=model,
            frequency=Pair(model.frequency, count),
            largest=tuple(zip(periods, largest[order[places]].tolist(), strict=True)),
        )

    def _exact(self, chance: float, near: float) -> float:
        assert self.model is not None
        return self.model.loss_at(self.model.rate_at(chance), near)

    @cached_property
    def _tested(self) -> dict[int, Pair]:
        return {period: Pair(self._exact(1 / period, loss), loss) for period, loss in self.largest if period in _TESTED}

    @cached_property
    def curve(self) -> dict[int, Pair]:
        """By return period. For a large table each point takes a search, so most wait until they are wanted."""
        return {
            period: self._tested.get(period) or Pair(self._exact(1 / period, loss), loss)
            for period, loss in self.largest
        }

    def _is_off_the_curve(self, period: int, pair: Pair) -> bool:
        """Where the curve has a step, a small slip in how often makes a large one in how much."""
        if not pair.is_out_by(_ON_AMOUNTS) or max(pair.exact, pair.simulated) < _ON_MEAN * self.mean.simulated:
            return False
        if pair.simulated > pair.exact:
            return pair.simulated > (1 + _ON_AMOUNTS) * self._exact((1 - _ON_CHANCE) / period, pair.exact)
        return pair.simulated < (1 - _ON_AMOUNTS) * self._exact((1 + _ON_CHANCE) / period, pair.exact)

    @cached_property
    def faults(self) -> dict[str, str]:
        """The figures that differ, by their names in ``figures``, each as it reads in a sentence."""
        faults = {}
        if self.mean.is_out_by(_ON_MEAN):
            faults["mean"] = f"a mean of {self.mean}"
        if self.sd.is_out_by(_ON_AMOUNTS):
            faults["sd"] = f"a standard deviation of {self.sd}"
        for period, pair in self._tested.items():
            if self._is_off_the_curve(period, pair):
                faults[f"oep 1-in-{period}"] = f"a 1-in-{period} event of {pair}"
        for line, pair in self.lines.items() if len(self.lines) > 1 else ():
            if pair.is_out_by(_ON_AMOUNTS):
                faults[f"mean of {line}"] = f"a mean for {line} of {pair}"
        return faults

    def figures(self) -> Iterator[tuple[str, Pair]]:
        if self.frequency is not None:
            yield "events a year", self.frequency
        yield from (("mean", self.mean), ("sd", self.sd))
        yield from ((f"oep 1-in-{period}", pair) for period, pair in self.curve.items())
        if len(self.lines) > 1:
            yield from ((f"mean of {line}", pair) for line, pair in self.lines.items())

    def warnings(self, years: int) -> Iterator[str]:
        if self.faults:
            yield (
                Decisive(
                    f"The simulation is off for '{self.name}': its {years:,} years have "
                    f"{listing(self.faults.values(), 4)}. Simulate more years, as with simulate = "
                    f"{{ years = {10 * years} }}."
                )
            )
