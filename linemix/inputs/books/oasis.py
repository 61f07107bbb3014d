"""Period loss tables as Oasis writes them (ORD): of samples, or of each event's mean."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from allocation.core.arrays import Floats, Indices
from allocation.core.wording import figure, listing, percent
from allocation.sources.weights import PRINTED, years_stated
from linemix.inputs.books.lines import LineTable
from linemix.inputs.books.occurrences import EventTable, long_losses
from linemix.inputs.books.splits import follows
from linemix.inputs.books.vocabulary import adopt, means
from linemix.inputs.books.weighting import at_weights, year_weights
from linemix.inputs.tables.capacity import check_cells
from linemix.inputs.tables.headings import name_key
from linemix.inputs.tables.table import Table

#: The type of the rows that average the samples, as ORD and the older tables write it.
_SAMPLED = ("2", "sample")


def is_ord(table: Table) -> bool:
    return "period" in table.fields and ("sample_id" in table.fields or is_of_moments(table))


def is_of_moments(table: Table) -> bool:
    fields = table.fields
    if "sample_id" in fields or "loss" not in fields:
        return False
    of_oasis = "sample_type" in fields or any(means(heading, "summary") for heading in table.grid.headings)
    return of_oasis and means(table.heading(fields["loss"]), "mean")


def read_ord(table: Table, lines: LineTable, years: int | None) -> EventTable:
    """A scenario is a period and a sample. Loss-free periods have no rows, and a negative sample is a statistic."""
    if is_of_moments(table):
        _keep_one_type(table)
    _doubt_long_periods(table)
    table.fields["year"] = table.fields["period"]
    sample = _integers(table, "sample_id") if "sample_id" in table.fields else np.ones(len(table), dtype=np.intp)
    if not (drawn := sample > 0).any():
        table.findings.refuse("It has only statistics (a negative SampleId). Run the model with at least one sample.")
    # A line or a period that has only statistics is still in the model.
    everything = long_losses(table, lines)
    period, samples = _integers(table, "period"), int(sample.max())
    table.problems(period < 1, table.fields["period"], lambda _: "Periods are numbered from 1.")
    weights = _weights(table, drawn & (everything.frame["loss"].to_numpy() != 0))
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
    weights_by_year = None if each is None else each / each.sum()
    return replace(everything, frame=frame, years=count, weights=weights_by_year, samples=samples, is_ord=True)


def _keep_one_type(table: Table) -> None:
    """A table of moments gives each event twice: as worked out, and as the average of its samples."""
    table.findings.warn(
        "It is an Oasis table of moments. Each event was given its mean loss, and the spread about that mean is left "
        "out, so the tail is too thin. Give the sample period loss table, *_splt.csv, if there is one."
    )
    adopt(table, "sample_type", "sample type")
    if (column := table.fields.get("sample_type")) is None or len((types := table.distinct(column)).names) < 2:
        return
    sampled = types.where(lambda name: name_key(name) in _SAMPLED)
    if not sampled.any():
        table.findings.refuse(
            f"It gives each event as {listing(types.names)}. Pick one with filter in the plan.",
            column=table.heading(column),
        )
    table.findings.note(f"Kept the sampled means, whose {table.headings([column])} is 2.")
    table.keep(sampled)


def _doubt_long_periods(table: Table) -> None:
    if (column := table.fields.get("year")) is None or column == table.fields["period"]:
        return
    periods, years = table.distinct(table.fields["period"]).codes, table.distinct(column).codes
    if not follows(years, periods):
        most = int(pd.Series(years).groupby(periods).nunique().max())
        table.findings.warn(
            f"A Period holds as many as {most} values of {table.headings([column])}, and each period was read as one "
            f"year. If a period is {most} years long, the losses are {most} times too high: run the model with "
            "periods of one year."
        )


def _integers(table: Table, name: str) -> Any:
    column = table.fields[name]
    if (numbers := table.whole_numbers(column)) is not None:
        return numbers
    values = table.numbers(column)
    table.problems((values % 1 > 0) | (np.abs(values) > 2**53), column, lambda _: "It must be a whole number.")
    table.findings.settle()
    return values.astype(np.intp)


def _weights(table: Table, has_loss: Any) -> Floats | None:
    if (column := table.fields.get("weight")) is None:
        table.findings.settle()
        return None
    weights = table.numbers(column)
    table.problems(weights < 0, column, lambda _: "The weight must be 0 or more.")
    table.findings.settle()
    if weights.any() and (lost := has_loss & (weights == 0)).any():
        table.findings.refuse(
            "The period has losses and a weight of 0, so they would count for nothing. A weight under 0.0000005 is "
            "printed as 0: export the weights with more digits, or delete the rows if 0 is meant.",
            table.row(int(np.argmax(lost))),
            table.heading(column),
        )
    return weights


def _periods(table: Table, period: Indices, weights: Floats | None, years: int | None) -> tuple[int, Floats | None]:
    """The number of periods, and their weights where those differ."""
    findings, last = table.findings, int(period.max())
    if weights is not None and np.ptp(weights) > 0:
        count = max(years or last + 1, last)
        return count, _unequal(table, period, weights, count)
    weight = 0.0 if weights is None else float(weights[0])
    if years is not None and years < last:
        findings.refuse(f"The plan says years = {years}, but it has a period {last}. Give the number of periods.")
    if years is not None and weight == 0 and (weights is None or years * PRINTED >= 2):
        return years, None
    if weights is None:
        findings.refuse("It has no PeriodWeight to tell how many periods there are. Give them as years under [book].")
    if not 1e-12 < weight <= 1:
        findings.refuse(
            f"Its periods have losses and a weight of {figure(weight)}. Export the weights with more digits; or, if "
            "there are over two million periods, give their number as years under [book]."
        )
    with at_weights(table):
        count, warnings = years_stated(weight, table.heading(table.fields["weight"]), years, last, len(set(period)))
    for warning in warnings:
        findings.warn(warning)
    return count, None


def _unequal(table: Table, period: Indices, weights: Floats, count: int) -> Floats:
    """The loss-free periods share what is left of 1."""
    check_cells(table.findings, count)
    each = year_weights(table, weights, period - 1, count)
    free, total = np.bincount(period - 1, minlength=count) == 0, float(each.sum())
    rounding = np.count_nonzero(~free) * PRINTED / 2
    allowance = max(rounding, 1e-3)
    if total > 1 + allowance or (total < 1 - allowance and not free.any()):
        table.findings.refuse(f"The periods' weights add up to {figure(total)}, not 1. Correct them, or check years.")
    if rounding > 0.01 * total and np.allclose(weights / PRINTED, np.round(weights / PRINTED), rtol=1e-6):
        table.findings.warn(
            f"Its weights have six decimals, so a usual one may be out by {percent(rounding / total, 2)}. Export them "
            "with more digits."
        )
    each[free] = max(0.0, 1 - total) / max(free.sum(), 1)
    return each
