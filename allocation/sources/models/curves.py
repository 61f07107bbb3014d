"""Events from an occurrence exceedance curve."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from allocation.core.arrays import Floats, Indices
from allocation.core.errors import InputError
from allocation.core.wording import figure, listing, money, percent
from allocation.scenarios.events import peril_key
from allocation.sources.models.base import EventModel, at_random, midpoints
from allocation.sources.models.draws import Draws
from allocation.sources.models.tables import Cells, ModelTable

AGGREGATE = (
    "An aggregate curve gives each year's total, and not how many events made it up, so it cannot price a cover on "
    "each occurrence. Give the occurrence curve (OEP), or the table of events."
)
_AGGREGATE = re.compile(r".*\baep\b.*|(gross )?aggregate( loss(es)?)?")
#: A first point earns a warning if the events below it could add this part to the curve's expected loss.
_LEFT_OUT = 0.1


@dataclass(frozen=True, eq=False)
class OEPCurve(ModelTable):
    """An occurrence exceedance curve, for ``Book.from_sources``.

    Between its points, the loss is linear in the logarithm of the yearly rate of events. No event is smaller than the
    first point, or larger than the last. The lines of one peril move together.

    Parameters
    ----------
    table : pandas.DataFrame
        The columns ``return_period`` (in years, above 1) and ``loss`` (the year's largest event, in money), with an
        optional ``line`` and ``peril``; or one column for each line in place of ``loss``.
    line : str, optional
        The line, for a table that names none. By default the book's only line.
    peril : str, default "event"
        The peril, for a table that names none.
    name : str, optional
        What to call it in messages.

    Examples
    --------
    >>> import pandas as pd
    >>> import linemix as lm
    >>> curve = pd.DataFrame({"return_period": [2, 10, 100, 1000], "loss": [0, 20, 90, 200]})
    >>> book = lm.Book.from_sources(oep_curve=lm.OEPCurve(curve, line="Home", peril="Quake"), premium=20)
    >>> round(float(book.source_checks().loc[("Curve, Quake", "oep 1-in-100"), "simulated"]))
    90
    """

    noun: ClassVar[str] = "the exceedance curve"
    headings: ClassVar[dict[str, Sequence[str]]] = {
        "return_period": ("rp", "return period years", "rtn period", "return time"),
        "loss": ("oep", "oep loss", "occurrence loss", "pml"),
        "line": ("lob", "line of business"),
        "peril": ("peril code", "peril name"),
    }


@dataclass(frozen=True, eq=False)
class _Points:
    """One line's curve, from its rarest point to its commonest."""

    line: int
    rates: Floats
    losses: Floats

    def at(self, rates: Floats) -> Floats:
        return np.where(
            rates > self.rates[-1] * (1 + 1e-12), 0, np.interp(np.log(rates), np.log(self.rates), self.losses)
        )

    @property
    def last_period(self) -> float:
        return float(-1 / np.expm1(-self.rates[0]))


@dataclass(frozen=True, eq=False, kw_only=True)
class Curve(EventModel):
    key: ClassVar[str] = "oep_curve"
    title: ClassVar[str] = "Curve"

    points: tuple[_Points, ...]

    @property
    def frequency(self) -> float:
        return max(float(each.rates[-1]) for each in self.points)

    @property
    def rows_a_year(self) -> float:
        return self.frequency * len(self.points)

    def _losses(self, rates: Floats) -> Floats:
        return np.column_stack([each.at(rates) for each in self.points])

    @cached_property
    def _nodes(self) -> tuple[Floats, Floats]:
        """Losses and weights that integrate over the rate. Between the points, the curve is smooth."""
        edges = np.log(np.unique(np.concatenate([each.rates for each in self.points])))
        nodes, weights = np.polynomial.legendre.leggauss(16)
        half = np.diff(edges)[:, None] / 2
        rates = np.exp(edges[:-1, None] + half * (1 + nodes))
        beyond = np.exp(edges[:1])
        return self._losses(np.append(beyond, rates)), np.append(beyond, rates * half * weights)

    @cached_property
    def means(self) -> Floats:
        losses, weights = self._nodes
        means = np.zeros(len(self.names))
        means[[each.line for each in self.points]] = weights @ losses
        return means

    @property
    def sd(self) -> float:
        losses, weights = self._nodes
        return float(np.sqrt(weights @ losses.sum(axis=1) ** 2))

    def loss_at(self, rate: float, near: float) -> float:
        return float(self._losses(np.array([rate])).sum())

    def draw(self, years: int, rng: np.random.Generator) -> Draws:
        losses = self._losses(self.frequency * midpoints(self.frequency * years, rng))
        losses = losses[losses.any(axis=1)]
        hit = losses > 0
        line: Indices = np.array([each.line for each in self.points])[np.nonzero(hit)[1]]
        when = at_random(rng.integers(years, size=len(losses)), rng)
        return Draws(when, hit.sum(axis=1), line, losses[hit], np.zeros(len(line), dtype=np.intp), self.perils)

    @property
    def assumptions(self) -> list[str]:
        return [
            "Events from an exceedance curve arrive in Poisson numbers. Between its points, the loss is linear in the "
            "logarithm of the rate. No event is smaller than its first point, or larger than its last."
        ]


def curves(tables: Sequence[OEPCurve], names: Sequence[str]) -> list[Curve]:
    """A model for each peril."""
    by_peril: dict[str, tuple[str, list[_Points], list[str]]] = {}
    for source in tables:
        for heading in map(str, source.table.columns):
            if _AGGREGATE.fullmatch(heading.casefold().replace("_", " ")):
                raise InputError(f"The heading '{heading}' shows that {source.what} is not an OEP curve. {AGGREGATE}")
        cells = Cells.of(source, names)
        period, doubts = _periods(cells), list(cells.warnings)
        for peril, line in np.unique(np.column_stack([cells.peril, cells.line]), axis=0).tolist():
            name = cells.perils[peril]
            _, found, warnings = by_peril.setdefault(peril_key(name), (name, [], []))
            if any(each.line == line for each in found):
                raise InputError(f"{names[line]} has two curves for the peril '{name}'. Give each a peril of its own.")
            if points := _points(cells, period, np.flatnonzero((cells.peril == peril) & (cells.line == line))):
                found.append(points)
            warnings += doubts
            doubts = []
    models = []
    for name, found, warnings in by_peril.values():
        if found:
            ordered = tuple(sorted(found, key=lambda each: names[each.line]))
            said = (*warnings, *_doubts(Curve(names=tuple(names), perils=(name,), points=ordered)))
            models.append(Curve(names=tuple(names), perils=(name,), points=ordered, warnings=said))
    if tables and not models:
        raise InputError(f"There is no loss above 0 in {tables[0].what}. Check its columns.")
    return models


def _periods(cells: Cells) -> Floats:
    period = cells.amounts("return_period")
    # Models end a curve at 1 year, which only an endless number of events could reach.
    cells.refuse(
        period < 1,
        "return_period",
        lambda at: f"The return period is {figure(period[at])}. It must be in years: write a chance of 1% as 100.",
    )
    return period


def _points(cells: Cells, period: Floats, chosen: Indices) -> _Points | None:
    if not cells.loss[chosen].any():
        return None
    chosen = chosen[np.lexsort((cells.loss[chosen], period[chosen]))]
    before = np.full(len(period), -1)
    before[chosen[1:]] = chosen[:-1]
    follows, loss = before >= 0, cells.loss
    cells.refuse(
        follows & (period == period[before]) & (loss != loss[before]),
        "return_period",
        lambda at: (
            f"There are two losses at {figure(period[at])} years: {figure(loss[before[at]])} and {figure(loss[at])}. "
            "Keep one curve, or tell them apart by line or peril."
        ),
    )
    cells.refuse(
        follows & (loss < loss[before] * (1 - 1e-6)),
        "return_period",
        lambda at: (
            f"The loss at {figure(period[at])} years, {figure(loss[at])}, is less than the {figure(loss[before[at]])} "
            f"at {figure(period[before[at]])} years. A rarer loss cannot be smaller: check both."
        ),
    )
    chosen = chosen[np.unique(period[chosen], return_index=True)[1]]
    too_few = (np.arange(len(period)) == chosen[0]) & (np.count_nonzero(period[chosen] > 1) < 2)
    cells.refuse(too_few, "return_period", lambda _: "A curve needs two points above 1 year.")
    chosen = chosen[period[chosen] > 1]
    # Points of no loss before the last of them would only add events of no size.
    chosen = chosen[max(int(np.argmax(loss[chosen] > 0)) - 1, 0) :][::-1]
    return _Points(int(cells.line[chosen[0]]), -np.log1p(-1 / period[chosen]), loss[chosen])


def _doubts(curve: Curve) -> Iterator[str]:
    peril, shortest = curve.perils[0], min(curve.points, key=lambda each: each.last_period)
    what = "The exceedance curve" if peril == "event" else f"The exceedance curve for {peril}"
    yield (
        f"{what} ends at 1 in {figure(shortest.last_period)} years, and no event is taken to be larger than that. So "
        "layers above it look free, and a TVaR near it is understated."
    )
    for each in curve.points:
        # Events half the first point's size, at up to twice its rate.
        if (part := each.losses[-1] * each.rates[-1] / 2 / curve.means[each.line]) > _LEFT_OUT:
            yield (
                f"{what} starts at a loss of {money(each.losses[-1])} for {curve.names[each.line]}, and smaller "
                f"events are left out. They might add {percent(part, 1)} or more to its expected loss. Put them in the "
                "attritional losses, or add a first point with a loss of 0."
            )
    if len(curve.points) > 1:
        yield (
            f"{what} is given for each of {listing(curve.lines)}, and does not say how they move together. They are "
            "taken to be hit by the same events, at the same return period, which is the worst case. If they are "
            "independent, give each its own peril."
        )
