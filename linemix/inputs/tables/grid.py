"""A file's cells under their header, before any of them is given a meaning."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from allocation.core.arrays import Indices
from linemix.inputs.tables.capacity import check_width
from linemix.inputs.tables.findings import Findings, shown
from linemix.inputs.tables.headings import Layout, tidy
from linemix.inputs.tables.numbers import looks_numeric

#: The header is looked for among this many rows.
HEAD_ROWS = 100
Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Blocks:
    """Columns that repeat for each line or year. ``label`` says which, and ``names`` has each column's own."""

    label: str
    names: dict[int, str]


@dataclass(eq=False)
class Grid:
    """Each column is text or floats, and null where a cell is blank. ``rows`` are numbered as the user sees them."""

    headings: list[str]
    columns: list[pa.ChunkedArray]
    rows: Indices
    #: The decimal mark that the float columns were read with, where they came from text.
    decimal: str | None = None
    delimiter: str | None = None
    #: Whether a blank may really be an error cell.
    hides_errors: bool = False
    #: From a header of two rows, until its columns have been put into rows.
    blocks: Blocks | None = None

    @property
    def used(self) -> list[int]:
        """The columns that have a heading or a cell."""
        return [at for at, cells in enumerate(self.columns) if self.headings[at] or cells.null_count < len(cells)]


def filled(cells: Iterable[str]) -> list[str]:
    return [cell for cell in cells if cell.strip()]


def clean_heading(cell: str) -> str:
    heading = tidy(cell)
    # What pandas and R call a column that had no name.
    return "" if heading.startswith(("Unnamed: ", "__index_level_")) or heading == "...1" else heading


def find_header(rows: Sequence[Sequence[str]], layout: Layout) -> tuple[int, int]:
    """The place of the header among the first rows, and how many of its headings are known."""
    cells = [[tidy(cell) for cell in filled(row)] for row in rows]
    widths = [len(row) for row in cells if row]
    if not widths:
        return 0, 0
    usual = max(set(widths), key=lambda width: (widths.count(width), width))
    first_full = next(place for place, row in enumerate(cells) if len(row) >= max(usual - 1, min(usual, 2)))
    best, most, data_rows = first_full, 0, 0
    for place, row in enumerate(cells):
        is_data = len(row) >= usual and 2 * sum(map(looks_numeric, row[:20])) >= len(row[:20])
        # Line codes may head the table, but further down a row of numbers is never a header.
        may_head = 2 * len(row) >= usual and not (is_data and data_rows) and not _is_labelled_figures(row, layout)
        if may_head and (score := layout.score(row)) > most:
            best, most = place, score
        data_rows += is_data
        if data_rows > 10:
            break
    return best, most


def _is_labelled_figures(row: Sequence[str], layout: Layout) -> bool:
    """Such as ``premium, 1200, 800``: a row of a table whose headings run down its side."""
    if len(row) < 2 or looks_numeric(row[0]) or not all(map(looks_numeric, row[1:20])):
        return False
    is_named = layout.meaning(row[0]) in layout.numbers or layout.is_line(row[0])
    return is_named and not layout.score(row[1:20])


def note_title(findings: Findings, above: Sequence[Sequence[str]]) -> None:
    if titles := [" ".join(filled(row)) for row in above if filled(row) and not row[0].startswith("# ")]:
        findings.titles = titles
        more = f" and {len(titles) - 1} more rows" if len(titles) > 1 else ""
        findings.note(f"Skipped '{shown(titles[0])}'{more} above the header.")


def text_columns(
    findings: Findings, batches: Iterable[Sequence[Row]], width: int
) -> tuple[list[pa.ChunkedArray], Indices]:
    """Rows of any length as columns, a batch at a time so that few cells are ever Python objects."""
    chunks: list[list[pa.Array]] = [[] for _ in range(width)]
    numbers: list[int] = []
    for batch in batches:
        longest = max(len(chunks), *(len(cells) for _, cells in batch))
        check_width(findings, longest)
        chunks += [[pa.nulls(len(numbers), pa.string())] for _ in range(longest - len(chunks))]
        padded = (cells + [""] * (longest - len(cells)) for _, cells in batch)
        for column, cells in zip(chunks, zip(*padded, strict=True), strict=True):
            column.append(pa.array([cell.strip() or None for cell in cells], pa.string()))
        numbers += [number for number, _ in batch]
    return [pa.chunked_array(column, pa.string()) for column in chunks], np.array(numbers, dtype=np.intp)


def is_text(column: pa.ChunkedArray) -> bool:
    return bool(pa.types.is_string(column.type))


def trimmed(column: pa.ChunkedArray) -> pa.ChunkedArray:
    text = pc.utf8_trim_whitespace(column)
    return pc.if_else(pc.equal(text, ""), pa.scalar(None, pa.string()), text)
