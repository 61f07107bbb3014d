"""Each event's loss after recoveries and before any premium, as the return-period table has it, and its slopes."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from allocation.core.arrays import Floats, Mask, Sparse
from allocation.core.errors import InputError
from allocation.core.wording import suggestion
from allocation.measures.largest_event import EventYears
from allocation.reinsurance.exceedance import counted_lines, net_of_parts, on_single_events
from allocation.reinsurance.programme import Programme
from allocation.scenarios.events import UNNAMED, YEARLY, Events, peril_key

#: Recoveries are straight between their kinks, so a step this short gives a slope to about ten figures.
_STEP = 1e-5


@dataclass(frozen=True, eq=False)
class NetEvents:
    """The events of the ``chosen`` lines and of some ``perils``. None stands for all."""

    programme: Programme
    chosen: Mask | None = None
    perils: Sequence[str] | None = None

    def check(self, title: str) -> None:
        """Refuse a choice that no event falls in, since a limit on it would hold whatever was written."""
        events = self.programme.book.events
        if events is None:
            raise InputError(
                f"{title} is on the year's largest event, and the book has no event loss table. Give one as 'events' "
                "under [book] (in Python, Book.from_events), or limit the year's total with 'var' or 'tvar'.",
                column="measure",
            )
        for name in self.perils or ():
            if peril_key(name) in map(peril_key, events.perils):
                continue
            fault, remedy = "which no event has", suggestion(name, events.perils)
            if peril_key(name) == YEARLY:
                fault, remedy = "whose losses belong to no event", "Leave it out."
            elif "," in name:
                remedy = "List each peril by itself: in a workbook, with semicolons between them."
            elif events.perils == (UNNAMED,):
                remedy = "Give the book an event table with a column headed peril, or leave 'perils' out."
            raise InputError(f"{title} names the peril '{name}', {fault}. {remedy}", column="perils")
        if not self._gross.count_nonzero():
            raise InputError(
                f"{title} is on the year's largest event, and no event has a loss for its lines and perils. "
                "Name others, or take the limit out.",
                column="of",
            )

    @property
    def _events(self) -> Events:
        assert self.programme.book.events is not None
        return self.programme.book.events

    @property
    def years(self) -> EventYears:
        losses = self.programme.book.losses
        return EventYears(self._events.year, losses.count, losses.probability)

    @cached_property
    def _lines(self) -> Mask:
        return counted_lines(self.programme) if self.chosen is None else self.chosen

    @cached_property
    def _named(self) -> Mask:
        """Which of the events' perils count."""
        named = set(map(peril_key, self.perils or self._events.perils))
        return np.array([peril_key(name) in named for name in self._events.perils])

    @cached_property
    def _gross(self) -> Sparse:
        """The losses that count, by event and line."""
        losses = self._events.losses
        if not self._named.all():
            rows = self._events.in_rows
            kept = self._named[rows.peril]
            losses = sp.csr_array((rows.loss[kept], (rows.occurrence[kept], rows.line[kept])), shape=losses.shape)
        return losses if self._lines.all() else sp.csr_array(losses @ sp.diags_array(self._lines.astype(np.float64)))

    @property
    def lines_hit(self) -> Mask:
        return np.asarray(abs(self._gross).sum(axis=0) > 0)

    def totals(self, scale: Floats, shares: Floats) -> Floats:
        """Each event's net loss."""
        programme, shares = self.programme, on_single_events(self.programme, shares)
        if programme.linear_at(shares):
            return np.asarray(self._gross @ (scale * (1 - programme.ceded(shares))))
        parts, cession = programme.parts, programme.cession(scale, shares)
        if parts.losses is self._events.losses:
            # No cover tells the perils apart, so the events are whole, and each peril keeps the same part of a loss.
            return net_of_parts(cession, scale, self._gross)
        net = net_of_parts(cession, scale * self._lines) * self._named[parts.peril]
        return np.bincount(parts.occurrence, net, len(self._events.year)).astype(np.float64, copy=False)

    def largest(self, scale: Floats, shares: Floats) -> Floats:
        """Each year's largest net loss from one event: 0 in a year with none."""
        return self.years.largest(np.append(self.totals(scale, shares), 0.0))[0]

    def by_line(self) -> Sparse:
        """With no covers: a row an event and a column a line."""
        return self._gross

    def linearised(self, scale: Floats, shares: Floats, free: Mask) -> Sparse:
        """The net losses near a point, as columns for the lines, the covers, and a constant whose amount is 1.

        It is exact where ``Programme.linearised`` is. ``free`` marks the scales and shares that may move.
        """
        programme, count = self.programme, len(scale)
        inuring, bought = programme.inuring, on_single_events(programme, shares)
        point, here = np.concatenate([scale, shares]), self.totals(scale, shares)

        def slope(place: int, step: float) -> Sparse:
            moved = point + step * (np.arange(len(point)) == place)
            change = self.totals(moved[:count], moved[count:]) - here
            return sp.csr_array((change / step)[:, None])

        layered = inuring.lines[programme.nonlinear & (bought > 0)].any(axis=0)
        straight = self._gross @ sp.diags_array(~layered * (1 - programme.ceded(bought)))
        stepped, columns = np.flatnonzero(free & np.append(layered, inuring.each("aggregate") == 0)), []
        for place in stepped.tolist():
            if place < count:
                columns.append(slope(place, _STEP * max(1.0, point[place])))
            else:
                # A share that no other cover is net of has the same slope all the way.
                step = _STEP if inuring.first[:, place - count].any() else 0.5
                columns.append(slope(place, -step if point[place] > 0.5 else step))
        slopes = sp.csr_array(sp.hstack([straight, sp.csr_array((len(here), len(shares)))]))
        if columns:
            slopes = slopes + sp.hstack(columns) @ sp.eye_array(len(point), format="csr")[stepped]
        return sp.csr_array(sp.hstack([slopes, sp.csr_array((here - slopes @ point)[:, None])]))
