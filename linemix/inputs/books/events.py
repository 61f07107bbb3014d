"""Event loss tables: with a row for each line that an event hits, or with a column a line."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from allocation.core.wording import listing
from allocation.sources.weights import every_year
from linemix.inputs.books.lines import LineTable
from linemix.inputs.books.oasis import is_ord, read_ord
from linemix.inputs.books.occurrences import TIME_PARTS, EventTable, long_losses, wide_losses
from linemix.inputs.books.risk_columns import RISK_ALIASES, RiskColumns, find_risk_columns
from linemix.inputs.books.splits import follows, leave_unused, splitting, warn_of_splits
from linemix.inputs.books.vocabulary import adopt, means, unused
from linemix.inputs.books.weighting import at_weights, read_weights, year_weights
from linemix.inputs.tables.findings import shown
from linemix.inputs.tables.headings import ALIASES, Layout, heading_key, name_key
from linemix.inputs.tables.table import Table
from linemix.inputs.tables.totals import drop_total_rows, may_be_total

EVENTS = Layout(
    labels=("year", "event", "line", "period", "sample_id", "sample_type", "date", "peril", "risk"),
    numbers=("loss", "weight", "sum_insured", *TIME_PARTS),
    aliases={
        "line": (*ALIASES["line"], "summary id"),
        "weight": (*ALIASES["weight"], "period weight"),
        "period": ("period id", "period no"),
        **RISK_ALIASES,
    },
    extras=tuple(RISK_ALIASES),
)
#: Verisk's code for the simulated catalogue. Its others are past events and set scenarios.
_STOCHASTIC = "stc"


def event_layout(lines: Sequence[str]) -> Layout:
    """A line called Risk or Peril must be known before the file is read, or its figures would be read as names."""
    return EVENTS.with_lines([name for name in lines if EVENTS.meaning(name) in EVENTS.extras])


def read_events(table: Table, lines: LineTable, years: int | None, plan_size: float | None = None) -> EventTable:
    """``plan_size`` is that of the plan's unit, for sums insured that state their own."""
    table.layout = table.layout.with_lines(lines.names)
    find_fields(table)
    fields = table.fields
    if "sample_id" in fields and "period" not in fields:
        table.findings.refuse(
            "It has samples but no Period, so no years. Use the sample period loss table, *_splt.csv."
        )
    if "date" not in fields and not is_ord(table):
        table.require("year")
    keep_simulated(table)
    risks = RiskColumns() if is_ord(table) else find_risk_columns(table)
    if "line" in fields:
        table.require("loss")
        drop_total_rows(table, table.columns_of("year", "event", "line"), [fields["loss"]], lines.names)
    if is_ord(table):
        table.require("event", "line", "loss")
        events = read_ord(table, lines, years)
    else:
        events = _plain(table, lines, years, risks, plan_size)
    span = "" if events.years is None else f" in {events.years:,} years"
    table.findings.note(f"Read {len(events.frame):,} event losses for {len(events.lines):,} lines{span}.")
    return events


def find_fields(table: Table) -> None:
    """Headings that mean a field only where no plainer one does, so that a table may have both."""
    fields = table.fields
    if "period" in fields and "year" not in fields:
        fields["year"] = fields["period"]
    adopt(table, "year", "simulation", "year")
    if "year" in fields and "year" not in table.source.columns and not is_ord(table):
        _prefer_simulations(table)
    adopt(table, "event", "event", "claim", "sequence")
    if "date" in fields and "date" not in table.source.columns and (events := unused(table, "event date")):
        fields["date"] = events[0]
    adopt(table, "date", "event date", "date")
    adopt(table, "model", "model")
    for column in table.others:
        if heading_key(table.heading(column)) == "exposureattribute":
            fields.setdefault("line", column)


def _prefer_simulations(table: Table) -> None:
    """A Year that is the same on every row is the year of the plan, and another column counts the simulated ones."""
    fields = table.fields
    others = unused(table, "simulation") + table.columns_of("period")
    others = [column for column in others if column != fields["year"]]
    if not others:
        return
    years, runs = table.distinct(fields["year"]), table.distinct(others[0])
    if len(years.names) == 1 < len(runs.names):
        table.spent.add(fields["year"])
        fields["year"] = others[0]
        table.findings.note(f"Took the column {table.headings(others[:1])} as the year.")
    elif not follows(runs.codes, years.codes):
        table.spent.add(others[0])
        table.findings.warn(
            f"Rows with the same {table.headings([fields['year']])} were added up as one year, though they differ in "
            f"{table.headings(others[:1])}. If that counts the simulated years, say so in the plan: "
            f'columns = {{ year = "{shown(table.heading(others[0]))}" }}.'
        )


