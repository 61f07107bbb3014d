"""Total rows and columns, which are dropped once they are seen to be totals."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from allocation.arrays import Floats, Indices, Mask
from allocation.wording import figure
from linemix.tables.findings import MOST_PROBLEMS
from linemix.tables.grid import is_text
from linemix.tables.headings import TOTAL, name_key
from linemix.tables.numbers import matches
from linemix.tables.table import Table

_SUBTOTAL = re.compile(r"(sub-? ?)?total\W.*|.*\W(sub-? ?)?total")
_CANDIDATE = r"(?i)total|totaal|sum|gesamt|^all"
#: Among this few rows, the last may be the sum of the others by chance.
_FEW_ROWS = 10


def is_total(name: str) -> bool:
    return TOTAL.fullmatch(name_key(name)) is not None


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


def adds_up(total: float, parts: Floats) -> bool:
    """A blank total contradicts nothing."""
    stated, sums, sizes = np.array([[total], [np.nansum(parts)], [np.nansum(np.abs(parts))]])
    return bool(np.isnan(total) or _agrees(stated, sums, sizes, len(parts), _step(parts), _step(stated))[0])


def drop_total_rows(table: Table, labels: Sequence[int], amounts: Sequence[int], lines: Sequence[str] = ()) -> None:
    """A total is of all the other rows, of those since the last total, or of those that share its other labels."""
    marked = {
        column: table.distinct(column).where(lambda name: may_be_total(name) and name not in lines)
        for column in dict.fromkeys([*labels, *amounts[:1]])
        if is_text(cells := table.grid.columns[column]) and matches(cells, _CANDIDATE).any()
    }
    named = np.any([np.zeros(len(table), dtype=bool), *marked.values()], axis=0)
    if not named.any() or named.all():
        return
    plain = np.any([table.distinct(column).where(is_total) & rows for column, rows in marked.items()], axis=0)
    values = [table.peek(column) for column in amounts]
    checked = np.zeros(len(table), dtype=bool)
    for groups, rows in _groupings(table, labels, marked, named):
        checked |= rows & _sums_of(groups, values, named, plain)
    for index in np.flatnonzero(named & ~checked)[:MOST_PROBLEMS].tolist():
        name = next(table.cell(index, column) for column, rows in marked.items() if rows[index])
        if not plain[index]:
            table.findings.warn(f"'{name}' does not add up as a total, so it was kept. Check that it is not one.")
            continue
        place = next((at for at, cells in enumerate(values) if not adds_up(cells[index], cells[~named])), 0)
        table.findings.problem(
            f"The row is called {name}, but it has {figure(values[place][index], 7)} where the other rows add up to "
            f"{figure(np.nansum(values[place][~named]), 7)}. Correct it, or delete the row.",
            table.row(index),
            table.heading(amounts[place]),
        )
    table.findings.settle()
    if dropped := int(checked.sum()):
        what = f"row {table.row(int(np.argmax(checked)))}" if dropped == 1 else f"{dropped:,} rows"
        table.findings.note(f"Dropped {what}, {'checked to be the total of other rows' if amounts else 'as totals'}.")
    table.keep(~checked)


def _groupings(
    table: Table, labels: Sequence[int], marked: dict[int, Mask], named: Mask
) -> Iterator[tuple[Indices, Mask]]:
    """Each way to gather the rows into groups, with the totals that may be meant that way."""
    yield np.zeros(len(table), dtype=np.intp), named
    yield np.cumsum(named) - named, named
    if len(labels) > 1:
        codes = np.array([table.distinct(column).codes for column in labels])
        shared = (codes >= 0) & ~np.array([marked.get(column, np.zeros_like(named)) for column in labels])
        for pattern in np.unique(shared[:, named], axis=1).T:
            if pattern.any():
                groups = np.unique(codes[pattern], axis=1, return_inverse=True)[1].ravel()
                yield groups, named & (pattern == shared.T).all(axis=1)


def _sums_of(groups: Indices, values: Sequence[Floats], named: Mask, plain: Mask) -> Mask:
    """The rows that equal the sum of their group's ordinary rows. A doubtful name needs a figure to prove it."""
    counts = np.bincount(groups, ~named)[groups]
    agree, proven = counts > 0, plain.copy()
    for cells in values:
        parts = np.where(named, 0, np.nan_to_num(cells))
        sums, sizes = (np.bincount(groups, each).astype(np.float64)[groups] for each in (parts, np.abs(parts)))
        agree &= np.isnan(cells) | _agrees(cells, sums, sizes, counts, _step(parts), _step(cells[named]))
        proven |= ~np.isnan(cells)
    return agree & proven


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
