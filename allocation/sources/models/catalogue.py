"""A catalogue of events with rates: Poisson years, and a beta distribution for each loss."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import ClassVar

import numpy as np
import pandas as pd

from allocation.core.arrays import Floats, Indices
from allocation.core.progress import steps
from allocation.core.roots import brentq
from allocation.scenarios.events import peril_key
from allocation.sources.models.base import EventModel, at_random, stratified_counts
from allocation.sources.models.draws import Draws, runs
from allocation.sources.models.secondary import Betas, rounded

#: The losses of the largest events, up to this many, are drawn by quantile, which is slow and can be stratified.
_BY_QUANTILE = 200_000
#: Losses are drawn about this many at a time, which a processor's cache can hold.
_BATCH = 40_000
#: Steps of this size leave a short run of points as evenly spread round a circle as they can be.
_GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True, eq=False, kw_only=True)
class Catalogue(EventModel):
    """The events stand from the largest down. Each has ``sizes`` rows, which follow one another."""

    key: ClassVar[str] = "event_rates"
    title: ClassVar[str] = "Event rates"

    rates: Floats
    sizes: Indices
    line: Indices
    peril: Indices
    betas: Betas
    #: The distribution of each event's total, and its standard deviation.
    totals: Betas
    total_sd: Floats
    #: By event, the chance that a row takes the draw that its occurrence's rows share.
    sharing: Floats

    @classmethod
    def of(cls, rows: pd.DataFrame, names: tuple[str, ...], warnings: tuple[str, ...]) -> "Catalogue":
        codes, found = pd.factorize(rows["peril"])
        perils = sorted(map(str, found), key=peril_key)
        peril = np.array([perils.index(str(name)) for name in found], dtype=np.intp)[codes]
        order, sizes = _canonical(rows, np.argsort(np.argsort(names))[rows["line"].to_numpy()] * len(perils) + peril)
        columns = ("rate", "mean", "independent", "correlated", "exposure")
        rate, mean, independent, correlated, exposure = (rows[column].to_numpy()[order] for column in columns)
        starts, sd = np.cumsum(sizes) - sizes, independent + correlated

        def summed(values: Floats) -> Floats:
            return np.add.reduceat(values, starts)

        total_sd = np.sqrt(summed(independent**2)) + summed(correlated)
        # Rows that both take the shared draw move together, so the covariances go with the square of its chance.
        apart, in_step = summed(sd**2), summed(sd) ** 2
        room = np.where(in_step > apart * (1 + 1e-9), in_step - apart, np.nan)
        sharing = rounded(np.sqrt(np.clip((total_sd**2 - apart) / room, 0, 1).round(9)))
        return cls(
            names=names,
            perils=tuple(perils),
            warnings=warnings,
            rates=np.maximum.reduceat(rate, starts),
            sizes=sizes,
            line=rows["line"].to_numpy()[order],
            peril=peril[order],
            betas=Betas.of(mean, sd, exposure),
            totals=Betas.of(summed(mean), total_sd, summed(exposure)),
            total_sd=total_sd,
            sharing=sharing,
        )

    @property
    def frequency(self) -> float:
        return float(self.rates.sum())

    @property
    def rows_a_year(self) -> float:
        return float(self.rates @ self.sizes)

    @cached_property
    def means(self) -> Floats:
        yearly = np.repeat(self.rates, self.sizes) * self.betas.mean
        return np.asarray(np.bincount(self.line, yearly, len(self.names)), dtype=np.float64)

    @property
    def sd(self) -> float:
        return float(np.sqrt(self.rates @ (self.totals.mean**2 + self.total_sd**2)))

    @cached_property
    def _reach(self) -> Floats:
        """A loss that each event passes less than once in ten billion, by Bernstein's inequality."""
        mean, sd = self.totals.mean, self.total_sd
        return np.minimum(mean + 10 * sd + 30 * sd**2 / mean, self.totals.exposure)

    def _rate_above(self, loss: float) -> float:
        events = np.flatnonzero(self._reach > loss)
        chance = np.nan_to_num(self.totals.chance_above(events, loss), nan=1.0)
        return float(self.rates[events] @ chance)

    def loss_at(self, rate: float, near: float) -> float:
        if rate >= self.frequency:
            return 0.0
        if not self.totals.varies.any():
            return float(self.totals.mean[min(int(np.searchsorted(np.cumsum(self.rates), rate)), len(self.rates) - 1)])
        known: dict[float, float] = {}

        def excess(size: float) -> float:
            if size not in known:
                known[size] = self._rate_above(np.exp(size)) / rate - 1
            return known[size]

        low = high = float(np.log(near if near > 0 else self.totals.mean[-1]))
        step = 0.02
        while excess(high) > 0:
            low, high, step = high, high + step, 3 * step
        while excess(low) <= 0:
            if step > 100:
                return 0.0
            low, high, step = low - step, low, 3 * step
        return float(np.exp(brentq(excess, low, high, xtol=1e-7)))

    def draw(self, years: int, rng: np.random.Generator) -> Draws:
        counts = stratified_counts(self.rates * years, rng)
        event = np.repeat(np.arange(len(counts)), counts)
        sizes = self.sizes[event]
        when = at_random(rng.integers(years, size=len(event)), rng)
        rows = runs((np.cumsum(self.sizes) - self.sizes)[event], sizes)
        loss = self.betas.mean[rows]
        if self.betas.varies.any():
            starts = np.append(0, np.cumsum(sizes))
            largest = int(np.count_nonzero(np.cumsum(counts * self.sizes) <= _BY_QUANTILE))
            levels = _levels(counts[:largest], rng)
            cuts = np.searchsorted(starts, np.arange(starts[len(levels)], starts[-1], _BATCH))
            for first, last in steps("Simulating events", list(pairwise(np.unique([0, *cuts, len(event)])))):
                batch = slice(starts[first], starts[last])
                self._vary(loss[batch], rows[batch], event[first:last], levels[first:last], rng)
        return Draws(when, sizes, self.line[rows], loss, self.peril[rows], self.perils)

    def _vary(self, loss: Floats, rows: Indices, event: Indices, levels: Floats, rng: np.random.Generator) -> None:
        """Put a draw in place of each mean. ``levels`` has a quantile for each occurrence, or is empty."""
        occurrence = np.repeat(np.arange(len(event)), self.sizes[event])
        varies, sharing = ~np.isnan(self.betas.a[rows]), self.sharing[event]
        # A row that varies alone has nothing to share, but it does better on a stratified quantile.
        chance = np.nan_to_num(sharing, nan=1.0 if len(levels) else 0.0)
        shares = rng.random(len(rows)) < chance[occurrence]
        own, shared = np.flatnonzero(varies & ~shares), np.flatnonzero(varies & shares)
        loss[own] = self.betas.apart(rows[own], rng)
        if len(levels):
            loss[shared] = self.betas.quantiles(rows[shared], levels[occurrence[shared]])
        else:
            loss[shared] = self.betas.together(rows[shared], occurrence[shared], rng)

    @property
    def assumptions(self) -> list[str]:
        said = ["Events in a table of rates arrive independently, in Poisson numbers, and their rates are as given."]
        if not self.betas.varies.any():
            return [*said, "An event with no standard deviation always costs its mean, which understates high layers."]
        return [
            *said,
            "Each event's loss has a beta distribution up to its exposure. Its standard deviation is the sum of the "
            "independent and correlated parts, and the lines that it hits share the correlated part.",
        ]


