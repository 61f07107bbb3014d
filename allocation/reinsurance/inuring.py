"""How covers stack on one book: which lines each protects, and which recover first."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from graphlib import CycleError, TopologicalSorter

import numpy as np

from allocation.book import Book
from allocation.core.arrays import Floats, Indices, Mask
from allocation.core.counts import check_count
from allocation.core.errors import InputError
from allocation.core.wording import listing, suggestion
from allocation.reinsurance.cover import Cover
from allocation.reinsurance.treaties.base import Treaty
from allocation.scenarios.events import UNNAMED, YEARLY, peril_key


@dataclass(frozen=True, eq=False)
class InuringOrder:
    """Covers checked against a book.

    Lines that every cover treats alike form a cell, and recoveries are worked out for cells, which are few.
    ``cell`` is each line's, and ``cells`` has a row a cover. ``first[k, i]`` says that cover i recovers before cover
    k, directly or through others. ``order`` lists the covers so that those that recover first come first.
    ``taken`` is the part of each line's premium that is subject to each cover, and ``perils`` has a column for each of
    the events' perils. ``mixed_perils`` says that some occurrence has two.
    """

    covers: tuple[Cover, ...]
    treaties: list[Treaty]
    lines: Mask
    cell: Indices
    cells: Mask
    first: Mask
    order: tuple[int, ...]
    taken: Floats
    perils: Mask
    mixed_perils: bool

    @classmethod
    def build(cls, book: Book, covers: Sequence[Cover]) -> "InuringOrder":
        _check_list(covers)
        lines = np.zeros((len(covers), len(book.terms)), dtype=bool)
        taken = np.zeros(lines.shape)
        perils = np.ones((len(covers), 1 if book.events is None else len(book.events.perils)), dtype=bool)
        for index, cover in enumerate(covers):
            lines[index] = _lines(book, cover)
            taken[index] = cover.treaty.premium_taken(book.terms, lines[index])
            if cover.perils is not None:
                perils[index] = _perils(book, cover)
        example, cell = np.zeros(1, dtype=np.intp), np.zeros(len(book.terms), dtype=np.intp)
        if covers:
            _, example, cell = np.unique(np.vstack([lines + taken, lines.any(axis=0)]), True, True, axis=1)
        first, order = _inuring(covers, lines) if covers else (np.zeros((0, 0), dtype=bool), ())
        mixed = book.events is not None and not perils.all() and book.events.mixes_perils
        treaties = [cover.treaty for cover in covers]
        return cls(tuple(covers), treaties, lines, cell.ravel(), lines[:, example], first, order, taken, perils, mixed)

    def each(self, term: str) -> Floats:
        """One figure of every treaty."""
        if term not in self._figures:
            figures = np.array([getattr(treaty, term) for treaty in self.treaties], dtype=np.float64)
            figures.flags.writeable = False
            self._figures[term] = figures
        return self._figures[term]

    @cached_property
    def _figures(self) -> dict[str, Floats]:
        return {}

    @cached_property
    def ceding(self) -> Mask:
        """The proportional treaties."""
        return self.each("cedes_premium") > 0

    @cached_property
    def deducts(self) -> Mask:
        """``deducts[k, i]`` says that cover i's premium comes off cover k's subject premium."""
        return np.asarray(self.first & (self.ceding | (self.each("net_of_layers") > 0)[:, None]))

    @cached_property
    def deducting(self) -> list[int]:
        """In order, the covers that have anything taken off their subject premium."""
        return [index for index in self.order if self.deducts[index].any()]

    @cached_property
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
    if treaty.by_sum_insured:
        _require_sums_insured(book, cover, lines)
    if treaty.on_occurrences and book.events is None:
        each = "occurrence" if treaty.risk_threshold is None else "risk"
        instead = (
            "leave out its terms on each event"
            if treaty.aggregate or treaty.cedes_premium
            else "make the cover an aggregate_xl"
        )
        raise InputError(
            f"The cover '{cover.name}' pays on each {each}, and the book has no event loss table. Give one as "
            f"'events' under [book] (in Python, Book.from_events), or {instead}."
        )
    if not treaty.linear and book.losses.matrix is None:
        noun = f"{treaty.noun} with terms on each year's losses" if treaty.cedes_premium else treaty.noun
        raise InputError(
            f"The cover '{cover.name}' is a {noun}, which needs scenarios, and the book has only means and "
            "covariances. Add simulate = { years = 100000, seed = 1 } under [book] (in Python, book.simulate())."
        )
    unpaid = np.flatnonzero(lines & ~book.terms.underwriting)
    if (treaty.rate or treaty.follows_premium) and unpaid.size:
        use = "cede" if treaty.cedes_premium else "rate it on"
        raise InputError(
            f"The {treaty.noun} '{cover.name}' takes in {listing(book.terms.names[line] for line in unpaid)}, where "
            f"there is no premium to {use}. Name only underwriting lines, or use an aggregate_xl with a price."
        )
    return lines


def _require_sums_insured(book: Book, cover: Cover, lines: Mask) -> None:
    rows = None if book.events is None else book.events.rows
    if rows is None or rows.sum_insured is None or np.isnan(rows.sum_insured[lines[rows.line]]).all():
        raise InputError(
            f"The surplus '{cover.name}' cedes each loss by its sum insured, and no loss of its lines has one. List "
            "the claims under 'events', with a column headed sum_insured, or enter the treaty as a quota share at its "
            "average cession."
        )
    if (faulty := (rows.sum_insured == 0) & lines[rows.line]).any():
        raise InputError(
            f"The surplus '{cover.name}' cedes each loss by its sum insured, but the sum_insured in row "
            f"{faulty.argmax() + 1} of the events is not a number above 0. Leave it blank where it is not known.",
            column="sum_insured",
        )


def _perils(book: Book, cover: Cover) -> Mask:
    """Which of the events' perils reach it."""
    assert cover.perils is not None
    perils = () if book.events is None else book.events.perils
    known = [*perils, *([YEARLY] if cover.treaty.takes_yearly or not cover.treaty.on_occurrences else [])]
    for name in cover.perils:
        if peril_key(name) in map(peril_key, known):
            continue
        fault, remedy = "which no event has", suggestion(name, known)
        if peril_key(name) == YEARLY:
            fault, remedy = "whose losses belong to no event and so never reach it", "Leave it out."
        elif "," in name:
            remedy = "List each peril by itself: in a workbook, with semicolons between them."
        elif perils in ((), (UNNAMED,)):
            remedy = "Give the book an event table with a column headed peril, or leave 'perils' out."
        raise InputError(f"The cover '{cover.name}' names the peril '{name}', {fault}. {remedy}", column="perils")
    named = set(map(peril_key, cover.perils))
    return np.array([peril_key(name) in named for name in perils] or [False])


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
        if covers[index].treaty.by_sum_insured and covers[earlier].treaty.by_sum_insured:
            raise InputError(
                f"The surplus '{covers[index].name}' lists the surplus '{covers[earlier].name}' as recovering first. "
                "A second surplus stacks on the first: set its retention at the top of the first, and its "
                "surplus_lines in multiples of that, and take the first out of its inuring."
            )
        if covers[index].treaty.on_occurrences and covers[earlier].treaty.aggregate:
            raise InputError(
                f"'{covers[earlier].name}' pays on the year's total, so it cannot recover before "
                f"'{covers[index].name}', which pays on each occurrence. Put them the other way round under inuring."
            )
    return first, order
