"""How large every column is when the decisions are of given sizes, read from the rows that tie it to them."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from allocation.core.arrays import Floats, Indices, Mask
from optimiser.solver.cones import Cones
from optimiser.solver.form import ConicForm
from optimiser.solver.units import ROOMY

#: The evidence for a column's size, strongest first. It is the only unknown in a row that holds it up; it is the only
#: unknown in some other row; it is one of several; it is in a cone of which something else is known.
_DEFINED, _BOUNDED, _SHARED, _GUESSED = range(4)


class _Entries(NamedTuple):
    """The rows' entries, whether each row holds that column up, and what each row's constant asks for."""

    row: Indices
    column: Indices
    magnitude: Floats
    held_up: Mask
    asked: Floats


@dataclass(eq=False)
class Sizer:
    """``extra`` are rows beyond the form's own, ``row[:-1] @ x <= row[-1]``.

    ``terms`` says how large a column is for a unit of each decision, where only cuts tie it to them.
    """

    form: ConicForm
    extra: Floats
    terms: dict[int, Floats]
    _furthest: tuple[Floats, Floats] | None = None

    def furthest(self, of_decisions: Floats) -> Floats:
        """No less than ``sizes``. It is worked out again only if some decision is larger than in any earlier call."""
        if self._furthest is None or (of_decisions > self._furthest[0]).any():
            most = of_decisions if self._furthest is None else np.maximum(of_decisions, self._furthest[0])
            self._furthest = most, self.sizes(most)
        return self._furthest[1]

    @cached_property
    def _entries(self) -> _Entries:
        own = self.form.linear
        extra_row, extra_column = self.extra[:, :-1].nonzero()
        row = np.concatenate([own.entries.rows, extra_row + len(own.upper)])
        column = np.concatenate([own.entries.columns, extra_column])
        value = np.concatenate([own.entries.values, self.extra[extra_row, extra_column]])
        equal = np.append(np.isfinite(own.lower), np.zeros(len(self.extra), dtype=bool))
        level = np.concatenate([own.upper, self.extra[:, -1]])
        # A constant counts only if it asks for something: a distant cap says nothing of a column's size.
        asked = np.where(equal, np.abs(level), np.maximum(-level, 0))
        return _Entries(row, column.astype(np.intp), np.abs(value), equal[row] | (value < 0), asked)

    def sizes(self, of_decisions: Floats) -> Floats:
        form, (row, column, magnitude, held_up, asked) = self.form, self._entries
        sizes, unknown = form.integer.astype(float), ~form.integer
        sizes[: form.decisions], unknown[: form.decisions] = of_decisions, False
        for place, terms in self.terms.items():
            sizes[place], unknown[place] = terms @ of_decisions, not terms.any()
        evidence = _DEFINED
        while evidence <= _GUESSED and (unknown if form.cones else unknown[column]).any():
            known = asked + np.bincount(row, magnitude * sizes[column], len(asked))
            telling = unknown[column]
            if evidence < _SHARED:
                telling &= np.bincount(row, telling, len(asked))[row] == 1
            if evidence == _DEFINED:
                telling &= held_up
            found = np.zeros(form.width)
            np.maximum.at(found, column[telling], known[row[telling]] / magnitude[telling])
            if form.cones:
                found = np.maximum(found, _from_cones(form.cones, sizes, unknown, evidence))
            sizes, unknown = sizes + found, unknown & (found == 0)
            evidence = _DEFINED if found.any() else evidence + 1
        return np.where(unknown, ROOMY, sizes)


def _from_cones(cones: Cones, sizes: Floats, unknown: Mask, evidence: int) -> Floats:
    magnitudes, found = cones.magnitudes, np.zeros(len(sizes))
    open_rows = np.asarray(magnitudes @ unknown.astype(float)) > 0
    if not open_rows.any():
        return found
    known, implied = np.abs(cones.offset) + magnitudes @ sizes, np.zeros(len(cones.offset))
    for kind, rows in cones.each():
        missing = open_rows[rows]
        if not missing.any() or (evidence == _DEFINED and not kind.defines(missing)):
            continue
        size = kind.implied_size(known[rows], missing)
        if size is not None or evidence == _GUESSED:
            implied[rows] = np.maximum(known[rows], known[rows].max() if size is None else size)
        elif evidence == _SHARED:
            implied[rows] = known[rows]
    entries = np.flatnonzero(unknown[magnitudes.indices])
    row = np.searchsorted(magnitudes.indptr, entries, side="right") - 1
    np.maximum.at(found, magnitudes.indices[entries], implied[row] / magnitudes.data[entries])
    return found