def keep_simulated(table: Table) -> None:
    if columns := unused(table, "catalogue"):
        catalogues = table.distinct(columns[0])
        simulated = catalogues.where(lambda name: name_key(name) == _STOCHASTIC)
        if simulated.any() and not simulated.all():
            others = listing(shown(name) for name in catalogues.names if name_key(name) != _STOCHASTIC)
            table.findings.warn(
                f"Only the simulated catalogue, STC, was read. The {np.count_nonzero(~simulated):,} rows whose "
                f"{table.headings(columns[:1])} is {others} belong to no simulated year, and were left out."
            )
            table.keep(simulated)


def _plain(
    table: Table, lines: LineTable, years: int | None, risks: RiskColumns, plan_size: float | None
) -> EventTable:
    if "line" in table.fields:
        events = long_losses(table, lines, risks, plan_size)
        if "event" not in table.fields:
            table.findings.warn(
                "It has no column of events, so each row was taken as an occurrence of its own. If one event can hit "
                "several lines, add a column headed event."
            )
        leave_unused(table)
    else:
        events = _wide(table, lines, risks, plan_size)
    if (weights := read_weights(table)) is None:
        return replace(events, years=years)
    rows, labels = pd.factorize(events.row_years)
    by_year = pd.Series(year_weights(table, weights, rows, len(labels)), index=labels)
    with at_weights(table):
        found = every_year(by_year.rename(table.heading(table.fields["weight"])), years)
    for warning in found.warnings:
        table.findings.warn(warning)
    if found.weights is None and found.count == len(labels):
        # These are all the years there are, however they are numbered.
        return replace(events, years=found.count, weights=pd.Series(1 / found.count, index=labels))
    return replace(events, years=found.count, weights=found.weights)


def _wide(table: Table, lines: LineTable, risks: RiskColumns, plan_size: float | None) -> EventTable:
    columns, totals = wide_event_columns(table)
    if not columns and len(lines.names) == 1 and "loss" in table.fields:
        matched = {0: table.fields["loss"]}
    else:
        if not any(map(table.is_line, columns)):
            table.require("line", "loss")
        matched = lines.match_columns(table, columns)
    drop_total_rows(table, table.columns_of("year", "event"), list(matched.values()))
    return wide_losses(table, lines, matched, totals, risks, plan_size)


def wide_event_columns(table: Table) -> tuple[list[int], list[int]]:
    """The lines' columns and their totals, once what only labels the events is set aside."""
    if "loss" in table.fields and not table.is_line(table.fields["loss"]):
        if not any(map(table.is_line, table.others)):
            _ask_for_the_line(table)
            leave_unused(table)
            return [], []
        return _without_labels(table)[0], [table.fields["loss"]]
    table.fields.pop("loss", None)
    return _without_labels(table)


def _without_labels(table: Table) -> tuple[list[int], list[int]]:
    warn_of_splits(table, table.others)
    table.spent.update(unused(table, "simulation", "year", "event", "claim", "sequence", "date", "event date", "rate"))
    table.leave_remarks()
    totals = [column for column in table.others if may_be_total(table.heading(column)) and not table.is_line(column)]
    return [column for column in table.others if column not in totals], totals


def _ask_for_the_line(table: Table) -> None:
    """One column of losses beside a column that sorts them: adding them all up could count a subtotal twice."""
    if columns := [column for column in splitting(table, table.others) if not means(table.heading(column), "basis")]:
        names = listing(map(shown, table.distinct(columns[0]).names), 4)
        table.findings.refuse(
            f"It is a table of events, but no column is headed 'line'. If {table.headings(columns[:1])} ({names}) "
            f"names the lines, head it 'line', or map it in the plan: "
            f'columns = {{ line = "{shown(table.heading(columns[0]))}" }}.'
        )
