"""A history of loss ratios alone: a list, or a grid with the years one way and the lines the other."""

import re

import numpy as np
import pandas as pd

from allocation.core.arrays import Floats, Indices
from allocation.core.wording import figure, listing, percent
from linemix.inputs.books.figures import expenses_within
from linemix.inputs.books.lines import LineTable
from linemix.inputs.books.periods import are_dated, check_years, doubt_development, is_year
from linemix.inputs.books.rows import row_labels
from linemix.inputs.books.splits import leave_unused, refuse_repeats, warn_of_splits
from linemix.inputs.books.vocabulary import unused
from linemix.inputs.tables.headings import name_key
from linemix.inputs.tables.table import Table
from linemix.inputs.tables.totals import may_be_total

_STATISTIC = re.compile(
    r"\b(average|avg|mean|median|min(imum)?|max(imum)?|sd|std?\.? ?dev|standard deviation|cv|volatility|overall)\b"
)
#: A line whose usual loss ratio is above the first may be in money. Above the second, it is, or in per cent.
_DOUBTFUL, _PLAUSIBLE = 1.3, 3


def is_bare(table: Table) -> bool:
    """Whether it holds loss ratios alone, with no premiums."""
    has = table.fields.keys()
    if {"year", "line"} <= has:
        return "loss_ratio" in has and not {"premium", "loss"} & has
    return not {"premium", "loss", "loss_ratio"} & has


def years_run(table: Table) -> str | None:
    """``down`` or ``across``, if the table is a grid of calendar years."""
    if "line" not in table.fields and len(table) < 200:
        labels = table.distinct(table.fields.get("year", 0))
        distinct_dates = 2 * len(labels.names) > len(table) and are_dated(labels.names)
        if distinct_dates or 2 * labels.where(is_year).sum() > len(table):
            return "down"
    if "year" not in table.fields and are_dated(table.grid.headings[:200]):
        names = table.distinct(table.fields.get("line", 0)).names
        return None if all(map(str.isdecimal, names)) and "line" not in table.fields else "across"
    return None


def bare_names(table: Table) -> list[str]:
    """The lines that a table of bare loss ratios itself names."""
    if "line" in table.fields or years_run(table) == "across":
        names = table.distinct(table.fields.get("line", 0)).names
    else:
        table.fields.setdefault("year", 0)
        table.leave_remarks()
        names = [table.heading(column) for column in table.others]
    return [name for name in dict.fromkeys(names) if not _is_summary(name)]


def bare_ratios(table: Table, lines: LineTable) -> pd.DataFrame:
    """Every year counts equally, so a premium of 1 serves. The movements of reserves and assets are in money."""
    table.layout = table.layout.with_lines(lines.names)
    underwriting = lines.checked().underwriting
    if {"year", "line"} <= table.fields.keys():
        frame = _listed(table, lines)
    else:
        frame = _across(table, lines) if years_run(table) == "across" else _down(table, lines)
    table.findings.settle()
    if len(blanks := frame[frame["loss"].isna()]):
        by_line = blanks["year"].groupby(np.array(lines.names)[blanks["line"]], sort=False)
        gaps = (f"{name} ({listing(years, 3)})" for name, years in by_line)
        table.findings.warn(
            f"{len(blanks):,} of its loss ratios are blank, for {listing(gaps, 4)}. Each line was taken as not written "
            "in those years."
        )
    frame = frame.dropna()
    lines.require_all(frame["line"], table.findings, "loss ratios")
    written = underwriting[frame["line"]]
    _doubt_zeros(table, lines, frame[written])
    if expenses_within(table, lines):
        frame = frame.assign(loss=frame["loss"] - written * lines.checked().economics.full_expense_ratio[frame["line"]])
    usual = frame[written].groupby("line")["loss"].median()
    for line, ratio in zip(usual.index, usual.tolist(), strict=True):
        if ratio > _PLAUSIBLE:
            table.findings.problem(
                f"With no premiums, its figures must be loss ratios, but those of {lines.names[line]} are about "
                f"{figure(ratio)}. If that is {figure(ratio)}%, write it so, or put a row of % signs under the "
                "headings. If it is money, give the history as year, line, premium and loss."
            )
        elif ratio > _DOUBTFUL:
            table.findings.warn(
                f"The figures of {lines.names[line]} were read as loss ratios, of about {percent(ratio)}. "
                "Check that they are not money."
            )
    table.findings.settle()
    table.findings.note(
        f"Read the loss ratios of {frame['line'].nunique():,} lines in {frame['year'].nunique():,} years. "
        f"They average {percent(frame['loss'][written].mean())}."
    )
    return frame.assign(
        line=np.array(lines.names, dtype=object)[frame["line"]],
        premium=np.where(written, 1.0, np.nan),
        loss=frame["loss"] * np.where(written, 1.0, table.source.unit),
    )


