"""What a sheet shows beyond its values: merged cells, hidden rows and columns, and percentage formats."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from allocation.core.wording import listing
from linemix.inputs.tables.findings import Findings

#: The numbers of Excel's own formats 0% and 0.00%, which no file spells out.
BUILT_IN_PERCENT = (9, 10)
_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')


class Merge(NamedTuple):
    """The first and last rows and columns of a merged cell."""

    top: int
    left: int
    bottom: int
    right: int


@dataclass
class Markup:
    """Rows and columns count from 0."""

    merges: list[Merge] = field(default_factory=list)
    hidden_rows: list[range] = field(default_factory=list)
    hidden_columns: list[range] = field(default_factory=list)
    #: For each column, the rows whose cells are formatted as percentages.
    percent: defaultdict[int, list[int]] = field(default_factory=lambda: defaultdict(list))


def is_percent_format(code: str) -> bool:
    """Whether a number format shows 0.3 as 30%. A per cent sign in quotation marks is only a label."""
    return "%" in _LITERALS.sub("", code)


def column_letters(column: int) -> str:
    before, last = divmod(column, 26)
    return (column_letters(before - 1) if before else "") + chr(ord("A") + last)


def cell_name(row: int, column: int) -> str:
    return f"{column_letters(column)}{row + 1}"


def spread_merges(cells: list[list[Any]], markup: Markup, first_row: int = 0) -> list[Merge]:
    """Copy each merged cell from ``first_row`` down into all that it spans. Returns those that were copied.

    Rows and columns with nothing of their own only make others taller or wider, and stay empty.
    """
    width = len(cells[0]) if cells else 0
    merges = [merge for merge in markup.merges if first_row <= merge.top < len(cells) and merge.left < width]
    if not merges:
        return []
    counts = [len(row) - row.count("") for row in cells]
    in_use = [any(row[column] != "" for row in cells[first_row:]) for column in range(width)]
    percent = {column: set(rows) for column, rows in markup.percent.items()}
    spread = []
    for merge in merges:
        value = cells[merge.top][merge.left]
        rows = [row for row in range(merge.top, min(merge.bottom + 1, len(cells))) if counts[row]]
        columns = [column for column in range(merge.left, min(merge.right + 1, width)) if in_use[column]]
        is_banner = isinstance(value, str) and len(rows) == 1 and counts[merge.top] == 1
        if value == "" or is_banner or len(rows) * len(columns) < 2:
            continue
        for column in columns:
            for row in rows:
                cells[row][column] = value
            if merge.top in percent.get(merge.left, ()):
                markup.percent[column] += rows
        spread.append(merge)
    return spread


def warn_of_hidden(cells: Sequence[Sequence[Any]], markup: Markup, findings: Findings, first_row: int = 0) -> None:
    """Hidden figures count in a spreadsheet's own sums, so they are read; but the user may not know of them."""
    width = len(cells[0]) if cells else 0
    rows = [
        f"{row + 1}"
        for span in markup.hidden_rows
        for row in range(max(span.start, first_row), min(span.stop, len(cells)))
        if cells[row].count("") < width
    ]
    columns = [
        column_letters(column)
        for span in markup.hidden_columns
        for column in range(span.start, min(span.stop, width))
        if any(row[column] != "" for row in cells[first_row:])
    ]
    for kind, names in (("row", rows), ("column", columns)):
        if len(names) == 1:
            findings.warn(f"The hidden {kind} {names[0]} was read like the others. Delete it if it should not count.")
        elif names:
            findings.warn(
                f"{len(names):,} hidden {kind}s were read like the others: {listing(names)}. "
                "Delete them if they should not count."
            )
