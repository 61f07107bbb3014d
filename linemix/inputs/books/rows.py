"""What labels a table's rows, and whether that shows each row to be a whole year."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from allocation.core.arrays import Floats
from linemix.inputs.books.periods import are_dated, parts_of_years
from linemix.inputs.books.splits import follows, warn_of_splits
from linemix.inputs.books.vocabulary import means
from linemix.inputs.tables.findings import shown
from linemix.inputs.tables.numbers import looks_numeric
from linemix.inputs.tables.table import Table
from linemix.inputs.tables.tidying import is_index

_CALENDAR = range(1850, 2100)
#: More rows than this are simulated, and are not searched for quarters.
_MOST_PERIODS = 1_000
#: A block of statistics has fewer rows than the first, and a simulation more than the second.
_FEW, _MANY = 12, 30


def row_labels(table: Table, column: int) -> Any:
    """A column of years or events: as integers where that is all they are, and else as names."""
    if (numbers := table.whole_numbers(column)) is not None:
        return numbers
    labels = table.labels(column)
    names = labels.names
    if all(name.removesuffix(".0").isdecimal() and len(name) < 19 for name in names):
        return np.array([*(int(name.removesuffix(".0")) for name in names), -1])[labels.codes]
    return np.array([*names, ""], dtype=object)[labels.codes]


def _values(table: Table, column: int) -> "pd.Index[Any]":
    numbers = table.whole_numbers(column)
    return pd.Index(table.distinct(column).codes if numbers is None else numbers)


def _of_years(table: Table, ids: Sequence[int]) -> list[int]:
    """The identifiers that count years, the most finely first. A plain ``id`` may as well count events."""
    mapped = table.fields["scenario"] if "scenario" in table.source.columns else None
    years = [column for column in ids if column == mapped or means(table.heading(column), "simulation", "year")]
    return sorted(years, key=lambda column: -_values(table, column).nunique()) if len(years) > 1 else years


def year_of_events(table: Table, ids: Sequence[int]) -> int | None:
    """The column of years, if the rows are single events within them."""
    years = _of_years(table, ids)
    if not years or (values := _values(table, years[0])).is_unique:
        return None
    amounts, codes = [column for column in table.others if column not in ids], pd.factorize(values)[0]
    if amounts and all(follows(pd.factorize(table.peek(column))[0], codes) for column in amounts):
        # A year drawn twice repeats its losses too.
        return None
    counts = values.value_counts()
    if len(counts) > 1 and any(means(table.heading(column), "event") for column in ids):
        return years[0]
    # Runs laid end to end count up from the same start, and years drawn from history come in no order.
    steps = np.diff(values)
    runs = counts.min() == counts.max() or ((steps == 1) | ((steps < 0) & (values[1:] == values[0]))).all()
    drawn = values.min() in _CALENDAR and values.max() in _CALENDAR and not values.is_monotonic_increasing
    return None if runs or drawn else years[0]


def scenario_ids(table: Table, columns: Sequence[int]) -> Any:
    """The rows' labels, or None if they have none that says which years they are."""
    if not columns:
        return None
    if (years := year_of_events(table, columns)) is not None:
        table.findings.refuse(
            f"Its {len(table):,} rows have only {_values(table, years).nunique():,} values of {table.headings([years])}"
            ", so they are single events and not whole years. Name it under [book] as events, not as scenarios. If "
            f'each row really is a year, leave the column out with ignore = ["{shown(table.heading(years))}"].',
            column=table.heading(years),
        )
    column = next(iter(_of_years(table, columns)), columns[0])
    if 0 in columns and not table.grid.headings[0] and table.whole_numbers(0) is None and not is_index(table, 0):
        table.findings.problem("It has no heading, and is not an index. Name its line, or delete it.", column="1")
    ids: Any = table.whole_numbers(column)
    if ids is None:
        ids = _named(table, column)
    repeated = pd.Index(ids).duplicated()
    labels_alone = len(columns) == 1
    if repeated.any() and (labels_alone or (table.grid.headings[column] and not repeated[1:].all())):
        index = int(np.argmax(repeated))
        table.findings.warn(
            f"'{shown(ids[index])}' repeats in the column {table.heading(column)}, on row {table.row(index)}. Each row "
            "was read as a whole year. If the rows are single events, give the table as events instead."
        )
    warn_of_splits(table, [other for other in columns if other != column and table.grid.headings[other]])
    # pandas numbers its rows from 0, which says nothing about which years they are.
    return ids if table.grid.headings[column] else None


def doubt_rows(table: Table, cells: Floats, ids: Any, *, weighted: bool) -> None:
    """Signs that rows which all hold figures are still not equally likely years."""
    count, warn = len(cells), table.findings.warn
    gaps = np.flatnonzero(np.diff(table.grid.rows[-_FEW:]) > 1)
    if ids is None and count > _MANY and gaps.size == 1 and not table.source.filter:
        warn(
            f"The rows from {table.grid.rows[-_FEW:][gaps[0] + 1]} on stand apart from the rest, and were read as "
            "years. If they are statistics, such as a mean, delete them."
        )
    if count > _MANY and cells.shape[1] > 1 and _each_in_order(cells[:_MOST_PERIODS]):
        warn(
            "Every line's losses are in order of size, so the worst years of all the lines fall together. If each "
            "column was sorted on its own, give the years as they were simulated."
        )
    is_named = ids is not None and ids.dtype == object and 2 < count < _MANY
    if is_named and not weighted and not any(re.search(r"\d", str(label)) or len(str(label)) < 3 for label in ids):
        warn(
            f"Its rows have names, such as '{shown(ids[0])}', and were read as equally likely years. If they are set "
            "scenarios, give each its probability, with a row for the chance of none."
        )


def _each_in_order(cells: Floats) -> bool:
    """A counter rises in even steps, and sorted losses do not."""
    steps = np.diff(cells, axis=0)
    return bool(
        ((steps >= 0).all() or (steps <= 0).all()) and (np.ptp(steps, axis=0) > 1e-9 * np.abs(cells).max()).all()
    )


def _named(table: Table, column: int) -> Any:
    """A word among numbers marks a summary, such as a mean, that must not pass for a scenario."""
    labels = table.labels(column, required=False)
    numeric = labels.where(looks_numeric)
    if len(labels.names) <= _MOST_PERIODS and are_dated(labels.names) and (sentence := parts_of_years(labels.names)):
        table.findings.refuse(sentence, column=table.heading(column))
    if 2 * numeric.sum() > len(table):
        table.problems(
            ~numeric,
            column,
            lambda index: (
                f"The row is labelled '{table.cell(index, column)}' where the others are numbered, "
                "so it may not be a scenario. Delete the row, or number it."
            ),
        )
    return np.array(labels.values(), dtype=object)
