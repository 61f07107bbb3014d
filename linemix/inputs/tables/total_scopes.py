"""The sets of rows of which a total might be the sum: its year's, those since the last total, and so on."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from allocation.core.arrays import Floats, Indices, Mask
from allocation.core.wording import listing
from linemix.inputs.tables.table import Table


@dataclass(frozen=True, eq=False)
class Scope:
    """Each of the ``totals`` may be the sum of the ``parts`` in its group; if ``running``, of those above it.

    ``shared`` has the columns whose labels make the groups, and ``place`` says where in them the parts lie.
    """

    totals: Mask
    parts: Mask
    groups: Indices
    shared: Sequence[int] = ()
    place: str = ""
    running: bool = False

    def sums(self, cells: Floats) -> Floats:
        amounts = np.where(self.parts, np.nan_to_num(cells), 0.0)
        if self.running:
            return np.asarray(pd.Series(amounts).groupby(self.groups).cumsum(), dtype=np.float64)
        return np.asarray(np.bincount(self.groups, amounts)[self.groups], dtype=np.float64)

    def words(self, table: Table, index: int) -> str:
        """The parts of one total, for a message."""
        labels = listing(table.cell(index, column) for column in self.shared)
        words = ["the rows" if self.place else "the other rows", f"of {labels}" if labels else "", self.place]
        return " ".join(filter(None, words))


_SINCE, _UNTIL = "since the last total", "down to the next total"


def scopes(table: Table, labels: Sequence[int], marked: Mapping[int, Mask], plain: Mask) -> Iterator[Scope]:
    """The likeliest first. ``marked`` has, by column, the rows named like totals."""
    named = np.asarray(np.any(list(marked.values()), axis=0))
    parts, whole = ~named, np.zeros(len(table), dtype=np.intp)
    by_labels = list(_by_labels(table, labels, marked, named))
    yield from by_labels
    yield Scope(named, parts, whole)
    yield Scope(named, parts, _runs(whole, named), place=_SINCE)
    # With so many more ways to add up, a line that stands only once might do so by chance.
    sure = plain | _repeated(table, marked)
    for scope in by_labels:
        totals, groups, shared = scope.totals & sure, scope.groups, scope.shared
        yield Scope(totals, parts, _runs(groups, named), shared, _SINCE)
        yield Scope(totals, parts, groups, shared, "above it", running=True)
        yield Scope(totals, parts, _runs(groups, named, totals_first=True), shared, _UNTIL)
    for column, rows in marked.items():
        elsewhere = np.any([np.zeros_like(rows), *(marked[other] for other in marked if other != column)], axis=0)
        if elsewhere.any():
            # '2021 Total' reaches back over its year's subtotals, and a subtotal of all years adds up each year's.
            yield Scope(rows, parts, _runs(whole, rows), place=_SINCE)
            yield Scope(rows & elsewhere, rows & ~elsewhere, table.distinct(column).codes + 1, [column])


def _by_labels(table: Table, labels: Sequence[int], marked: Mapping[int, Mask], named: Mask) -> Iterator[Scope]:
    """The rows that share a total's other labels, such as its year."""
    if len(labels) < 2:
        return
    codes = np.array([table.distinct(column).codes for column in labels])
    shared = (codes >= 0) & ~np.array([marked.get(column, np.zeros_like(named)) for column in labels])
    for pattern in np.unique(shared[:, named], axis=1).T:
        if pattern.any():
            groups = np.unique(codes[pattern], axis=1, return_inverse=True)[1].ravel()
            columns = np.array(labels)[pattern].tolist()
            yield Scope(named & (pattern == shared.T).all(axis=1), ~named, groups, columns)


def _runs(groups: Indices, totals: Mask, *, totals_first: bool = False) -> Indices:
    """Each group cut into runs of rows that end with a total, or that start with one."""
    order = np.argsort(groups, kind="stable")
    passed = np.cumsum(totals[order])
    runs = np.empty_like(groups)
    # Neither term ever falls in this order, so their sum changes wherever either does.
    runs[order] = groups[order] + (passed if totals_first else passed - totals[order])
    return runs


def _repeated(table: Table, marked: Mapping[int, Mask]) -> Mask:
    repeated = np.zeros(len(table), dtype=bool)
    for column, rows in marked.items():
        codes = table.distinct(column).codes[rows]
        repeated[rows] |= np.bincount(codes)[codes] > 1
    return repeated
