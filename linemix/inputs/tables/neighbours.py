"""Several tables on one sheet, one under another or side by side."""

import numpy as np
import pyarrow.compute as pc

from allocation.core.arrays import Mask
from linemix.inputs.tables.findings import shown
from linemix.inputs.tables.grid import is_text
from linemix.inputs.tables.headings import heading_key
from linemix.inputs.tables.numbers import looks_numeric
from linemix.inputs.tables.table import Table

_REMEDY = "Give each table a sheet or a file of its own."


def drop_repeated_headers(table: Table) -> None:
    """Files that were joined end to end keep each one's header. After a gap or a title, it starts another table."""
    grid = table.grid
    named = [column for column, heading in enumerate(grid.headings) if heading]
    if not named or not len(table):
        return
    after_gap = np.diff(grid.rows, prepend=grid.rows[0]) > 1
    are_codes = all(looks_numeric(grid.headings[column]) for column in named)
    # A row of figures may equal the lines' codes by chance.
    repeats = _equal_to_header(table, named, after_gap if are_codes else np.ones(len(table), dtype=bool))
    if not repeats.any():
        return
    starts = np.flatnonzero(repeats)
    for index in starts[starts > 0][:100].tolist():
        above = list(table.filled_cells(index - 1))
        if len(named) > 1 and len(above) == 1 and not looks_numeric(above[0]) and not table.source.filter:
            table.findings.refuse(f"Another table starts here, under '{above[0]}'. {_REMEDY}", table.row(index - 1))
    # Nothing joins sheets end to end but a person, so there a repeat is always in doubt.
    apart = np.flatnonzero(repeats & (after_gap | (grid.delimiter is None)))
    if apart.size:
        table.findings.warn(
            f"The header repeats on row {table.row(apart[0])}, and the rows under it were read as more of the same "
            "table. If they are another table, such as net after gross, give each a sheet or a file of its own."
        )
    else:
        table.findings.note(f"Skipped the header where it repeats, from row {table.row(starts[0])}.")
    table.keep(~repeats)


def _equal_to_header(table: Table, named: list[int], among: Mask) -> Mask:
    grid, equal = table.grid, among.copy()
    worded = [column for column in named if not looks_numeric(grid.headings[column])]
    if not all(is_text(grid.columns[column]) for column in worded):
        return np.zeros_like(among)
    for column in worded:
        if equal.any():
            equal &= pc.fill_null(pc.equal(grid.columns[column], grid.headings[column]), False).to_numpy()
    # A workbook holds a year or a code as a number.
    coded = sorted(set(named) - set(worded))
    for index in np.flatnonzero(equal).tolist():
        equal[index] = all(table.cell(index, at).removesuffix(".0") == grid.headings[at] for at in coded)
    return equal


def check_side_by_side(table: Table) -> None:
    """An empty column may be just a gap. It parts two tables if their headings repeat or their lengths differ."""
    grid, layout = table.grid, table.layout
    parts: list[list[int]] = [[]]
    for column, cells in enumerate(grid.columns):
        if grid.headings[column]:
            parts[-1].append(column)
        elif cells.null_count == len(cells):
            parts.append([])
    parts = [part for part in parts if part]
    if len(parts) < 2:
        return

    def keys(part: list[int]) -> list[str]:
        return [heading_key(grid.headings[column]) for column in part]

    def length(part: list[int]) -> int:
        used = np.flatnonzero(~np.all([table.blanks(column) for column in part], axis=0))
        return int(used.max(initial=-1))

    first = parts[0]
    for part in parts[1:]:
        start = f"column {part[0] + 1}, headed {shown(grid.headings[part[0]])}"
        if len(part) > 1 and keys(part) == keys(first):
            table.findings.refuse(f"Another table with the same headings starts in {start}. {_REMEDY}")
        heading, meanings = grid.headings[part[0]], {layout.meaning(grid.headings[column]) for column in first}
        own_labels = layout.holds_labels(heading) and layout.meaning(heading) in meanings
        if len(part) > 1 and len(first) > 1 and (own_labels or length(part) != length(first)):
            table.findings.warn(f"Another table seems to start in {start}, but all was read as one. {_REMEDY}")
