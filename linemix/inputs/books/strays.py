"""Columns that a table with no plan would pass off as lines of business."""

import re

import numpy as np

from linemix.inputs.books.vocabulary import means
from linemix.inputs.tables.table import Table

_IDENTIFIER = re.compile(r"(?i:(^|[\W_])(id|no|nr|code|key|number|index))$|[a-z](Id|ID|No|Code|Key)$|[A-Z]CODE$")
#: Fewer rows than this may rise in ones by chance.
_FEW_ROWS = 8


def has_heading(table: Table, *meanings: str) -> bool:
    return any(means(heading, *meanings) for heading in table.grid.headings)


def require_only_lines(table: Table, names: list[str]) -> None:
    """A table is taken for years only if every column could be a line's losses."""
    columns = [column for column in table.others if table.heading(column) in names]
    strays = [column for column in columns if _is_no_line(table, column)]
    # Losses in whole numbers might go up in ones. Beside losses with decimals, such a column is a counter.
    if any(table.whole_numbers(column) is None for column in columns):
        strays = strays or counters(table, names)
    if strays:
        table.findings.refuse(
            f"It is not clear what kind of table this is: {table.headings(strays)} cannot be the losses of a line of "
            "business. If each row is a simulated year, head the column that numbers them sim, and delete the others; "
            "or write the plan yourself, and list them under ignore. For events, head the columns year and event."
        )


def _is_no_line(table: Table, column: int) -> bool:
    heading = table.heading(column)
    if means(heading, "moment", "rate", "exceedance", "development", "part of a year", "date", "sample", "summary"):
        return True
    return table.whole_numbers(column) is not None and _IDENTIFIER.search(heading) is not None


def counters(table: Table, names: list[str]) -> list[int]:
    """The columns, among those of the lines, that go up by one on every row."""
    columns = [column for column in table.others if table.heading(column) in names and len(table) >= _FEW_ROWS]
    numbers = {column: table.whole_numbers(column) for column in columns}
    return [column for column, values in numbers.items() if values is not None and (np.diff(values) == 1).all()]
