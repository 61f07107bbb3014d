"""Clears away what spreadsheets and exports leave around a table."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from allocation.core.arrays import Mask
from allocation.core.wording import listing
from linemix.inputs.tables.findings import shown
from linemix.inputs.tables.headings import UNIT, name_key
from linemix.inputs.tables.neighbours import check_side_by_side, drop_repeated_headers
from linemix.inputs.tables.numbers import as_shown, looks_numeric
from linemix.inputs.tables.reshaping import turn, unpivot
from linemix.inputs.tables.table import Table

_FOOTNOTE = re.compile(
    r"(?i)[#*]\s|(sources?|notes?|generated|exported|printed|report|end of|page \d|all (amounts|figures))\b"
    r"|\(?\d+ (rows?|records?)"
)
_MOST_FOOTNOTES = 10


def tidy_table(table: Table) -> None:
    grid = table.grid
    grid.columns += [pa.chunked_array([pa.nulls(len(table), pa.string())])] * (len(grid.headings) - len(grid.columns))
    stated = len(grid.headings)
    grid.headings += [""] * (len(grid.columns) - stated)
    _drop_blank_rows(table)
    drop_repeated_headers(table)
    _drop_units_row(table)
    _place_row_names(table, stated)
    if grid.blocks is not None:
        unpivot(table, grid.blocks)
        stated = len(grid.headings)
    elif len(table):
        turn(table)
        check_side_by_side(table)
    _drop_unnamed_columns(table, stated)


def _drop_blank_rows(table: Table) -> None:
    grid = table.grid
    if not len(table):
        return
    if sum(not column.null_count for column in grid.columns) > 1 and not _FOOTNOTE.match(table.cell(len(table) - 1, 0)):
        return
    counts = np.zeros(len(table), dtype=np.intp)
    for column in grid.columns:
        counts += pc.is_valid(column).to_numpy()
    keep = counts > 0
    several = sum(map(bool, grid.headings)) > 1 or counts.max() > 1
    _drop_footnotes(table, keep, counts, several)
    used = np.flatnonzero(keep)
    inner = np.flatnonzero(~keep[used[0] : used[-1]]) + used[0] if used.size else used
    if not several and not (np.diff(used) == 2).all():
        # In a single column, a blank row is a blank cell.
        keep[inner] = True
    elif inner.size:
        rows = "row" if inner.size == 1 else "rows"
        sentence = f"Skipped {inner.size:,} blank {rows}, from row {table.row(inner[0])}."
        if grid.hides_errors:
            table.findings.warn(f"{sentence} In this format a row of errors such as #N/A also reads as blank.")
        else:
            table.findings.note(sentence)
    table.keep(keep)


def _drop_footnotes(table: Table, keep: Mask, counts: np.ndarray, several: bool) -> None:
    """Lone remarks at the foot: set apart by a blank row, or starting as remarks do."""
    remarks: list[tuple[int, str]] = []
    for index in np.flatnonzero(keep)[: -_MOST_FOOTNOTES - 1 : -1].tolist():
        text, is_alone = next(table.filled_cells(index)), counts[index] == 1
        may_be_remark = several and is_alone and not looks_numeric(text) and text[0] != "#"
        if not (may_be_remark or _FOOTNOTE.match(text)):
            break
        if not is_alone and any(map(looks_numeric, table.filled_cells(index))):
            break
        remarks.append((index, text))
    while remarks and not (_FOOTNOTE.match(remarks[-1][1]) or not keep[remarks[-1][0] - 1]):
        remarks.pop()
    if remarks:
        keep[remarks[-1][0] :] = False
        table.findings.footnotes += [text for _, text in remarks]
        table.findings.note(f"Skipped '{remarks[-1][1]}' below the table.")


def _drop_units_row(table: Table) -> None:
    """A row such as ``£000, %`` under the header. A per cent sign passes to its heading."""
    grid = table.grid
    if len(table) < 2:
        return
    units = []
    for column in range(len(grid.columns)):
        units.append(name_key(table.cell(0, column)).strip("()[]"))
        if units[-1] not in ("", "-") and not UNIT.fullmatch(units[-1]):
            return
    if any(map(UNIT.fullmatch, units)) and not any(map(table.layout.is_line, units)):
        grid.headings = [
            f"{heading} (%)" if heading and unit == "%" else heading
            for heading, unit in zip(grid.headings, units, strict=True)
        ]
        table.findings.note(
            f"Skipped the units on row {table.row(0)}. Amounts are converted only by a unit in the plan."
        )
        if len(of_money := set(units) - {"", "-", "%"}) > 1:
            table.findings.warn(
                f"Row {table.row(0)} has the units {listing(sorted(of_money))}, and nothing was converted. Put all its "
                "amounts in one unit."
            )
        table.keep(np.arange(len(table)) > 0)


def is_index(table: Table, column: int) -> bool:
    """Row numbers or names, as pandas and R write them: never amounts, which would repeat or have decimals."""
    labels = table.distinct(column)
    numbers = [name for name in labels.names[:1000] if looks_numeric(name)]
    return len(labels.names) == np.count_nonzero(labels.codes >= 0) and all(map(str.isdigit, numbers))


def _place_row_names(table: Table, stated: int) -> None:
    """R's write.table gives the column of row names no place in the header."""
    grid = table.grid
    if grid.delimiter is None or len(grid.columns) != stated + 1 or not len(table) or table.source.names is not None:
        return
    names = table.distinct(0).names
    counted = len(table) > 2 and names == [str(number) for number in range(1, len(table) + 1)]
    worded = len(names) == len(table) and not any(map(looks_numeric, names))
    # Names under a heading for names are in their right place, and the extra cell is a comma in some number.
    misplaced = worded and table.layout.holds_labels(grid.headings[0]) and looks_numeric(table.cell(0, 1))
    if not grid.columns[-1].null_count and (counted or worded) and not misplaced:
        table.findings.note("Each row has one more cell than the header. The first was taken as the row's name.")
        grid.headings = ["", *grid.headings[:-1]]


def _drop_unnamed_columns(table: Table, stated: int) -> None:
    """The first column may go unnamed, as an index. Cells past the last heading mean that a row has slipped."""
    grid, used = table.grid, table.grid.used
    last = max((place for place in used if grid.headings[place]), default=-1)
    for place in used[1:]:
        if grid.headings[place]:
            continue
        cells = grid.columns[place]
        first = as_shown(str(cells.drop_null()[0].as_py()))
        if (
            grid.delimiter is not None
            and place > last
            and (place >= stated or (place == last + 1 and looks_numeric(first)))
        ):
            table.problems(
                ~table.blanks(place),
                place,
                lambda _: (
                    f"The row has more cells than there are headings. Look for a '{grid.delimiter}' inside a "
                    "name or a number, and put that cell in quotation marks."
                ),
            )
        elif any(grid.headings[:place]) or not is_index(table, place):
            table.findings.warn(f"Column {place + 1} has no heading and was not read. It starts '{shown(first)}'.")
    table.findings.settle()
    kept = used[:1] + [place for place in used[1:] if grid.headings[place]]
    grid.headings, grid.columns = [grid.headings[place] for place in kept], [grid.columns[place] for place in kept]
    table.forget()
