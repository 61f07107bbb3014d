"""Losses under a stress: more points of loss ratio, and a multiple of the spread.

The plain rule moves every year along one straight line. Where a layer or an event table could tell, no loss may fall
below zero, so those lines are bounded: their years are stretched above a floor, and their events move with them.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from allocation.book.stretching import ROUNDING, Stretch, sd_of
from allocation.core.arrays import Floats, Indices, Mask
from allocation.core.errors import InputError
from allocation.core.memory import require_memory
from allocation.core.wording import figure, listing, money, percent
from allocation.lines import Lines
from allocation.scenarios.events import Events
from allocation.scenarios.losses import Losses
from allocation.scenarios.matrices.composite import Added, Mapped
from allocation.scenarios.matrices.sparse import SparseMatrix

#: Lines are read a few at a time, in at most this many cells.
_BATCH_CELLS = 1 << 20
#: A spread within this part of the one asked for needs no warning. Any further off shows in four digits.
_NEAR_ENOUGH = 1e-3


@dataclass(frozen=True, eq=False)
class Shock:
    """A stress on one book's lines. ``layered`` marks those that a layer protects, and ``title`` starts a sentence."""

    terms: Lines
    chosen: Mask
    layered: Mask
    loss_ratio: float
    volatility: float
    title: str

    def applied_to(self, losses: Losses, events: Events | None) -> tuple[Losses, Events | None, list[str]]:
        """The stressed losses and events, and a warning if any line's spread is not multiplied by ``volatility``."""
        factor = np.where(self.chosen, float(self.volatility), 1.0)
        added = self.chosen * self.loss_ratio * self.terms.premium
        plain = losses.adjusted(factor, (1 - factor) * losses.mean + added)
        table = None if events is None else sp.csc_array(events.losses, copy=True)
        has_events = np.zeros(len(factor), dtype=bool) if table is None else table.maximum(0).sum(axis=0) > 0
        bounded = (self.layered | has_events) & ((factor != 1) | (added != 0))
        if losses.matrix is None or not bounded.any():
            return plain, events, []

        probability, stressed, stored = losses.probabilities(), {}, 0
        for line, years in _columns(losses, np.flatnonzero(bounded)):
            if not (has_events[line] or self.terms.underwriting[line]) and years[probability > 0].min() < 0:
                # Reserves and assets that can gain have no floor.
                continue
            self._require_some_loss(line, float(losses.mean[line]), float(added[line]))
            sizes, year = np.zeros(0), np.zeros(0, dtype=np.intp)
            if events is not None and table is not None:
                cells = slice(table.indptr[line], table.indptr[line + 1])
                sizes, year = table.data[cells], events.year[table.indices[cells]]
            in_events = np.bincount(year, np.maximum(sizes, 0), len(years)).astype(np.float64)
            stressed[line], growth = _stress_line(years, in_events, probability, float(added[line]), self.volatility)
            # ``sizes`` is a view of the copied table. A negative entry is a recovery, and stays as it is.
            sizes *= np.where(sizes > 0, growth[year], 1.0)
            stored += stressed[line].departures.nnz
            require_memory(3 * stored, self.title, "Stress fewer lines, or use fewer years.")
        if events is not None and table is not None:
            events = events.with_losses(sp.csr_array(table))
        return _assembled(losses, plain, stressed), events, self._warnings(stressed)

    def _require_some_loss(self, line: int, mean: float, added: float) -> None:
        if added < 0 and mean + added < ROUNDING * added:
            name, most = self.terms.names[line], max(mean, 0.0) / self.terms.premium[line]
            raise InputError(
                f"{self.title} would take the expected loss of {name} from {money(mean)} to {money(mean + added)}. "
                f"A line with events or under a layer cannot lose less than nothing: take no more than {percent(most)} "
                "off its loss ratio, or leave it out of 'of'.",
                line=name,
                column="loss_ratio",
            )

    def _warnings(self, stressed: dict[int, "_StressedLine"]) -> list[str]:
        causes = {
            True: "That is because no loss may fall below zero, and no event is added.",
            False: "Events move with the loss ratio, and the spread moves with them.",
        }
        misses = {line: abs(each.spread - self.volatility) for line, each in stressed.items()}
        missed = [line for line in stressed if misses[line] > _NEAR_ENOUGH * max(self.volatility, _NEAR_ENOUGH)]
        missed.sort(key=lambda line: -misses[line])
        warnings = []
        for limited, cause in causes.items():
            lines = [line for line in missed if stressed[line].limited == limited]
            if lines:
                moves = listing((f"{self.terms.names[line]} by {figure(stressed[line].spread)}" for line in lines), 12)
                warnings.append(
                    f"{self.title} multiplies the spread of {moves}, where its volatility is "
                    f"{figure(self.volatility)}. {cause}"
                )
        return warnings


@dataclass(frozen=True, eq=False)
class _StressedLine:
    """A line's stressed years are ``slope * years + intercept``, plus a sparse column of ``departures``.

    ``spread`` is what its standard deviation was multiplied by, and ``limited`` says that it could go no further.
    """

    slope: float
    intercept: float
    departures: "sp.csc_array[np.float64]"
    spread: float
    limited: bool