def _canonical(rows: pd.DataFrame, within: Indices) -> tuple[Indices, Indices]:
    """An order of the rows that neither their given order nor the money unit changes, and each event's size."""
    event, ids = pd.factorize(rows["event"])
    mean, rate = np.bincount(event, rows["mean"]), np.zeros(len(ids))
    np.maximum.at(rate, event, rows["rate"].to_numpy())
    label = np.argsort(np.argsort(ids.astype(str) if ids.dtype == object else ids))
    # Rows with no ids are told apart by all else.
    marks = (rows["exposure"], rows["independent"] + 2 * rows["correlated"], rows["mean"] * np.sqrt(1 + within))
    shapes = [rounded(np.bincount(event, each) / mean) for each in marks]
    events = np.lexsort((label, *shapes, rate, -rounded(mean / mean.max())))
    place = np.argsort(events)[event]
    return np.argsort(place * (int(within.max()) + 1) + within), np.bincount(place)


def _levels(counts: Indices, rng: np.random.Generator) -> Floats:
    """A quantile for each occurrence. They are spread evenly within an event, and among events of about one size."""
    counts = counts[counts > 0]
    offsets = (rng.random() + _GOLDEN * np.arange(len(counts))) % 1
    places = runs(np.zeros(len(counts), dtype=np.intp), counts) + np.repeat(offsets, counts)
    return np.asarray(places / np.repeat(counts, counts))
