"""Event loss tables, under our own headings or as Oasis writes them (ORD)."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from allocation.arrays import Floats, Indices
from allocation.wording import figure
from linemix.plan.lines import LineTable
from linemix.plan.scenarios import one_each, read_weights, row_labels
from linemix.tables.capacity import check_cells
from linemix.tables.headings import ALIASES, Layout
from linemix.tables.table import Table
from linemix.tables.totals import drop_total_rows

_DATE = {"month": 13, "day": 367, "hour": 25, "minute": 61}
EVENTS = Layout(
    labels=("year", "event", "line", "period", "sample_id", "sample_type"),
    numbers=("loss", "weight", *_DATE),
    aliases={"line": (*ALIASES["line"], "summary id"), "weight": (*ALIASES["weight"], "period weight")},
)


@dataclass(frozen=True, eq=False)
class EventTable:
    """``frame`` is as ``Book.from_events`` takes it. ``samples`` is how many scenarios an ORD period makes."""

    frame: pd.DataFrame
    lines: Indices
    years: int | None
    weights: "pd.Series[float] | None" = None
    samples: int = 1
    is_ord: bool = False


def is_ord(table: Table) -> bool:
    return "period" in table.fields and bool({"sample_id", "sample_type"} & table.fields.keys())


def read_events(table: Table, lines: LineTable, years: int | None) -> EventTable:
    fields = table.fields
    if "sample_type" in fields and "sample_id" not in fields:
        table.findings.refuse("It is an ORD table of moments. Use the sample period loss table, *_splt.csv.")
    if "sample_id" in fields and "period" not in fields:
        table.findings.refuse(
            "It has samples but no Period, so no years. Use the sample period loss table, *_splt.csv."
        )
    if is_ord(table) or ("period" in fields and "year" not in fields):
        fields["year"] = fields["period"]
    table.require("year", "event", "line", "loss")
    drop_total_rows(table, [fields[name] for name in ("year", "event", "line")], [fields["loss"]], lines.names)
    events = _ord(table, lines, years) if is_ord(table) else _plain(table, lines, years)
    span = "" if events.years is None else f" in {events.years:,} years"
    table.findings.note(f"Read {len(events.frame):,} event losses for {len(events.lines):,} lines{span}.")
    return events


def _rows(table: Table, lines: LineTable) -> EventTable:
    fields = table.fields
    places = lines.match_rows(table, fields["line"])
    columns = {name: row_labels(table, fields[name]) for name in ("year", "event")}
    columns["loss"] = table.numbers(fields["loss"], "money")
    if dated := [name for name in _DATE if name in fields]:
        columns["time"] = np.zeros(len(table))
        for name in dated:
            columns["time"] = columns["time"] * _DATE[name] + np.nan_to_num(table.numbers(fields[name], required=False))
    table.findings.settle()
    frame = pd.DataFrame({**columns, "line": pd.Categorical.from_codes(places, pd.Index(lines.names))}, copy=False)
    return EventTable(frame, np.unique(places), None)


def _plain(table: Table, lines: LineTable, years: int | None) -> EventTable:
    events = replace(_rows(table, lines), years=years)
    table.note_unused()
    rows, labels = pd.factorize(events.frame["year"])
    weights = one_each(table, "weight", read_weights(table), rows, len(labels))
    if weights is None or (years is not None and np.ptp(weights) == 0):
        return events
    if years not in (None, len(labels)):
        table.findings.refuse(
            f"It has weights for {len(labels):,} years, and none for the rest of the plan's {years:,}. "
            "Give each loss-free year a row with its weight and a loss of 0."
        )
    return replace(events, weights=pd.Series(weights, index=labels))


def _ord(table: Table, lines: LineTable, years: int | None) -> EventTable:
    """A scenario is a period and a sample. Loss-free periods have no rows, and a negative sample is a statistic."""
    sample = _integers(table, "sample_id")
    if not (drawn := sample > 0).any():
        table.findings.refuse("It has only statistics (a negative SampleId). Run the model with at least one sample.")
    # A line or a period that has only statistics is still in the model.
    everything = _rows(table, lines)
    period, samples = _integers(table, "period"), int(sample.max())
    table.problems(period < 1, table.fields["period"], lambda _: "Periods are numbered from 1.")
    weights = table.numbers(table.fields["weight"]) if "weight" in table.fields else None
    table.findings.settle()
    periods, by_period = _periods(table, period, weights, years)
    frame = everything.frame.assign(year=(period - 1) * samples + sample)[drawn]
    table.findings.note(
        f"It is an Oasis ORD table of {periods:,} periods and {samples:,} samples (its highest SampleId). "
        f"Left out {np.count_nonzero(~drawn):,} rows of statistics."
    )
    if (seen := len(np.unique(sample[drawn]))) < samples:
        table.findings.warn(f"Only {seen:,} of its {samples:,} samples have losses. The rest were taken as loss-free.")
    count = periods * samples
    each = None if by_period is None else pd.Series(np.repeat(by_period, samples), index=np.arange(1, count + 1))
    return EventTable(frame, everything.lines, count, each, samples, is_ord=True)


def _integers(table: Table, name: str) -> Any:
    column = table.fields[name]
    if (numbers := table.whole_numbers(column)) is not None:
        return numbers
    values = table.numbers(column)
    table.problems((values % 1 > 0) | (np.abs(values) > 2**53), column, lambda _: "It must be a whole number.")
    table.findings.settle()
    return values.astype(np.intp)


def _periods(table: Table, period: Indices, weights: Floats | None, years: int | None) -> tuple[int, Floats | None]:
    """The number of periods, and their weights where those differ."""
    findings, last = table.findings, int(period.max())
    ask = "Give the number of periods as years under [book]."
    if weights is not None and np.ptp(weights) > 0:
        count = max(years or last + 1, last)
        check_cells(findings, count)
        table.problems(weights < 0, table.fields["weight"], lambda _: "The weight must be 0 or more.")
        each = one_each(table, "weight", weights, period - 1, count)
        free = np.bincount(period - 1, minlength=count) == 0
        assert each is not None
        if each.sum() > 1.001:
            findings.refuse(f"The periods' weights add up to {figure(each.sum())}, which is more than 1.")
        each[free] = max(0.0, 1 - each.sum()) / max(free.sum(), 1)
        return count, each
    weight = 0.0 if weights is None else float(weights[0])
    if years is not None:
        # ORD prints six decimals, which is too few to tell 30,000 periods from 30,303.
        if years < last or (weight > 0 and abs(weight - 1 / max(years, 1)) > 5.01e-7):
            stated = f"its PeriodWeight is {weight:g}" if weight else f"it has a period {last}"
            findings.refuse(f"The plan says years = {years}, but {stated}. Leave years out, or give its periods.")
        return years, None
    if not 1e-12 < weight <= 1:
        findings.refuse(f"It has no PeriodWeight to tell how many periods there are. {ask}")
    count = round(1 / weight)
    if count < last or (abs(count * weight - 1) > 1e-9 and count > 1000) or abs(weight - 1 / count) > 5.01e-7:
        findings.refuse(f"Its PeriodWeight of {weight:g} does not tell exactly how many periods there are. {ask}")
    return count, None
