"""Books from past years."""

from typing import Any

import numpy as np
import pandas as pd

from allocation.book import Book
from allocation.core.wording import listing
from linemix.inputs.books.figures import adopt_combined, doubt_pairing, expenses_within, require_one_unit
from linemix.inputs.books.files import placed
from linemix.inputs.books.lines import LineTable
from linemix.inputs.books.periods import are_dated, check_years, doubt_development, is_year
from linemix.inputs.books.ratios import bare_names, bare_ratios, is_bare, years_run
from linemix.inputs.books.rows import row_labels
from linemix.inputs.books.splits import leave_unused, refuse_repeats
from linemix.inputs.books.strays import has_heading
from linemix.inputs.books.unread import doubt_titles
from linemix.inputs.sources.base import Reading, SourceReader, Survey
from linemix.inputs.tables.capacity import check_lines
from linemix.inputs.tables.headings import Layout
from linemix.inputs.tables.reader import read_table
from linemix.inputs.tables.table import Table
from linemix.inputs.tables.totals import drop_total_rows

HISTORY = Layout(labels=("year", "line"), numbers=("premium", "loss", "loss_ratio"))
_STARTER = {"estimate": "forecast"}


class HistoryReader(SourceReader):
    key = "history"
    about = "Past years: loss ratios with a row a year and a column a line, or year, line, premium, loss."
    options = ("shrinkage", "estimate", "forecast", "simulate")
    needs_lines = False

    def read(self, reading: Reading) -> Book:
        lines, options = reading.lines, reading.options
        given: dict[str, Any] = {"shrinkage": options.shrinkage, "estimate": options.estimate or "average"}
        given["forecast"] = options.forecast and options.forecast.given()
        # The lines may run down the side, where they would draw the search for the header.
        layout = HISTORY.with_lines(lines.names) if lines and reading.tables[self.key].columns else HISTORY
        table = reading.table(self.key, layout)
        history = read_history(table, lines)
        if lines is None:
            table.findings.note("With no lines table, each line has its latest premium and no expenses.")
            with placed(table.findings.place):
                return Book.from_history(history, **given)
        lines.checked()
        reason = "the history gives each line's spread, and its mean unless it has a loss_ratio"
        lines.leave_unused(("loss_ratio",), reason)
        planned, present = lines.series("loss_ratio"), history["line"].unique()
        if len(lost := planned.drop(present).dropna()):
            lines.table.findings.warn(
                f"The loss_ratio of {listing(lost.index)} had no effect, as the history has no years to give it a "
                "spread."
            )
        with lines.locating(table.findings):
            return Book.from_history(history, loss_ratio=planned[present], **given, **lines.terms_of(present))

    def recognise(self, table: Table) -> Survey | None:
        if not {"line", "year", "premium"} <= table.fields.keys():
            return None
        history = read_history(read_table(table.source, HISTORY), None)
        latest = history[history["premium"] > 0].sort_values("year").groupby("line")["premium"].last()
        premium = {str(line): float(latest.get(line, 0)) for line in history["line"].unique()}
        return Survey(self.key, table.source, list(premium), premium=premium, settings=_STARTER)

    def infer(self, table: Table) -> Survey | None:
        if "event" in table.fields or has_heading(table, "simulation") or not (is_bare(table) and _is_dated(table)):
            return None
        table = read_table(table.source, HISTORY)
        adopt_combined(table)
        names = bare_names(table)
        bare_ratios(table, LineTable(table, names, {"premium": np.ones(len(names))}))
        return Survey(self.key, table.source, names, settings=_STARTER)


def _is_dated(table: Table) -> bool:
    """Calendar years mark a history, where simulated ones are numbered from 1."""
    if {"year", "line"} <= table.fields.keys():
        return are_dated(table.distinct(table.fields["year"]).names[:20])
    run, column = years_run(table), table.fields.get("year", 0)
    if run == "down" and not any(map(is_year, table.distinct(column).names)):
        # Under dates, sums of money are a year's losses each.
        return bool(np.nanmedian(np.append(table.peek(len(table.grid.headings) - 1), 0)) <= 3)
    return run is not None


def read_history(table: Table, lines: LineTable | None) -> pd.DataFrame:
    """The table as ``Book.from_history`` takes it."""
    adopt_combined(table)
    doubt_titles(table)
    if not is_bare(table):
        return _with_premiums(table, lines)
    if lines is not None:
        lines.table.require("premium")
    else:
        table.findings.refuse(
            "It has no premiums, and nor has the plan. Name a table as lines under [book], with each line's planned "
            "premium; or give the history as year, line, premium and loss."
        )
    return bare_ratios(table, lines)


def _with_premiums(table: Table, lines: LineTable | None) -> pd.DataFrame:
    fields = table.fields
    measured = "loss_ratio" if "loss" not in fields and "loss_ratio" in fields else "loss"
    table.require("year", "line", "premium", measured)
    amounts = [fields[name] for name in ("premium", "loss") if name in fields]
    drop_total_rows(table, [fields["year"], fields["line"]], amounts, lines.names if lines else ())
    if lines is None:
        labels = table.labels(fields["line"])
        names, places = labels.names, labels.codes
        check_lines(table.findings, len(names))
    else:
        names, places = lines.names, lines.match_rows(table, fields["line"])
        lines.require_all(places, table.findings, "rows")
    years = row_labels(table, fields["year"])
    check_years(table, table.distinct(fields["year"]).names, fields["year"], strict=False)
    if measured == "loss":
        require_one_unit(table, fields["premium"], fields["loss"])
    premium = table.numbers(fields["premium"], "money", required=False)
    loss = table.numbers(fields[measured], "money" if measured == "loss" else "ratio", required=False)
    table.findings.settle()
    underwriting = lines.checked().underwriting[places] if lines else True
    blank = "The cell is blank. Fill it in, or delete the row."
    table.problems(np.isnan(premium) & ~np.isnan(loss) & underwriting, fields["premium"], lambda _: blank)
    table.problems(np.isnan(loss) & (premium > 0), fields[measured], lambda _: blank)
    refuse_repeats(table, pd.factorize(years)[0] * len(names) + places, "year")
    table.findings.settle()
    doubt_development(table, fields[measured])
    if measured == "loss":
        doubt_pairing(table, premium, loss)
    leave_unused(table)
    table.findings.note(
        f"Read {len(table):,} rows of history: {len(set(years)):,} years of {len(set(places)):,} lines."
    )
    if empty := int((np.isnan(premium) & np.isnan(loss)).sum()):
        table.findings.warn(f"{empty:,} of its rows have neither premium nor loss, and were left out.")
    if measured == "loss_ratio":
        if expenses_within(table, lines) and lines:
            loss = loss - lines.checked().economics.full_expense_ratio[places]
        loss = loss * premium
    return pd.DataFrame(
        {"year": years, "line": np.array(names, dtype=object)[places], "premium": premium, "loss": loss}
    )
