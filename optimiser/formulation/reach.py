"""How far the lines may grow before they are taken to be running away."""

from collections.abc import Iterator, Sequence

import numpy as np

from allocation.core.arrays import Floats
from allocation.core.errors import InputError
from optimiser.problem.limits.bounds import Bound
from optimiser.problem.limits.kinds import Change
from optimiser.problem.study import Study

#: A line that grows to this many times the whole of today's book is taken to be running away.
RUNAWAY = 1000.0
#: No limit may ask for more than this many times today's book, and one that allows more is taken to allow anything.
_MOST_GROWTH = 1e9


def ladder(study: Study, bounds: Sequence[Bound]) -> Iterator[tuple[float, Floats]]:
    """Ever larger sizes of book at which to look for the answer, each with a cap on every line's scale.

    The caps keep every relaxation bounded. The first are as low as the limits let them be, because a solver loses
    precision over a wide range, and only reaching the last shows a runaway.
    """
    volumes = np.where(study.volumes > 0, study.volumes, study.volumes.max() or 1.0)
    whole_book = volumes.sum() / volumes
    needed, allowed, scales = 0.0, 0.0, np.zeros(len(volumes))
    for bound in bounds:
        for sign, level in bound.sides():
            books = _books(study, bound, level, whole_book)
            if sign * books < -_MOST_GROWTH:
                raise InputError(
                    f"The limit '{bound.limit}' asks for more than a billion times today's book, which is past what "
                    "can be solved. Check its figure and its unit."
                )
            needed = max(needed, -sign * books)
            if bound.rule.on == "change" and isinstance(bound.rule, Change):
                scales[bound.rule.line] = max(scales[bound.rule.line], 2 * (1 + level))
            else:
                allowed = max(allowed, abs(books))
    last = np.minimum(np.maximum(max(RUNAWAY, 100 * allowed) * whole_book, scales), 100 * _MOST_GROWTH * whole_book)
    multiple = max(RUNAWAY, 100 * needed)
    while True:
        caps = np.minimum(multiple * whole_book, last)
        yield multiple / RUNAWAY, caps
        if np.array_equal(caps, last):
            return
        multiple *= RUNAWAY


def _books(study: Study, bound: Bound, level: float, whole_book: Floats) -> float:
    """A limit's level, roughly, as a multiple of today's book."""
    rule = bound.rule
    if rule.on in ("risk", "profit"):
        return rule.to_solver(level) / study.size
    if rule.on in ("premium", "min_viable"):
        return level / (float(study.volumes.sum()) or 1.0)
    return (1 + level) / float(whole_book[rule.line]) if isinstance(rule, Change) else 0.0
