"""VaR and TVaR of the year's largest event. They leave out the premium and other losses, so only limits use them."""

from dataclasses import dataclass
from typing import ClassVar, NoReturn, Self

import numpy as np

from allocation.core.arrays import Floats, Indices
from allocation.core.errors import InputError
from allocation.measures.base import Measure, ScenarioMeasure
from allocation.measures.tail import AtLevel, TVaR, VaR, parse_level
from allocation.scenarios.losses import Losses, Weights


@dataclass(frozen=True)
class EventMeasure(Measure):
    """Only the losses from ``perils`` count, or those from all of them."""

    level: float
    perils: tuple[str, ...] | None = None
    sort = "capital"
    yearly: ClassVar[type[AtLevel]]

    @classmethod
    def parse(cls, argument: str) -> Self:
        return cls(parse_level(cls.name, argument))

    def __str__(self) -> str:
        period = 1 / (1 - self.level)
        if np.isclose(period, round(period), rtol=1e-9, atol=0):
            return f"{self.name} 1-in-{round(period)}"
        return f"{self.name} {100 * self.level:.12g}%"

    @property
    def of_largest(self) -> AtLevel:
        """What is taken of each year's largest event."""
        return self.yearly(self.level)

    def refuse(self) -> NoReturn:
        raise InputError(
            f"'{self}' measures the year's largest event, not the year's result, so it can only be a limit's measure. "
            f'Give the plan a risk such as "tvar 99%", and add a limit with on = "risk" and measure = "{self}".'
        )

    def value(self, losses: Losses, amounts: Floats) -> float:
        self.refuse()

    def gradient(self, losses: Losses, amounts: Floats) -> Floats:
        self.refuse()


class OEP(EventMeasure):
    """The smallest x such that the year's largest event is at most x with a chance of ``level``."""

    name = "oep"
    title = "OEP"
    convex = False
    yearly = VaR

    @property
    def tail_mean(self) -> Measure:
        return OEPTVaR(self.level, self.perils)


class OEPTVaR(EventMeasure):
    """The mean of the year's largest event, in the ``1 - level`` of years in which that is largest."""

    name = "oep_tvar"
    title = "OEP TVaR"
    yearly = TVaR


@dataclass(frozen=True, eq=False)
class EventYears:
    """The ``year`` of each event, out of ``count`` years. Totals have one row more, last, for no event at all."""

    year: Indices
    count: int
    probability: Floats | None

    def largest(self, totals: Floats) -> tuple[Floats, Indices]:
        """Each year's largest total, and its row."""
        largest, rows = np.full(self.count, totals[-1]), np.full(self.count, len(self.year))
        np.maximum.at(largest, self.year, totals[:-1])
        reaching = np.flatnonzero(totals[:-1] == largest[self.year])
        rows[self.year[reaching]] = reaching
        return largest, rows


@dataclass(frozen=True, eq=False)
class OnEvents(ScenarioMeasure):
    """A measure of the year's largest event, as weights on the events. It is convex if ``measure`` is."""

    measure: AtLevel
    years: EventYears
    name = "largest event"
    sort = "capital"

    def weigh(self, totals: Floats, probability: Floats | None) -> Weights:
        largest, rows = self.years.largest(totals)
        by_year = self.measure.weigh(largest, self.years.probability)
        return Weights(by_year.weights, rows[by_year.rows])
