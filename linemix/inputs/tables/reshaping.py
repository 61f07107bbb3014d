"""Tables laid out for the eye, put into rows: blocks of columns, turned tables, and labels written once."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from allocation.core.arrays import Mask
from allocation.core.wording import listing
from linemix.inputs.tables.capacity import check_width
from linemix.inputs.tables.findings import shown
from linemix.inputs.tables.grid import Blocks, clean_heading, is_text
from linemix.inputs.tables.headings import VAGUE, heading_key, name_key
from linemix.inputs.tables.numbers import STORED, as_shown, looks_numeric
from linemix.inputs.tables.table import Table
from linemix.inputs.tables.totals import is_total

#: The labels that together tell one row of a long table from another.
_KEYS = ("line", "year", "scenario", "event", "period")
#: A table with more rows than this is not a list of a line's terms.
_MOST_TERMS = 100
_NUMBERED = re.compile(r"(\D*?)[ _.#-]*(\d{1,9})")


def _end_to_end(columns: list[pa.ChunkedArray]) -> pa.ChunkedArray:
    if any(map(is_text, columns)):
        columns = [
            cells if is_text(cells) else pc.binary_join_element_wise(pc.cast(cells, pa.string()), STORED, "")
            for cells in columns
        ]
    return pa.chunked_array([chunk for cells in columns for chunk in cells.chunks], columns[0].type)


def unpivot(table: Table, blocks: Blocks) -> None:
    """A block of columns for each line, or each year, becomes a row for each."""
    grid, count = table.grid, len(table)
    names = list(dict.fromkeys(blocks.names.values()))
    measures: dict[str, dict[str, int]] = {}
    for column, name in blocks.names.items():
        measures.setdefault(name_key(grid.headings[column]), {})[name] = column
    shared = [column for column in range(len(grid.columns)) if column not in blocks.names]
    headings = [grid.headings[column] for column in shared]
    if blocks.label == "line" and not any(map(table.layout.holds_labels, headings)):
        # pandas leaves the index unnamed.
        first = next((at for at, column in enumerate(shared) if grid.columns[column].null_count < count), 0)
        headings[first] = headings[first] or "year"
    columns = [_end_to_end([grid.columns[column]] * len(names)) for column in shared]
    columns.append(pa.chunked_array([pa.array(names).take(np.repeat(np.arange(len(names)), count))]))
    blank = pa.chunked_array([pa.nulls(count, pa.float64())])
    for places in measures.values():
        columns.append(_end_to_end([grid.columns[places[name]] if name in places else blank for name in names]))
    measured = [grid.headings[min(places.values())] for places in measures.values()]
    grid.headings, grid.columns = [*headings, blocks.label, *measured], columns
    grid.rows, grid.blocks = np.tile(grid.rows, len(names)), None
    table.block_field = blocks.label
    table.forget()
    table.findings.note(
        f"Read its two header rows as {listing(map(shown, measured))} for each {blocks.label}: "
        f"{listing(map(shown, names))}."
    )


def turn(table: Table) -> None:
    """Swap the rows and columns of a table whose headings plainly run down its side."""
    grid, layout = table.grid, table.layout
    if len(used := grid.used) < 2 or table.source.names is not None or not is_text(grid.columns[used[0]]):
        return
    side, *across = used
    labels = [grid.headings[place] for place in across]
    if not all(labels) or any(map(layout.knows, labels)):
        return
    if grid.columns[side].null_count:
        return
    if _terms_run_down(table, side):
        corner = grid.headings[side] if layout.meaning(grid.headings[side]) in layout.labels else "line"
    elif _lines_run_down(table, side, labels):
        corner = "scenario"
    else:
        return
    check_width(table.findings, len(table))
    cells = _end_to_end([grid.columns[place] for place in across]).combine_chunks()
    starts = np.arange(len(across)) * len(table)
    grid.headings = [corner, *(clean_heading(as_shown(name)) for name in grid.columns[side].to_pylist())]
    turned = [pa.array(labels), *(cells.take(starts + row) for row in range(len(table)))]
    grid.columns, grid.rows = [pa.chunked_array([column]) for column in turned], np.array(across, dtype=np.intp) + 1
    table.forget()
    table.findings.turned = True
    table.findings.note(f"It has a column for each {shown(corner)}, and was turned to have a row for each.")


def _terms_run_down(table: Table, side: int) -> bool:
    if len(table) > _MOST_TERMS or table.layout.meaning(table.grid.headings[side]) in table.layout.numbers:
        return False
    names = table.distinct(side).names
    terms = [table.layout.meaning(name) for name in names if not table.layout.is_line(name)]
    known = [term for term in terms if term is not None]
    has_figures = any(term in table.layout.numbers for term in known)
    most = 2 * len(known) > len(names) or ("premium" in known and 2 * len(known) == len(names))
    return len(names) == len(table) and has_figures and most


def _lines_run_down(table: Table, side: int, labels: list[str]) -> bool:
    """Only columns numbered in order are surely scenarios: others may be statistics or return periods."""
    layout, corner = table.layout, table.grid.headings[side]
    numbered = [found for label in labels if (found := _NUMBERED.fullmatch(label))]
    if "scenario" not in layout.labels or len(numbered) < max(len(labels), 2):
        return False
    words, numbers = {found[1] for found in numbered}, [int(found[2]) for found in numbered]
    names = table.distinct(side).names
    if len(words) > 1 or (np.diff(numbers) != 1).any() or len(names) < len(table):
        return False
    if layout.is_line(corner):
        return False
    said = layout.meaning(words.pop()) == "scenario"
    said |= layout.meaning(corner) == "line" and heading_key(corner) not in VAGUE
    lines = [name for name in names if layout.is_line(name) and not looks_numeric(name)]
    return said or 2 * len(lines) > len(names)


def fill_labels(table: Table) -> None:
    """A pivot table writes an outer label once, on the first of its rows."""
    grid = table.grid
    keys = sorted(set(table.columns_of(*_KEYS)))
    # An outer label has more blanks than an inner. Events are always innermost, as each is written once anyway.
    keys.sort(key=lambda column: (column == table.fields.get("event"), -grid.columns[column].null_count))
    if not any(grid.columns[column].null_count for column in keys[:-1]):
        return
    inner = ~table.blanks(keys[-1])
    for depth, column in enumerate(keys[:-1]):
        if not is_written_once(table, column, keys[:depth]):
            continue
        blank, cells = table.blanks(column), grid.columns[column]
        source = np.maximum.accumulate(np.where(blank, 0, np.arange(len(table))))
        totals = table.distinct(column).where(_ends_a_group)
        wanted = blank & inner & ~totals[source]
        if not wanted.any():
            continue
        grid.columns[column] = pc.if_else(pa.array(wanted), cells.take(source), cells)
        table.forget()
        table.findings.note(
            f"Filled {wanted.sum():,} blank cells under {shown(table.heading(column))} from the label above each."
        )
        # In outline form, a label has a row to itself.
        alone: Mask = np.all([table.blanks(other) for other in range(len(grid.columns)) if other != column], axis=0)
        keep = ~(alone & np.append(wanted[1:], False))
        table.keep(keep)
        inner = inner[keep]


def _ends_a_group(name: str) -> bool:
    return is_total(name) or name_key(name).endswith(" total")


def is_written_once(table: Table, column: int, outer: list[int]) -> bool:
    """Whether a column's blanks are a pivot's. A cell left out by mistake is rare, and its neighbours repeat."""
    blanks = table.grid.columns[column].null_count
    if blanks < 2 or 3 * blanks < len(table) or not table.cell(0, column):
        return False
    written = ~table.blanks(column) & ~table.distinct(column).where(_ends_a_group)
    labels = pd.DataFrame({place: table.distinct(place).codes[written] for place in (*outer, column)})
    return not labels.duplicated().any()
