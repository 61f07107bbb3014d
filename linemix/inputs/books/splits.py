"""Columns that split a table's rows into sets which may not belong together: bases, runs, types or stages."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from allocation.core.arrays import Indices
from allocation.core.wording import listing
from linemix.inputs.books.kinds import ULTIMATES
from linemix.inputs.books.unread import doubt_unused_figures
from linemix.inputs.books.vocabulary import means
from linemix.inputs.tables.findings import shown
from linemix.inputs.tables.grid import is_text
from linemix.inputs.tables.table import Table

#: A column with more values than this labels rows, and does not sort them into sets.
MOST_SETS = 20
#: Among perils or regions, one that stands for them all repeats the others' losses.
WHOLE = re.compile(r"(?i)all( \w+)?|(grand )?total|world(wide)?|global|combined")


def _is_label(table: Table, column: int) -> bool:
    heading = table.heading(column)
    if means(heading, "basis", "development", "part of a year", "model", "simulation", "year"):
        return True
    if is_text(table.grid.columns[column]) and not np.isfinite(table.peek(column)).any():
        return True
    return heading.casefold().endswith(("id", "code")) and table.whole_numbers(column) is not None


def keys_of(table: Table, *fields: str) -> Indices:
    """A number for each row, the same where rows agree in those of the fields that the table has."""
    keys = np.zeros(len(table), dtype=np.intp)
    for labels in map(table.distinct, table.columns_of(*fields)):
        keys = keys * (len(labels.names) + 1) + labels.codes
    return keys


def follows(codes: Indices, of: Indices) -> bool:
    """Whether rows that agree in ``of`` always agree in ``codes``."""
    return bool(pd.Series(codes).groupby(of).nunique().max() <= 1)


def splitting(table: Table, columns: Sequence[int], line: int | None = None) -> list[int]:
    """Those of the columns that sort the rows into a few sets. One that only describes the ``line`` does not."""
    found = []
    for column in columns:
        heading = table.heading(column)
        if table.layout.is_line(heading) or means(heading, "date", "event date"):
            continue
        if means(heading, "description") and not any(map(WHOLE.fullmatch, table.distinct(column).names[:MOST_SETS])):
            continue
        if not _is_label(table, column) or (sets := len(table.distinct(column).names)) < 2:
            continue
        if means(heading, "basis"):
            few = sets <= MOST_SETS or 2 * sets <= len(table)
        else:
            few = sets <= min(MOST_SETS, len(table) / 2) and not table.blanks(column).any()
        of_the_line = line is not None and follows(table.distinct(column).codes, table.distinct(line).codes)
        if few and not (of_the_line and not means(heading, "basis")):
            found.append(column)
    return found


def _filter(table: Table, column: int) -> str:
    return f'filter = {{ "{shown(table.heading(column))}" = "{shown(table.distinct(column).names[0])}" }}'


def warn_of_splits(table: Table, columns: Sequence[int], line: int | None = None) -> None:
    for column in splitting(table, columns, line):
        table.findings.warn(
            f"The column {table.headings([column])} splits the rows into "
            f"{listing(map(shown, table.distinct(column).names), 4)}, and all of them were read together. To read one "
            f"set, add {_filter(table, column)} to the plan; if they belong together, list the column under ignore."
        )
        table.spent.add(column)


def leave_unused(table: Table) -> None:
    """For a table that names its lines down a column."""
    warn_of_splits(table, table.others, table.fields.get("line"))
    doubt_unused_figures(table)
    table.note_unused()


def telling_apart(table: Table, keys: Indices) -> list[int]:
    """The unused columns of labels in which rows with the same key differ."""
    labels = [column for column in table.others if _is_label(table, column)]
    return [column for column in labels if not follows(table.distinct(column).codes, keys)]


def refuse_repeats(table: Table, keys: Indices, period: str) -> None:
    """Each line has one row in each scenario or year. One message gives the cause, however many rows repeat."""
    repeated = pd.Index(keys).duplicated()
    if not repeated.any():
        return
    line, index, others = table.fields["line"], int(np.argmax(repeated)), int(repeated.sum()) - 1
    first = table.row(int(np.argmax(keys == keys[index])))
    periods = table.distinct(table.fields[period])
    fault = f"{table.cell(index, line)} in {shown(periods.names[periods.codes[index]])} is already on row {first}"
    fault += f", and {others:,} more rows repeat." if others > 1 else "."
    table.findings.refuse(f"{fault} {_cause(table, keys, period)}", table.row(index), table.heading(line))


def _cause(table: Table, keys: Indices, period: str) -> str:
    columns = telling_apart(table, keys)
    if stages := [column for column in columns if means(table.heading(column), "development")]:
        return (
            f"The rows differ in {table.headings(stages)}, so this is a development triangle. {ULTIMATES} "
            "A filter in the plan can pick the last stage."
        )
    if parts := [column for column in columns if means(table.heading(column), "part of a year")]:
        return f"The rows differ in {table.headings(parts)}, so they are parts of a year. Add them up by year."
    if sets := [column for column in columns if 2 * len(table.distinct(column).names) <= len(table)]:
        return (
            f"The rows differ in {table.headings(sets)}. If they are parts of one loss, add them up. If they are "
            f"views of it, pick one in the plan, as with {_filter(table, sets[0])}."
        )
    if period == "scenario":
        return "If the rows are single claims or events, name the table as events. If not, give each line one row."
    return "Give one row for each line and year: add up single claims, or pick one set of rows with filter in the plan."
