"""Books from events, with or without other losses by year."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from allocation.book.book import Book
from linemix.inputs.books.events import EVENTS, event_layout, find_fields, read_events, wide_event_columns
from linemix.inputs.books.kinds import ULTIMATES
from linemix.inputs.books.lines import LineTable
from linemix.inputs.books.occurrences import EventTable
from linemix.inputs.books.risk_columns import find_risk_columns, is_vague
from linemix.inputs.books.rows import year_of_events
from linemix.inputs.books.scenarios import SCENARIOS, Scenarios, is_long, wide_columns
from linemix.inputs.books.splits import splitting, telling_apart
from linemix.inputs.books.standalone import own_lines
from linemix.inputs.books.strays import has_heading, require_only_lines
from linemix.inputs.books.vocabulary import adopt, unused
from linemix.inputs.sources.base import Reading, SourceReader, Survey
from linemix.inputs.sources.scenarios import terms_alone, yearly_losses
from linemix.inputs.tables.capacity import check_cells
from linemix.inputs.tables.findings import Findings
from linemix.inputs.tables.reader import read_table
from linemix.inputs.tables.table import Table


class EventReader(SourceReader):
    key = "events"
    about = "Single events with their year: year, event, line, loss; or year, event and a column a line."
    options = ("years",)
    adds_to = "scenarios"

    def read(self, reading: Reading) -> Book:
        lines, files, stated_years = terms_alone(reading), reading.files, reading.options.years
        events = read_events(reading.table(self.key, event_layout(lines.names)), lines, stated_years, files.size)
        findings = files.findings[-1]
        present, yearly, years = events.lines, None, events.years
        weights: Any = events.weights
        if self.adds_to in reading.tables:
            scenarios, unit = yearly_losses(reading, None, None if events.is_ord else stated_years)
            if unit is not None:
                check_cells(files.findings[-1], scenarios.cells.size, 8)
                scenarios = replace(scenarios, cells=np.array(scenarios.cells, dtype=np.float64))
                scenarios = scenarios.as_losses(lines.checked(), unit)
            yearly, listed = _by_year(scenarios, events, lines, files.findings[-1])
            if weights is not None and np.ptp(weights) == 0:
                weights = None
            if listed is not None and weights is not None:
                findings.refuse("Both the events and the scenarios have weights. Keep those of one.")
            present, weights = np.union1d(present, scenarios.lines), weights if listed is None else listed
        lines.require_all(present, findings, "losses")
        findings.settle()
        with lines.locating(findings):
            terms = lines.terms_of(lines.names[line] for line in present)
            return Book.from_events(events.frame, years=years, scenarios=yearly, weights=weights, **terms)

    def infer(self, table: Table) -> Survey | None:
        has = table.fields.keys()
        named = "event" in has and ("line" in has or "loss" in has or has_heading(table, "date", "event date"))
        if named or _holds_events(read_table(table.source, SCENARIOS)):
            return _survey(read_table(table.source, EVENTS))
        return None


def _by_year(
    scenarios: Scenarios, events: EventTable, lines: LineTable, findings: Findings
) -> tuple[pd.DataFrame, Any]:
    """The yearly losses and their weights, labelled as the events' years are."""
    cells, ids, weights = scenarios.dense(findings), scenarios.ids, scenarios.weights
    if ids is None:
        ids = np.arange(1, len(cells) + 1)
        findings.warn(
            f"It has no column of years, so its rows were added to the events' years 1 to {len(ids):,} in order."
        )
    if events.samples > 1 and events.years == len(ids) * events.samples and ids.dtype.kind == "i":
        findings.note(f"Each of its rows was added to all {events.samples:,} samples of its period.")
        check_cells(findings, cells.size * events.samples, 8)
        ids = ((ids[:, None] - 1) * events.samples + np.arange(1, events.samples + 1)).ravel()
        cells = np.repeat(cells, events.samples, axis=0)
        weights = None if weights is None else np.repeat(weights, events.samples)
    elif events.is_ord and events.years != len(ids):
        periods = (events.years or 0) // events.samples
        findings.refuse(f"It has {len(ids):,} rows, and the events have {periods:,} periods. Give a row for each.")
    return pd.DataFrame(cells, index=ids, columns=[lines.names[line] for line in scenarios.lines], copy=False), weights


def _holds_events(table: Table) -> bool:
    """Whether several rows make up a year, for a table that has no column of events to say so."""
    if not is_long(table):
        if "line" in table.fields and has_heading(table, "year", "simulation"):
            _refuse_unknown_figures(table)
        return year_of_events(table, wide_columns(table)[2]) is not None
    adopt(table, "scenario", "simulation", "year")
    if "scenario" not in table.fields:
        return False
    lines = table.distinct(table.fields["line"])
    keys = table.distinct(table.fields["scenario"]).codes * (len(lines.names) + 1) + lines.codes
    sets = splitting(table, telling_apart(table, keys))
    return len(np.unique(keys)) < len(keys) and "loss" in table.fields and not sets


def _refuse_unknown_figures(table: Table) -> None:
    """Lines down a column beside years, and figures under headings that are not known."""
    line = table.fields["line"]
    if len(table.distinct(line).names) == len(table) or np.isfinite(table.peek(line)).all():
        return
    stages = unused(table, "development")
    triangle = f" With {table.headings(stages)}, it looks like a development triangle. {ULTIMATES}" if stages else ""
    table.findings.refuse(
        f"It names its lines under {table.headings([line])}, but no heading shows which figures are the losses."
        f"{triangle} Head them loss, and any premiums premium; or write the plan yourself, and map them with columns."
    )


def _survey(table: Table) -> Survey:
    find_fields(table)
    risks, doubts = find_risk_columns(table), []
    if "line" in table.fields:
        lines = own_lines(table, wide=False)
    else:
        columns = wide_event_columns(table)[0]
        if not columns:
            table.require("loss")
        names = [table.heading(column) for column in columns or [table.fields["loss"]]]
        require_only_lines(table, names)
        lines = LineTable(table, names, {})
        unsure = [column for column in risks.all if column not in risks.risk or is_vague(table, column)]
        if columns and (numbered := [column for column in unsure if np.isfinite(table.peek(column)).all()]):
            doubts.append(
                f"{table.source}: The figures under {table.headings(numbered)} were taken to describe the risks. If "
                "they are a line's losses, add the line to the lines table."
            )
    weighted = "weight" in table.fields
    events = read_events(table, lines, None)
    year = events.frame["year"]
    years = events.years or (int(year.max() - year.min()) + 1 if year.dtype.kind == "i" else year.nunique())
    if events.years is None and year.dtype.kind == "i" and 0 < year.min() < 1000:
        years = _likely_count(int(year.max()), year.nunique())
    chances = 1 / years if events.weights is None else year.map(events.weights)
    mean = (events.frame["loss"] * chances).groupby(events.frame["line"], observed=False).sum()
    settings = {} if weighted else {"years": years}
    names = [lines.names[line] for line in events.lines]
    return Survey(
        "events", table.source, names, {str(k): float(v) for k, v in mean.items()}, settings=settings, doubts=doubts
    )


def _likely_count(last: int, with_losses: int) -> int:
    """The last years may be loss-free, so a round number just past the last with a loss is the likelier count."""
    size = 10 ** (len(str(last)) - 1)
    round_count = -(-last // size) * size
    return round_count if last > 50 and (last / round_count) ** with_losses > 0.01 else last
