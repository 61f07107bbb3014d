"""The rows of an event table as single losses: each one's year, event, line and place in the year."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from allocation.core.arrays import Indices
from linemix.inputs.books.dates import Dates, read_dates
from linemix.inputs.books.lines import LineTable
from linemix.inputs.books.risk_columns import RiskColumns
from linemix.inputs.books.risks import doubt_unnamed_totals, read_risks
from linemix.inputs.books.rows import row_labels
from linemix.inputs.books.vocabulary import means
from linemix.inputs.tables.findings import shown
from linemix.inputs.tables.table import Table
from linemix.inputs.tables.totals import check_total_column

#: The parts of a time within a year, each with more than it can reach.
TIME_PARTS = {"month": 13, "day": 367, "hour": 25, "minute": 61}


@dataclass(frozen=True, eq=False)
class EventTable:
    """``frame`` is as ``Book.from_events`` takes it. ``samples`` is how many scenarios an ORD period makes."""

    frame: pd.DataFrame
    lines: Indices
    years: int | None
    weights: "pd.Series[float] | None" = None
    samples: int = 1
    is_ord: bool = False
    #: The year of each of the file's own rows.
    row_years: Any = None


def row_keys(table: Table) -> dict[str, Any]:
    """Each row's ``year`` and ``event``, and its ``time`` if the table gives one."""
    fields, dates = table.fields, _dates(table)
    keys = {"year": row_labels(table, fields["year"]) if "year" in fields or dates is None else dates.year}
    keys["event"] = row_labels(table, fields["event"]) if "event" in fields else np.arange(len(table))
    if "event" in fields and keys["event"].dtype == object:
        _doubt_words(table, fields["event"])
    if "model" in fields:
        # Each model numbers its own events.
        models = table.labels(fields["model"])
        keys["event"] = pd.factorize(keys["event"], sort=True)[0] * len(models.names) + models.codes
    if parts := [name for name in TIME_PARTS if name in fields]:
        keys["time"] = np.zeros(len(table))
        for name in parts:
            keys["time"] = keys["time"] * TIME_PARTS[name] + np.nan_to_num(table.numbers(fields[name], required=False))
    elif dates is not None:
        keys["time"] = dates.year * 1e6 + dates.time
        times, event = pd.Series(keys["time"]), [keys["year"], keys["event"]]
        if means(table.heading(fields["date"]), "event date"):
            # An event that hits the same line on two dates has happened twice.
            line = [table.distinct(fields["line"]).codes] if "line" in fields else []
            event.append(times.groupby([*event, *line]).rank(method="dense"))
        # One occurrence's losses may fall on several days. It starts with the first.
        keys["time"] = times.groupby(event).transform("min").to_numpy()
    return keys


def _doubt_words(table: Table, column: int) -> None:
    names = table.distinct(column).names
    words = [name for name in names if not any(map(str.isdigit, name))]
    if words and 2 * len(words) < len(names):
        table.findings.warn(
            f"'{shown(words[0])}' stands among numbered events under {table.headings([column])}, and was read as one. "
            "If its rows add up other rows, delete them: their losses count twice."
        )


def _dates(table: Table) -> Dates | None:
    """Each row's date. Beside a column of years, dates only put the events in order, so they may be done without."""
    if (column := table.fields.get("date")) is None:
        return None
    labels = table.distinct(column)
    dates = read_dates(labels.names)
    year, time = np.append(dates.year, -1)[labels.codes], np.append(dates.time, 0)[labels.codes]
    if "year" not in table.fields:
        table.problems(
            year < 0,
            column,
            lambda index: f"'{table.cell(index, column)}' is not a date. Write one such as 2024-03-31.",
        )
        table.findings.settle()
        table.findings.warn(
            f"It has no column of years, so each calendar year of {table.headings([column])} is one scenario. If these "
            "are past claims, they are at the prices and volumes of their time, and hold no worse year than was seen."
        )
    elif (year < 0).any():
        index = int(np.argmax(year < 0))
        table.findings.warn(
            f"'{table.cell(index, column)}' on row {table.row(index)} is not a date, so {table.headings([column])} was "
            "not used. Within a year, events follow their numbers."
        )
        return None
    if dates.two_ways:
        table.findings.warn(
            f"The dates under {table.headings([column])} were read with the day first, though the month may be. It "
            "matters only to the order of a year's events. Write them as 2024-03-31."
        )
    return Dates(year, time, dates.two_ways)


def long_losses(
    table: Table, lines: LineTable, risks: RiskColumns | None = None, plan_size: float | None = None
) -> EventTable:
    """From a row for each line that an event hits."""
    places = lines.match_rows(table, table.fields["line"])
    columns = row_keys(table) | {"loss": table.numbers(table.fields["loss"], "money")}
    table.findings.settle()
    if risks is not None:
        columns |= read_risks(table, risks, [table.fields["loss"]], columns["loss"], plan_size)
        doubt_unnamed_totals(table, columns, [columns["year"], columns["event"], places], columns["loss"])
    return EventTable(_frame(columns, places, lines), np.unique(places), None, row_years=columns["year"])


def wide_losses(
    table: Table,
    lines: LineTable,
    matched: dict[int, int],
    totals: list[int],
    risks: RiskColumns,
    plan_size: float | None,
) -> EventTable:
    """From a row for each event, or each of its risks. ``matched`` has each line's column."""
    keys, cells = row_keys(table), table.matrix(list(matched.values()), ["money"] * len(matched))
    for column in totals:
        check_total_column(table, column, list(cells.T))
    table.findings.settle()
    if risks.all:
        by_row = cells.sum(axis=1)
        keys |= read_risks(table, risks, list(matched.values()), by_row, plan_size)
        doubt_unnamed_totals(table, keys, [keys["year"], keys["event"]], by_row)
    if any(map(table.is_line, matched.values())):
        keys["risk"] = _risk_of_each_row(table, keys.get("risk"))
    # A row of zeros still shows that its year was simulated.
    kept = cells != 0
    kept[:, :1] |= ~kept.any(axis=1, keepdims=True)
    rows, columns = np.nonzero(kept)
    present = np.array(list(matched), dtype=np.intp)
    losses = {name: values[rows] for name, values in keys.items()} | {"loss": cells[rows, columns]}
    return EventTable(_frame(losses, present[columns], lines), present, None, row_years=keys["year"])


def _risk_of_each_row(table: Table, named: Any) -> Any:
    """A row's losses are one risk's, even if it names none, and must stay so once each line has a row of its own."""
    if named is None:
        return table.grid.rows
    # The codes of named risks are under the number of rows.
    return np.where(np.isnan(named), len(table) + table.grid.rows, named).astype(np.intp)


def _frame(columns: dict[str, Any], places: Indices, lines: LineTable) -> pd.DataFrame:
    return pd.DataFrame({**columns, "line": pd.Categorical.from_codes(places, pd.Index(lines.names))}, copy=False)
