"""Total rows and columns, which are dropped once they are seen to be totals."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from allocation.core.arrays import Floats, Mask
from allocation.core.wording import figure
from linemix.inputs.tables.findings import MOST_PROBLEMS, shown
from linemix.inputs.tables.grid import is_text
from linemix.inputs.tables.headings import name_key
from linemix.inputs.tables.numbers import matches
from linemix.inputs.tables.table import Table
from linemix.inputs.tables.total_scopes import Scope, scopes

_TOTAL = re.compile(r"(grand |sub-? ?)?totals?:?|sum|summe|gesamt|totaal|totale|all|all lines|all classes")
_SUBTOTAL = re.compile(r"(sub-? ?)?total\W.*|.*\W(sub-? ?)?total")
_CANDIDATE = r"(?i)total|totaal|sum|gesamt|^all"
#: Among this few rows, the last may be the sum of the others by chance.
_FEW_ROWS = 10
#: Each round passes over the whole table. After this many, the doubtful names that are left are judged together.
_MOST_ROUNDS = 10


def is_total(name: str) -> bool:
    return _TOTAL.fullmatch(name_key(name)) is not None


def may_be_total(name: str) -> bool:
    """``Property total`` may be one, but so may ``Total loss`` be a line."""
    return is_total(name) or _SUBTOTAL.fullmatch(name_key(name)) is not None


def _step(values: Floats) -> float:
    """The coarsest decimal place to which the figures might have been rounded."""
    sample = np.nan_to_num(values.ravel()[:2000])
    for places in range(9):
        scaled = sample * 10**places
        if (np.abs(scaled - np.round(scaled)) < 1e-6).all():
            return 10.0**-places
    return 0.0


def _agrees(total: Floats, sums: Floats, sizes: Floats, count: Any, step: float, total_step: float) -> Mask:
    """Figures shown rounded add up to their total only roughly, but never miss by more than a fiftieth."""
    rounding = (step * np.minimum(count, 3 * np.sqrt(count)) + max(step, total_step)) / 2
    allowance = np.minimum(rounding, np.maximum(sizes / 50, 2 * step if step < 1 else 0))
    return np.asarray(np.abs(total - sums) <= allowance + 1e-6 * sizes)


def _agrees_in(scope: Scope, cells: Floats, counts: Floats) -> Mask:
    """The rows that are blank, or equal to the sum of their ``counts`` parts."""
    steps = _step(np.where(scope.parts, cells, 0)), _step(cells[~scope.parts])
    return np.isnan(cells) | _agrees(cells, scope.sums(cells), scope.sums(np.abs(cells)), counts, *steps)


def adds_up(total: float, parts: Floats) -> bool:
    """A blank total contradicts nothing."""
    stated, sums, sizes = np.array([[total], [np.nansum(parts)], [np.nansum(np.abs(parts))]])
    return bool(np.isnan(total) or _agrees(stated, sums, sizes, len(parts), _step(parts), _step(stated))[0])


def drop_total_rows(table: Table, labels: Sequence[int], amounts: Sequence[int], lines: Sequence[str] = ()) -> None:
    """Drop the totals that add up. A name such as ``Total loss`` that does not is a line, and counts in the others."""
    marked = {
        column: table.distinct(column).where(lambda name: may_be_total(name) and name not in lines)
        for column in dict.fromkeys([*labels, *amounts[:1]])
        if is_text(cells := table.grid.columns[column]) and matches(cells, _CANDIDATE).any()
    }
    named = np.any([np.zeros(len(table), dtype=bool), *marked.values()], axis=0)
    if not named.any() or named.all():
        return
    plain = np.any([table.distinct(column).where(is_total) & rows for column, rows in marked.items()], axis=0)
    totals = _Totals(table, labels, amounts, marked, plain)
    totals.check()
    rounds = 0
    while doubtful := totals.likely_lines():
        rounds += 1
        # One at a time, since a subtotal fails for as long as a line within it is taken for a total.
        totals.take_as_lines(doubtful[:1] if rounds < _MOST_ROUNDS else doubtful)
        totals.check()
    for index in np.flatnonzero(totals.named & ~totals.checked)[:MOST_PROBLEMS].tolist():
        totals.report(index)
    table.findings.settle()
    checked = totals.checked
    if dropped := int(checked.sum()):
        what = f"row {table.row(int(np.argmax(checked)))}" if dropped == 1 else f"{dropped:,} rows"
        table.findings.note(f"Dropped {what}, {'checked to be the total of other rows' if amounts else 'as totals'}.")
    table.keep(~checked)


class _Totals:
    """``marked`` has, by column, the rows named like totals. The ``plain`` ones can be nothing else."""

    def __init__(
        self, table: Table, labels: Sequence[int], amounts: Sequence[int], marked: dict[int, Mask], plain: Mask
    ) -> None:
        self.table, self.labels, self.amounts, self.marked, self.plain = table, labels, amounts, marked, plain
        self.values = [table.peek(column) for column in amounts]
        self.checked = np.zeros(len(table), dtype=bool)
        self.kept = 0

    @property
    def named(self) -> Mask:
        return np.asarray(np.any(list(self.marked.values()), axis=0))

    def check(self) -> None:
        named = self.named
        for scope in scopes(self.table, self.labels, self.marked, self.plain):
            if not (named & ~self.checked).any():
                return
            self.checked |= self._add_up(scope)

    def _add_up(self, scope: Scope) -> Mask:
        """The totals that equal the sum of their scope. A doubtful name needs a figure to prove it."""
        counts = scope.sums(np.ones(len(self.table)))
        agree, proven = scope.totals & (counts > 0), self.plain.copy()
        for cells in self.values:
            agree &= _agrees_in(scope, cells, counts)
            proven |= ~np.isnan(cells)
        return agree & proven

    def likely_lines(self) -> list[tuple[int, int]]:
        """The column and code of each doubtful name that adds up in no more than half its rows, smallest first.

        A name is judged on all its rows, since a line may equal a sum by chance in one year.
        """
        sizes = np.abs(np.nan_to_num(self.values[0])) if self.values else np.zeros(len(self.table))
        found: list[tuple[float, int, int]] = []
        for column, marked in self.marked.items():
            rows = marked & ~self.plain
            codes = self.table.distinct(column).codes[rows]
            count, agreeing, size = (np.bincount(codes, each) for each in (None, self.checked[rows], sizes[rows]))
            for code in np.flatnonzero((count > 0) & (2 * agreeing <= count)).tolist():
                found.append((size[code] / count[code], column, code))
        return [(column, code) for _, column, code in sorted(found)]

    def take_as_lines(self, names: Sequence[tuple[int, int]]) -> None:
        for column, code in names[: max(0, MOST_PROBLEMS - self.kept)]:
            name = shown(self.table.distinct(column).names[code])
            self.table.findings.warn(f"'{name}' does not add up as a total, so it was kept. Check that it is not one.")
        self.kept += len(names)
        for column, marked in self.marked.items():
            marked &= ~np.isin(self.table.distinct(column).codes, [code for at, code in names if at == column])
        self.checked &= self.named

    def report(self, index: int) -> None:
        """Quote the sum in the scope that fits the other rows of this name, or else the one that comes nearest."""
        table = self.table
        column = next(column for column, rows in self.marked.items() if rows[index])
        codes = table.distinct(column).codes
        called = f"The row is called {table.cell(index, column)}, but"
        misses = []
        for scope in scopes(table, self.labels, self.marked, self.plain):
            counts = scope.sums(np.ones(len(table)))
            if not (scope.totals[index] and counts[index]):
                continue
            fits = int((self._add_up(scope) & (codes == codes[index])).sum())
            for amount, cells in zip(self.amounts, self.values, strict=True):
                if not _agrees_in(scope, cells, counts)[index]:
                    total, summed = cells[index], scope.sums(cells)[index]
                    fault = f"it has {figure(total, 7)} where {scope.words(table, index)} add up to {figure(summed, 7)}"
                    misses.append(((-fits, -self.amounts.index(amount), abs(total - summed)), fault, amount))
                    break
        _, fault, amount = min(misses, key=lambda miss: miss[0], default=(None, "it has no figure to check", column))
        table.findings.problem(
            f"{called} {fault}. Correct it, or delete the row.", table.row(index), table.heading(amount)
        )


def drop_unlabelled_total(table: Table, label: int | None, amounts: Sequence[int]) -> None:
    """AutoSum leaves a last row with no word beside it."""
    if len(table) < 3 or (label is not None and table.cell(len(table) - 1, label)):
        return
    filled = 0
    for column in amounts:
        cells = table.peek(column)
        if np.isnan(cells[-1]) or not adds_up(cells[-1], cells[:-1]):
            return
        filled = max(filled, int(np.count_nonzero(cells[:-1])))
    if label is not None or filled > _FEW_ROWS:
        table.findings.warn(f"Dropped row {table.row(-1)}, which has no label and is the total of the other rows.")
        table.keep(np.arange(len(table)) < len(table) - 1)
    elif filled > 2:
        table.findings.warn(f"Row {table.row(-1)} is the sum of the rows above. If it is their total, delete it.")


def check_total_column(table: Table, column: int, parts: Sequence[Floats]) -> None:
    unit = table.source.unit
    total, step = table.peek(column), _step(np.column_stack([cells[:200] for cells in parts]) / unit)
    sums, sizes = np.zeros((2, len(total)))
    for cells in parts:
        sums += cells / unit
        sizes += np.abs(cells / unit)
    table.problems(
        ~_agrees(total, sums, sizes, len(parts), step, _step(total)) & np.isfinite(total) & np.isfinite(sums),
        column,
        lambda index: (
            f"It is {figure(total[index], 7)}, but the lines add up to {figure(sums[index], 7)}. "
            f'A line may be missing. Correct it, or leave the column out with ignore = ["{table.heading(column)}"].'
        ),
    )
    table.findings.note(f"Dropped the column {table.heading(column)}, checked to be the total of the lines.")