def _doubt_zeros(table: Table, lines: LineTable, frame: pd.DataFrame) -> None:
    """Zeros only before a line's first loss, or after its last, more likely mark years in which it was not written."""
    for line, ratios in frame.groupby("line")["loss"]:
        others = np.trim_zeros(ratios.to_numpy())
        if len(ratios) - len(others) > 1 and len(others) > 2 and others.all():
            table.findings.warn(
                f"{lines.names[int(str(line))]} has a loss ratio of 0 in {len(ratios) - len(others)} years at the "
                "start or end, read as free of loss. If it was not written then, leave them blank."
            )


def _is_summary(label: str) -> bool:
    return may_be_total(label) or _STATISTIC.search(name_key(label)) is not None


def _drop_summaries(table: Table, labels: list[int], columns: list[int]) -> list[int]:
    """Ratios do not add up, so totals and averages go unchecked. Returns the columns that are left."""

    def summarises(label: str) -> bool:
        return _is_summary(label) and not table.layout.is_line(label)

    named = [name for column in labels for name in table.distinct(column).names] + list(map(table.heading, columns))
    if dropped := list(dict.fromkeys(filter(summarises, named))):
        table.findings.note(f"Left out {listing(dropped)}, as summaries of the other figures.")
    table.keep(~np.any([table.distinct(column).where(summarises) for column in labels], axis=0))
    if not len(table):
        table.findings.refuse("It has only totals and averages. Give each line's loss ratio in each year.")
    return [column for column in columns if not summarises(table.heading(column))]


def _years_down(table: Table, column: int) -> list[str]:
    years = [str(year) for year in row_labels(table, column)]
    table.findings.settle()
    check_years(table, table.distinct(column).names, column, strict=True)
    return years


def _ratios(table: Table, column: int) -> Floats:
    """A dash among loss ratios is a year that was not written, not one free of loss."""
    return np.where(table.dashes(column), np.nan, table.numbers(column, "ratio", required=False))


def _frame(years: list[str] | str, places: Indices | int, ratios: Floats) -> pd.DataFrame:
    return pd.DataFrame({"year": years, "line": places, "loss": ratios})


def _listed(table: Table, lines: LineTable) -> pd.DataFrame:
    fields = table.fields
    _drop_summaries(table, [fields["year"], fields["line"]], [])
    years, places = _years_down(table, fields["year"]), lines.match_rows(table, fields["line"])
    table.findings.settle()
    refuse_repeats(table, pd.factorize(np.array(years))[0] * len(lines.names) + places, "year")
    doubt_development(table, fields["loss_ratio"])
    leave_unused(table)
    return _frame(years, places, _ratios(table, fields["loss_ratio"]))


def _down(table: Table, lines: LineTable) -> pd.DataFrame:
    if "line" in table.fields or years_run(table) is None:
        table.require("year")
    column = table.fields.setdefault("year", 0)
    if table.is_line(column) and (others := unused(table, "year")):
        # A line is called Year, and the years are under another of their names.
        column = table.fields["year"] = others[0]
    doubt_development(table, None)
    warn_of_splits(table, table.others)
    table.leave_remarks()
    matched = lines.match_columns(table, _drop_summaries(table, [column], table.others))
    lines.require_all(list(matched), table.findings, "column")
    years = _years_down(table, column)
    table.problems(pd.Index(years).duplicated(), column, lambda index: f"{years[index]} has two rows. Keep one.")
    if not matched:
        table.findings.refuse("It has no figures beside its years. Give a column of loss ratios for each line.")
    return pd.concat([_frame(years, line, _ratios(table, at)) for line, at in matched.items()], ignore_index=True)


def _across(table: Table, lines: LineTable) -> pd.DataFrame:
    column = table.fields.setdefault("line", 0)
    for other in table.others[:3]:
        if any(table.layout.meaning(name) == "premium" for name in table.distinct(other).names[:20]):
            table.findings.refuse(
                "Each line has several rows, such as premium and claims. Keep only its loss ratios, with filter in the "
                "plan; or give the history as year, line, premium and loss.",
                column=table.heading(other),
            )
    warn_of_splits(table, table.others, column)
    table.leave_remarks()
    columns = _drop_summaries(table, [column], table.others)
    places = lines.match_rows(table, column)
    repeated = pd.Index(places).duplicated() & (places >= 0)
    table.problems(repeated, column, lambda index: f"{lines.names[places[index]]} has two rows. Keep one.")
    years = list(map(table.heading, columns))
    if not years:
        table.findings.refuse("It has no figures under any year. Give a row for each line, and a column for each year.")
    for year in pd.Index(years)[pd.Index(years).duplicated()]:
        table.findings.problem(f"{year} has two columns. Keep one.", column=year)
    check_years(table, list(dict.fromkeys(years)), None, strict=True)
    return pd.concat([_frame(table.heading(at), places, _ratios(table, at)) for at in columns], ignore_index=True)
