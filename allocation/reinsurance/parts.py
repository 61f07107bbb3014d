"""A book's events, split as finely as its covers can tell apart: by peril, and into single risks."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from allocation.core.arrays import Block, Floats, Indices, Mask, Sparse
from allocation.core.errors import InputError
from allocation.core.wording import figure
from allocation.reinsurance.inuring import InuringOrder
from allocation.scenarios.events import EventRows, Events

_SMALL = 1 << 20


@dataclass(frozen=True, eq=False)
class EventParts:
    """``losses`` has a row a part and a column a line, in the order of ``occurrence``.

    A part is what one peril did to one ``risk``, or to the rest of an event, whose risk is -1. Those marked ``apart``
    are not treated as the rest of their year is by some cover, however small they are.
    """

    losses: Sparse
    occurrence: Indices
    year: Indices
    risk: Indices
    peril: Indices
    sum_insured: Floats
    apart: Mask

    @classmethod
    def of(cls, events: Events | None, inuring: InuringOrder) -> "EventParts":
        if events is None:
            return cls._whole(Events(sp.csr_array((0, inuring.lines.shape[1])), np.array([], dtype=np.intp)))
        by_peril = (inuring.perils != inuring.perils[:, :1]).any()
        by_risk = any(treaty.risk_threshold is not None or treaty.by_sum_insured for treaty in inuring.treaties)
        parts = cls._split(events, inuring) if by_peril or by_risk else cls._whole(events)
        apart = parts.risk >= 0
        for treaty, lines, perils in zip(inuring.treaties, inuring.lines, inuring.perils, strict=True):
            # Events that must be large to reach a cover are found at each scale.
            unlike = ~perils if treaty.takes_yearly else perils & (not treaty.event_threshold)
            if treaty.risk_threshold is None and unlike.any():
                apart |= unlike[parts.peril] & (parts.sizes @ lines.astype(np.float64) > 0)
        return replace(parts, apart=apart)

    @classmethod
    def _whole(cls, events: Events) -> "EventParts":
        count = len(events.year)
        # One figure stands for a whole column, since there may be millions of events.
        risk, peril = (np.broadcast_to(np.intp(each), count) for each in (-1, 0))
        unknown = np.broadcast_to(np.float64(np.nan), count)
        return cls(events.losses, np.arange(count), events.year, risk, peril, unknown, np.zeros(count, dtype=bool))

    @classmethod
    def _split(cls, events: Events, inuring: InuringOrder) -> "EventParts":
        rows = events.in_rows
        singled, insured = _single_risks(rows, inuring)
        risk = np.where(singled[rows.risk], rows.risk, -1)
        key = (rows.occurrence * (len(singled) + 1) + risk + 1) * len(rows.perils) + rows.peril
        _, first, part = np.unique(key, return_index=True, return_inverse=True)
        losses = sp.csr_array((rows.loss, (part, rows.line)), shape=(len(first), events.losses.shape[1]))
        occurrence, risk = rows.occurrence[first], risk[first]
        sum_insured = np.where(risk >= 0, insured[risk], np.nan)
        return cls(losses, occurrence, events.year[occurrence], risk, rows.peril[first], sum_insured, risk >= 0)

    @cached_property
    def sizes(self) -> Sparse:
        """``losses`` without their signs."""
        return abs(self.losses) if self.losses.data.min(initial=0) < 0 else self.losses

    def chosen(self, parts: Indices) -> Block:
        """Some rows of ``losses``."""
        return self.losses[parts] if self._written_out is None else self._written_out.take(parts, axis=0)

    @cached_property
    def _written_out(self) -> Floats | None:
        """A small table that is well filled, whose rows are many times quicker to pick in full."""
        cells = self.losses.shape[0] * self.losses.shape[1]
        return self.losses.toarray() if cells <= min(_SMALL, 4 * self.losses.nnz) else None

    def in_events_above(self, amounts: Floats, threshold: float) -> Mask:
        """The parts of the events that may pass a threshold, at so much of each line."""
        sizes = np.asarray(self.sizes @ amounts)
        if self.one_to_an_event:
            return sizes > threshold
        return np.asarray((np.bincount(self.occurrence, sizes) > threshold)[self.occurrence])

    @cached_property
    def one_to_an_event(self) -> bool:
        """Whether no event is split."""
        return bool((self.occurrence[1:] != self.occurrence[:-1]).all())


def _single_risks(rows: EventRows, inuring: InuringOrder) -> tuple[Mask, Floats]:
    """The risks that some cover must see on their own, and each risk's sum insured where one needs it."""
    count = int(rows.risk.max(initial=-1)) + 1
    singled, insured = np.zeros(count, dtype=bool), np.full(count, np.nan)
    for treaty, lines, perils in zip(inuring.treaties, inuring.lines, inuring.perils, strict=True):
        if treaty.risk_threshold is not None:
            reaching = lines[rows.line] & perils[rows.peril]
            singled |= np.bincount(rows.risk, np.abs(rows.loss) * reaching, count) > treaty.risk_threshold
        if treaty.by_sum_insured:
            assert rows.sum_insured is not None
            known = lines[rows.line] & ~np.isnan(rows.sum_insured)
            risk, stated = rows.risk[known], rows.sum_insured[known]
            singled[risk], insured[risk] = True, stated
            if (differing := np.flatnonzero(insured[risk] != stated)).size:
                raise InputError(
                    f"The surplus '{treaty.name}' cedes by sum insured, and one risk has two in the same event: "
                    f"{figure(stated[differing[0]])} and {figure(insured[risk[differing[0]]])}. Give the whole risk's "
                    "on each of its rows, or give each row a risk of its own.",
                    column="sum_insured",
                )
    return singled, insured
