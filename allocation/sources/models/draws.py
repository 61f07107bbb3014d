"""Occurrences drawn from several sources, and how they are gathered into one table of events."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from allocation.core.arrays import Floats, Indices
from allocation.scenarios.events import UNNAMED, EventRows, Events, peril_key


@dataclass(frozen=True, eq=False)
class Draws:
    """Occurrences in any order. ``when`` is each one's year, plus the part of that year that has passed.

    Each has ``sizes`` rows, which follow one another. The rows' columns are as in ``EventRows``.
    """

    when: Floats
    sizes: Indices
    line: Indices
    loss: Floats
    peril: Indices
    perils: tuple[str, ...]
    label: Indices | None = None
    sum_insured: Floats | None = None

    @classmethod
    def of_events(cls, events: Events, places: Indices, years: int, times: int) -> "Draws":
        """A table's own ``years``, so many ``times`` over. ``places`` has each of its lines' places in the book."""
        rows, counts = events.in_rows, np.bincount(events.year, minlength=years)
        rank = np.arange(len(events.year)) - (np.cumsum(counts) - counts)[events.year]
        when = events.year + (rank + 0.5) / counts[events.year]
        order = np.tile(np.argsort(rows.occurrence, kind="stable"), times)
        return cls(
            (when + years * np.arange(times)[:, None]).ravel(),
            np.tile(np.bincount(rows.occurrence, minlength=len(when)), times),
            places[rows.line[order]],
            rows.loss[order],
            rows.peril[order],
            rows.perils,
            None if rows.label is None else rows.label[order],
            None if rows.sum_insured is None else rows.sum_insured[order],
        )

    @cached_property
    def year(self) -> Indices:
        return self.when.astype(np.intp)

    @property
    def totals(self) -> Floats:
        """Each occurrence's loss over all its lines."""
        if len(self.loss) == len(self.sizes):
            return self.loss
        return np.add.reduceat(self.loss, np.cumsum(self.sizes) - self.sizes)


def runs(starts: Indices, sizes: Indices) -> Indices:
    """``sizes`` whole numbers from each of the ``starts``, one run after another."""
    places = np.repeat(starts - (np.cumsum(sizes) - sizes), sizes)
    places += np.arange(len(places))
    return places


def gathered(parts: Sequence[Draws], width: int) -> Events:
    """All the occurrences, in the order in which they happened."""
    when, sizes = _joined([part.when for part in parts]), _joined([part.sizes for part in parts])
    order: Indices | slice = slice(None)
    rows = order
    if (when[1:] < when[:-1]).any():
        order = rows = np.argsort(when, kind="stable")
        if sizes.max() > 1:
            rows, sizes = runs((np.cumsum(sizes) - sizes)[order], sizes[order]), sizes[order]
    line, loss = _joined([part.line for part in parts])[rows], _joined([part.loss for part in parts])[rows]
    losses = sp.csr_array((loss, line, np.append(0, np.cumsum(sizes))), shape=(len(sizes), width), copy=True)
    losses.sum_duplicates()

    names = {peril_key(name): name for part in reversed(parts) for name in part.perils}
    keys = sorted(names)
    label = sum_insured = None
    if any(part.label is not None for part in parts):
        label = _joined([np.full(len(part.loss), -1) if part.label is None else part.label for part in parts])[rows]
    if any(part.sum_insured is not None for part in parts):
        sums = [np.full(len(part.loss), np.nan) if part.sum_insured is None else part.sum_insured for part in parts]
        sum_insured = _joined(sums)[rows]
    year, perils = when[order].astype(np.intp), tuple(names[key] for key in keys)
    if perils == (UNNAMED,) and label is None and sum_insured is None and losses.nnz == len(loss):
        return Events(losses, year)
    peril = np.zeros(len(loss), dtype=np.intp)
    if len(keys) > 1:
        places = [np.array([keys.index(peril_key(name)) for name in part.perils]) for part in parts]
        peril = _joined([each[part.peril] for each, part in zip(places, parts, strict=True)])[rows]
    occurrence = np.repeat(np.arange(len(sizes)), sizes)
    return Events(losses, year, EventRows(occurrence, line, loss, peril, perils, label, sum_insured))


def _joined(arrays: Sequence[np.ndarray]) -> np.ndarray:
    """One source may fill much of the memory, so it is not copied for nothing."""
    return arrays[0] if len(arrays) == 1 else np.concatenate(arrays)
