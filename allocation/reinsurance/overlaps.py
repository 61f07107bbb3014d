"""Covers that would pay for the same part of a loss, and the bounds that keep any part from being paid twice."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, islice

import numpy as np

from allocation.core.arrays import Floats, Indices, Mask
from allocation.core.errors import InputError
from allocation.core.wording import listing, percent, quoted
from allocation.reinsurance.appraisal import ROUNDING
from allocation.reinsurance.inuring import InuringOrder

MOST_OVERLAPS = 2_000


@dataclass(frozen=True, eq=False)
class Overlap:
    """Covers that can all pay on one part of a loss, and so may take at most 100% of it between them.

    ``members`` are their places in the programme, with those that recover first coming first. As a rule none inures
    to another, and the bound is that their shares add up to 1 or less.
    """

    name: str
    members: Indices
    first: Mask

    def taken(self, shares: Floats) -> float:
        """The part of the loss that they take between them."""
        taken = np.zeros(len(self.members))
        for place, share in enumerate(shares[self.members]):
            taken[place] = share * (1 - taken[self.first[place]].sum())
        return float(taken.sum())

    def fault(self, shares: Floats, rival: Mask, names: Sequence[str]) -> str:
        """What is wrong with shares that take more than the whole, and the remedies."""
        bought = sorted(index for index in self.members.tolist() if shares[index] > 0)
        pairs = [quoted([names[one], names[other]]) for one, other in combinations(bought, 2) if rival[one, other]]
        which = f" Neither recovers first of {'; '.join(pairs[:4])}." if len(bought) > 2 else ""
        covers, taken = quoted((names[index] for index in bought), most=12), percent(self.taken(shares))
        return (
            f"{covers} would recover {taken} of the same part of a loss.{which} "
            "Lower their shares, stack the layers so that they do not overlap, give them "
            'different perils, or say which recovers first: inuring = ["its name"] on the other.'
        )

    def can_pass(self, most: Floats) -> bool:
        """Whether shares up to these could take more than the whole."""
        return float(most[self.members].sum()) > 1 + ROUNDING

    def row(self, shares: Floats) -> tuple[Floats, float]:
        """``row @ shares <= bound``: exact, unless a share that inures to another member moves from here."""
        row = np.zeros(len(shares))
        if not self.first.any():
            row[self.members] = 1
            return row, 1.0
        for index in self.members:
            this = np.arange(len(shares)) == index
            row[index] = self.taken(np.where(this, 1.0, shares)) - self.taken(np.where(this, 0.0, shares))
        return row, 1 - self.taken(shares) + float(row @ shares)


def rivals(inuring: InuringOrder) -> Mask:
    """For each pair of covers, whether both would pay for some part of a loss."""
    rival, ordered = np.zeros(inuring.first.shape, dtype=bool), inuring.first | inuring.first.T
    for one, other in combinations(range(len(rival)), 2):
        if (inuring.cells[one] & inuring.cells[other]).any() and not ordered[one, other] and _meet(inuring, one, other):
            rival[one, other] = rival[other, one] = not (_below(inuring, one, other) or _below(inuring, other, one))
    return rival


def _meet(inuring: InuringOrder, one: int, other: int) -> bool:
    """Whether some peril reaches both, or both cede the same premium."""
    both = [one, other]
    in_events = inuring.perils[both].all(axis=0).any()
    return bool(in_events or inuring.ceding[both].all() or all(inuring.treaties[each].takes_yearly for each in both))


def _below(inuring: InuringOrder, lower: int, upper: int) -> bool:
    """Whether one cover is used up before the other starts, on the same losses."""
    cells, first = inuring.cells, inuring.first
    if (cells[lower] != cells[upper]).any() or (first[lower] & ~first[upper]).any():
        return False
    below, above = inuring.treaties[lower], inuring.treaties[upper]
    same_perils = np.array_equal(*inuring.perils[[lower, upper]]) and below.takes_yearly == above.takes_yearly
    # Where each event has one peril, a band on each event measures the same thing whatever else it covers.
    if not same_perils and (below.aggregate or inuring.mixed_perils):
        return False
    return below.lies_below(above, same_perils and np.array_equal(first[lower], first[upper]))


def overlaps(inuring: InuringOrder, rival: Mask) -> tuple[Overlap, ...]:
    """The largest sets of mutual rivals, and those in which an inuring chain has a rival beside it."""
    if not rival.any():
        return ()
    found: set[frozenset[int]] = set()
    together = rival | inuring.first | inuring.first.T
    for on_cell in inuring.cells.T:
        contested = set(np.flatnonzero(on_cell & rival[:, on_cell].any(axis=1)).tolist())
        found.update(_cliques(rival, contested))
        for clique in _cliques(together, contested):
            members = np.array(sorted(clique), dtype=np.intp)
            found.update(frozenset(members[linked].tolist()) for linked in _linked(rival[np.ix_(members, members)]))
    plain = [group for group in found if not inuring.first[np.ix_(list(group), list(group))].any()]
    needed = [group for group in found if len(group) > 1 and not any(group < wider for wider in plain)]
    return tuple(_overlap(inuring, group) for group in sorted(needed, key=sorted))


def _linked(rival: Mask) -> Mask:
    """A row a cover: itself, its rivals, their rivals and so on. scipy's version takes longer to import than this."""
    linked = rival | np.eye(len(rival), dtype=bool)
    while ((further := linked @ linked) != linked).any():
        linked = further
    return linked


def _overlap(inuring: InuringOrder, group: frozenset[int]) -> Overlap:
    members = np.array([index for index in inuring.order if index in group])
    names = listing((f"'{inuring.covers[index].name}'" for index in sorted(group)), most=len(group))
    return Overlap(names, members, inuring.first[np.ix_(members, members)])


def _cliques(linked: Mask, among: set[int]) -> list[frozenset[int]]:
    """The largest sets in which every pair is linked, by Bron and Kerbosch's search."""
    near = {index: set(np.flatnonzero(linked[index]).tolist()) for index in among}

    def grow(clique: frozenset[int], candidates: set[int], tried: set[int]) -> Iterator[frozenset[int]]:
        if not candidates:
            yield from [clique] if clique and not tried else []
            return
        pivot = max(candidates | tried, key=lambda index: len(near[index] & candidates))
        for index in sorted(candidates - near[pivot]):
            yield from grow(clique | {index}, candidates & near[index], tried & near[index])
            candidates, tried = candidates - {index}, tried | {index}

    cliques = list(islice(grow(frozenset(), among, set()), MOST_OVERLAPS + 1))
    if len(cliques) > MOST_OVERLAPS:
        raise InputError(
            f"The covers overlap in more than {MOST_OVERLAPS:,} ways. Say which recover first, under inuring, "
            "or compare fewer quotes at a time."
        )
    return cliques