def _columns(losses: Losses, lines: Indices) -> Iterator[tuple[int, Floats]]:
    step = max(1, _BATCH_CELLS // losses.count)
    for start in range(0, len(lines), step):
        batch = lines[start : start + step]
        yield from zip(batch.tolist(), np.ascontiguousarray(losses.columns(batch).T), strict=True)


def _stress_line(
    years: Floats, in_events: Floats, probability: Floats, added: float, volatility: float
) -> tuple[_StressedLine, Floats]:
    """The stressed line, and what each year's events are multiplied by. ``in_events`` is their total, by year."""
    mean = float(probability @ years) + added
    attritional = years - in_events
    attritional[np.abs(attritional) <= ROUNDING * in_events] = 0.0
    events, shift, moving = in_events, 0.0, np.ones(len(years), dtype=bool)
    # Spread is set before a saving is taken off. Making up what the floor then removes would worsen the worst years.
    saving = max(-added, 0.0)
    if probability @ in_events > 0:
        saving = 0.0
        if not attritional[probability > 0].any():
            # A year with no event has nothing to stress, and a loss put there would pass every occurrence layer by.
            moving = years != 0
        events, attritional, shift = _with_loss_ratio(in_events, attritional, probability, added)
    raised = events + attritional

    asked = volatility * sd_of(raised, probability)
    stretch = Stretch(raised[moving], np.minimum(years[moving], 0), probability[moving], mean)
    before_saving = replace(stretch, mean=mean + saving)
    slope = before_saving.slope_for(asked, volatility)
    stressed = np.zeros(len(years))
    stressed[moving], intercept = stretch.at(slope)

    before, after = sd_of(years, probability), sd_of(stressed, probability)
    spread = after / before if before > ROUNDING * abs(mean - added) else volatility
    limited = abs(after - asked) > _NEAR_ENOUGH * asked
    slope, intercept, departures = _sparsest(stressed, years, slope, intercept + slope * shift)
    line = _StressedLine(slope, intercept, sp.csc_array(departures[:, None]), spread, limited)
    events = _events_within(stressed, events, attritional, probability, volatility)
    return line, np.divide(events, in_events, out=np.ones(len(years)), where=in_events > 0)


def _with_loss_ratio(
    events: Floats, attritional: Floats, probability: Floats, added: float
) -> tuple[Floats, Floats, float]:
    """Each takes its part of the added loss: events by growing in proportion, and the rest by a shift, also given."""
    in_events, in_rest = float(probability @ events), float(probability @ attritional)
    growth = max(-1.0, added / (in_events + max(in_rest, 0.0)))
    if in_rest <= 0:
        return events * (1 + growth), attritional, 0.0
    shifted, shift = Stretch(attritional, np.minimum(attritional, 0), probability, in_rest * (1 + growth)).at(1.0)
    return events * (1 + growth), shifted, shift


def _events_within(
    stressed: Floats, events: Floats, attritional: Floats, probability: Floats, volatility: float
) -> Floats:
    """The events' part of each stressed year.

    Events and attritional losses each spread about their own mean, and share the year in those proportions.
    """

    def widened(amounts: Floats) -> Floats:
        return amounts + (volatility - 1) * (amounts - probability @ amounts)

    recoveries = np.minimum(attritional, 0)
    in_events = np.maximum(widened(events), 0)
    in_all = in_events + np.maximum(widened(attritional) - recoveries, 0)
    share = np.divide(in_events, in_all, out=np.ones(len(events)), where=in_all > 0)
    return np.where(events > 0, share * np.maximum(stressed - recoveries, 0), 0.0)


def _sparsest(stressed: Floats, years: Floats, slope: float, intercept: float) -> tuple[float, float, Floats]:
    """The stressed years as departures from their straight line, or from zero if those are fewer."""
    departures = stressed - (slope * years + intercept)
    departures[np.abs(departures) <= ROUNDING * (np.abs(stressed) + abs(intercept))] = 0.0
    if np.count_nonzero(departures) < np.count_nonzero(stressed):
        return slope, intercept, departures
    return 0.0, 0.0, stressed


def _assembled(losses: Losses, plain: Losses, stressed: dict[int, _StressedLine]) -> Losses:
    """The plain stress with some lines replaced. The book's matrix is shared, and only departures are stored."""
    factor, shift = plain.factor.copy(), plain.shift.copy()
    columns = [sp.csc_array((losses.count, 1))] * len(factor)
    for line, each in stressed.items():
        factor[line] = each.slope * losses.factor[line]
        shift[line] = each.slope * losses.shift[line] + each.intercept
        columns[line] = each.departures
    departures = sp.hstack(columns, format="csc")
    if not departures.nnz:
        return replace(plain, factor=factor, shift=shift)
    matrix = Added(Mapped(losses.scenarios, sp.csr_array(sp.diags_array(factor))), SparseMatrix(departures))
    return replace(plain, factor=np.ones(len(factor)), shift=shift, matrix=matrix, stated_covariance=None)
