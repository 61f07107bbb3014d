"""How covers stack on one book: which lines each protects, and which recover first."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from graphlib import CycleError, TopologicalSorter

import numpy as np

from allocation.book import Book
from allocation.core.arrays import Indices, Mask
from allocation.core.counts import check_count
from allocation.core.errors import InputError
from allocation.core.wording import listing, suggestion
from allocation.reinsurance.cover import Cover
from allocation.reinsurance.treaties.base import Treaty


@dataclass(frozen=True, eq=False)
class InuringOrder:
    """Covers checked against a book.

    Lines that every cover treats alike form a cell, and recoveries are worked out for cells, which are few.
    ``cell`` is each line's, and ``cells`` has a row a cover. ``first[k, i]`` says that cover i recovers before cover
    k, directly or through others. ``order`` lists the covers so that those that recover first come first.
    """

    covers: tuple[Cover, ...]
    lines: Mask
    cell: Indices
    cells: Mask
    first: Mask
    order: tuple[int, ...]

    @classmethod
    def build(cls, book: Book, covers: Sequence[Cover]) -> "InuringOrder":
        _check_list(covers)
        lines = np.zeros((len(covers), len(book.terms)), dtype=bool)
        for index, cover in enumerate(covers):
            lines[index] = _lines(book, cover)
        _, example, cell = np.unique(np.vstack([lines, lines.any(axis=0)]), True, True, axis=1)
        first, order = _inuring(covers, lines)
        return cls(tuple(covers), lines, cell.ravel(), lines[:, example], first, order)

    @cached_property
    def treaties(self) -> list[Treaty]:
        return [cover.treaty for cover in self.covers]

    @property
    def members(self) -> Mask:
        """A row a line and a column a cell."""
        return np.asarray(self.cell[:, None] == np.arange(self.cells.shape[1]))


def _check_list(covers: Sequence[Cover]) -> None:
    for cover in covers:
        if not isinstance(cover, Cover):
            raise InputError(f"The covers must each be a Cover, not {type(cover).__name__}.")
    check_count("covers", len(covers))
    if repeated := [name for name, count in Counter(cover.name for cover in covers).items() if count > 1]:
        raise InputError(f"Each cover needs a name of its own, but '{repeated[0]}' repeats.", column="name")


def _lines(book: Book, cover: Cover) -> Mask:
    treaty, lines = cover.treaty, book.terms.select(cover.of, f"The cover '{cover.name}'")
    if treaty.event_threshold is not None and book.events is None:
        raise InputError(
            f"The cover '{cover.name}' pays on each occurrence, and the book has no event loss table. Give one as "
            "'events' under [book] (in Python, Book.from_events), or make the cover an aggregate_xl."
        )
    if not treaty.linear and book.losses.matrix is None:
        raise InputError(
            f"The cover '{cover.name}' is a {treaty.noun}, which needs scenarios, and the book has only means and "
            "covariances. Add simulate = { years = 100000, seed = 1 } under [book] (in Python, book.simulate())."
        )
    if treaty.rate and (unpaid := np.flatnonzero(lines & ~book.terms.underwriting)).size:
        raise InputError(
            f"The {treaty.noun} '{cover.name}' takes in {listing(book.terms.names[line] for line in unpaid)}, where "
            "there is no premium to cede. Name only underwriting lines, or use an aggregate_xl with a price."
        )
    return lines


def _inuring(covers: Sequence[Cover], lines: Mask) -> tuple[Mask, tuple[int, ...]]:
    place = {cover.name: index for index, cover in enumerate(covers)}
    for cover in covers:
        if unknown := [name for name in cover.inuring if name not in place]:
            name, hint = unknown[0], suggestion(unknown[0], (other for other in place if other != cover.name))
            raise InputError(f"The cover '{cover.name}' lists '{name}' under inuring, which is not a cover. {hint}")
    listed = {index: [place[name] for name in cover.inuring] for index, cover in enumerate(covers)}
    try:
        order = tuple(TopologicalSorter(listed).static_order())
    except CycleError as error:
        circle = " before ".join(f"'{covers[index].name}'" for index in error.args[1])
        raise InputError(
            f"The inuring order runs in a circle: {circle}. List under a cover only those that recover before it."
        ) from None
    first = np.zeros((len(covers), len(covers)), dtype=bool)
    for index in order:
        for earlier in listed[index]:
            if (lines[index] & lines[earlier]).any():
                first[index] |= first[earlier]
                first[index, earlier] = True
    for index, earlier in np.argwhere(first).tolist():
        if covers[index].treaty.event_threshold is not None and covers[earlier].treaty.aggregate:
            raise InputError(
                f"'{covers[earlier].name}' pays on the year's total, so it cannot recover before "
                f"'{covers[index].name}', which pays on each occurrence. Put them the other way round under inuring."
            )
    return first, order
