"""How far the lines may grow before they are taken to be running away."""

from collections.abc import Iterator, Sequence

import numpy as np

from allocation.core.arrays import Floats
from allocation.core.errors import InputError
from optimiser.formulation.sides import ColumnSides
from optimiser.problem.limits.bounds import Bound
from optimiser.problem.study import Study

#: A line that grows to this many times the whole of today's book is taken to be running away.
RUNAWAY = 1000.0
#: No limit may ask for more than this many times today's book, and one that allows more is taken to allow anything.
_MOST_GROWTH = 1e9


def ladder(study: Study, on_scales: ColumnSides, others: Sequence[Bound]) -> Iterator[tuple[float, Floats]]:
    """Ever larger sizes of book at which to look for the answer, each with a cap on every line's scale.

    The caps keep every relaxation bounded. The first are as low as the limits let them be, because a solver loses
    precision over a wide range, and only reaching the last shows a runaway.
    """
    whole_book = study.whole_book
    asked = -on_scales.signs * on_scales.levels / whole_book[on_scales.columns]
    needed, allowed, scales = 0.0, 0.0, np.zeros(len(whole_book))
    if len(asked):
        needed = _checked(on_scales.sides[int(asked.argmax())].bound, max(0.0, float(asked.max())))
        np.maximum.at(scales, on_scales.columns, 2 * on_scales.levels)
    for bound in others:
        for sign, level in bound.sides():
            books = bound.kind.in_books(study, level)
            needed, allowed = max(needed, _checked(bound, -sign * books)), max(allowed, abs(books))
    last = np.minimum(np.maximum(max(RUNAWAY, 100 * allowed) * whole_book, scales), 100 * _MOST_GROWTH * whole_book)
    multiple = max(RUNAWAY, 100 * needed)
    while True:
        caps = np.minimum(multiple * whole_book, last)
        yield multiple / RUNAWAY, caps
        if np.array_equal(caps, last):
            return
        multiple *= RUNAWAY


def _checked(bound: Bound, books: float) -> float:
    """The size that a bound asks for, in today's books."""
    if books > _MOST_GROWTH:
        raise InputError(
            f"The limit '{bound.limit}' asks for more than a billion times today's book, which is past what "
            "can be solved. Check its figure and its unit."
        )
    return books
