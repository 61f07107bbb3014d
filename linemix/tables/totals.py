"""Total rows and columns, which are dropped once they are seen to be totals."""

import re
from collections.abc import Sequence

import numpy as np

from allocation.arrays import Floats, Mask
from allocation.wording import figure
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


def _agrees(total: Floats, sums: Floats, sizes: Floats, count: int, step: float) -> Mask:
    """Figures shown rounded add up to their total only roughly, but never by more than a fiftieth of their size."""
    rounding = step / 2 * min(count + 1, 3 * np.sqrt(count + 1))
    allowance = np.minimum(rounding + _step(total) / 2, np.maximum(sizes / 50, 2 * step if step < 1 else 0))
    return np.asarray(np.abs(total - sums) <= allowance + 1e-6 * sizes)


def adds_up(total: float, parts: Floats) -> bool:
    sums, sizes = np.array([np.nansum(parts)]), np.array([np.nansum(np.abs(parts))])
    return bool(_agrees(np.array([total]), sums, sizes, len(parts), _step(parts))[0])


def drop_total_rows(table: Table, labels: Sequence[int], amounts: Sequence[int], lines: Sequence[str] = ()) -> None:
    """A total is of all the other rows, of those since the last total, or of those that share its other labels."""
    named: dict[int, tuple[int, str]] = {}
    for column in dict.fromkeys([*labels, 0]):
        cells = table.grid.columns[column]
        if is_text(cells) and (column in labels or column in amounts):
            for index in np.flatnonzero(matches(cells, _CANDIDATE)).tolist():
                if may_be_total(name := table.cell(index, column)) and name not in lines:
                    named.setdefault(index, (column, name))
    if not named or len(named) == len(table):
        return
    ordinary = np.ones(len(table), dtype=bool)
    ordinary[list(named)] = False
    values = [table.peek(column) for column in amounts]
    keys = {column: table.distinct(column).codes for column in labels}
    keep, previous = np.ones(len(table), dtype=bool), -1
    for index, (column, name) in sorted(named.items()):
        given = [(place, cells) for place, cells in zip(amounts, values, strict=True) if np.isfinite(cells[index])]

        def fits(rows: Mask | slice) -> bool:
            return all(adds_up(cells[index], cells[rows]) for _, cells in given)  # noqa: B023

        since = slice(previous + 1, index)
        if (index > previous + 1 and fits(since)) or fits(ordinary) or fits(ordinary & _alike(table, keys, index)):
            keep[index], previous = False, index
        elif is_total(name):
            place, cells = next((place, cells) for place, cells in given if not adds_up(cells[index], cells[ordinary]))
            table.findings.refuse(
                f"The row is called {name}, but it has {figure(cells[index], 7)} where the other rows add up to "
                f"{figure(np.nansum(cells[ordinary]), 7)}. Correct it, or delete the row.",
                table.row(index),
                table.heading(place),
            )
        elif column in labels:
            table.findings.warn(f"'{name}' does not add up as a total, so it was kept. Check that it is not one.")
    if dropped := int((~keep).sum()):
        what = f"row {table.row(int(np.argmin(keep)))}" if dropped == 1 else f"{dropped:,} rows"
        table.findings.note(f"Dropped {what}, checked to be the total of other rows.")
    table.keep(keep)


def _alike(table: Table, keys: dict[int, np.ndarray], index: int) -> Mask:
    rows = np.ones(len(table), dtype=bool)
    for column, codes in keys.items():
        if codes[index] >= 0 and not may_be_total(table.cell(index, column)):
            rows &= codes == codes[index]
    return rows


def drop_unlabelled_total(table: Table, label: int | None, amounts: Sequence[int]) -> None:
    """AutoSum leaves a last row with no word beside it."""
    if len(table) < 3 or (label is not None and table.cell(len(table) - 1, label)):
        return
    filled = 0
    for column in amounts:
        cells = table.peek(column)
        if not adds_up(cells[-1], cells[:-1]):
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
        ~_agrees(total, sums, sizes, len(parts), step) & np.isfinite(total) & np.isfinite(sums),
        column,
        lambda index: (
            f"It is {figure(total[index], 7)}, but the lines add up to {figure(sums[index], 7)}. "
            f'A line may be missing. Correct it, or leave the column out with ignore = ["{table.heading(column)}"].'
        ),
    )
    table.findings.note(f"Dropped the column {table.heading(column)}, checked to be the total of the lines.")
