"""Listings of past claims, to which large losses are fitted."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from allocation.core.arrays import Floats, Mask
from allocation.core.wording import figure, listing, suggestion
from allocation.sources.models.fitting import FEWEST
from allocation.sources.models.large import LargeLosses
from linemix.inputs.books.dates import YEAR, read_dates
from linemix.inputs.books.kinds import is_listing
from linemix.inputs.books.periods import are_dated, is_year
from linemix.inputs.books.splits import warn_of_splits
from linemix.inputs.books.strays import has_heading, require_only_lines
from linemix.inputs.books.unread import doubt_units, doubt_unused_figures
from linemix.inputs.books.vocabulary import adopt, unused
from linemix.inputs.settings.sections import TableFile
from linemix.inputs.sources.base import Reading, Survey
from linemix.inputs.sources.models.base import LABELS, drop_statistics
from linemix.inputs.tables.findings import shown
from linemix.inputs.tables.headings import ALIASES, Layout, name_key
from linemix.inputs.tables.reader import read_table
from linemix.inputs.tables.table import Table
from linemix.inputs.tables.totals import adds_up, drop_total_rows, drop_unlabelled_total, is_total

KEY = "large_losses"
ABOUT = "One line's large claims: a listing to fit, with its threshold and years; or a frequency and a severity."
_AMOUNTS = ("claim", "claim amount", "claim size", "size", "severity", "total incurred", "gross incurred", "cost")
LISTING = Layout(
    labels=("line", "date", "year", "claim"),
    numbers=("loss",),
    aliases={
        "line": tuple(alias for alias in LABELS["line"] if alias not in ("policy", "contract")),
        "year": (),
        "loss": (*ALIASES["loss"], *_AMOUNTS[1:], "gross claim", "claim cost", "trended loss", "indexed loss"),
    },
    extras=("date", "year", "claim"),
)
#: A starter plan's threshold leaves about this many claims to fit.
_TO_FIT = 100
#: Simulated years are more than this, and a listing's are fewer.
MOST_YEARS = 60


def read_listing(reading: Reading, spec: TableFile, large: LargeLosses) -> LargeLosses:
    """The large losses with their claims. Their ``line`` is one of the book's."""
    lines, files = reading.required_lines, reading.files
    layout = LISTING.with_lines(lines.names)
    table = files.table(files.source(spec, layout), layout, ("claims", "listing", "large claims"))
    doubt_units(table, files)
    _find_fields(table)
    assert large.line is not None and large.threshold is not None
    if own := [
        column for column in table.others if layout.names.find(table.heading(column)) == lines.names.index(large.line)
    ]:
        table.spent.update(table.columns_of("loss"), (column for column in table.others if _is_part(table, column)))
        table.fields["loss"] = own[0]
    elif not ("loss" in table.fields or _take_total(table)):
        table.require("loss")
    _drop_totals(table)
    covered = _years_covered(table)
    if "line" in table.fields:
        table.keep(_rows_of(table, lines.names, large.line))
    claims = table.numbers(table.fields["loss"], "money", required=not own)
    table.findings.settle()
    claims = np.nan_to_num(claims)
    _doubt_repeats(table, claims >= large.threshold)
    _doubt_years(table, covered, large.years)
    warn_of_splits(table, table.others)
    doubt_unused_figures(table)
    table.findings.note(
        f"Read {np.count_nonzero(claims):,} claims for {large.line} under {table.headings([table.fields['loss']])}, of "
        f"which {np.count_nonzero(claims >= large.threshold):,} are {figure(large.threshold)} or more."
    )
    parts = [np.nan_to_num(table.peek(column)) for column in table.spent if own and table.is_line(column)]
    if parts and (np.count_nonzero(parts, axis=0) > 1).any():
        table.findings.warn(
            "Some of its claims hit several lines, but each line's large losses are simulated on their own. That "
            "understates a claim's total: for a cover on the whole claim, fit the totals as one line."
        )
    return replace(large, listing=claims)


def _find_fields(table: Table) -> None:
    adopt(table, "date", "event date", "date")
    adopt(table, "year", "year")
    if "loss" not in table.fields and len(named := unused(table, "claim")) == 1:
        # Claim alone may head the amounts, which unlike references are seldom all whole numbers in a row.
        numbers = table.peek(named[0])
        if name_key(table.heading(named[0])) == "claim" and np.isfinite(numbers).all() and (numbers % 1).any():
            table.fields["loss"] = named[0]
    adopt(table, "claim", "claim")


def _is_part(table: Table, column: int) -> bool:
    return table.is_line(column) or is_total(table.heading(column))


def _take_total(table: Table) -> bool:
    """With a column for each part of a claim, their total is the claim."""
    totals = [column for column in table.others if is_total(table.heading(column))]
    if len(totals) != 1 or any(map(table.is_line, table.others)):
        return False
    table.fields["loss"] = totals[0]
    parts = [column for column in table.others if np.isfinite(table.peek(column)).any()]
    if parts and np.allclose(sum(np.nan_to_num(table.peek(each)) for each in parts), table.peek(totals[0]), rtol=0.01):
        table.spent.update(parts)
    return True


def _drop_totals(table: Table) -> None:
    labels, amounts = table.columns_of("claim", "date", "year", "line"), table.columns_of("loss")
    for column in dict.fromkeys([0, *labels]):
        drop_statistics(table, column)
    drop_total_rows(table, labels or [0], amounts, table.layout.lines)
    if labels:
        drop_unlabelled_total(table, labels[0], amounts)
    if amounts and (marks := table.columns_of("claim", "date")):
        _refuse_subtotals(table, table.blanks(marks[0]), amounts[0])


def _refuse_subtotals(table: Table, unmarked: Mask, column: int) -> None:
    """A row with no number or date, whose amount is the sum of the claims since the last such row."""
    amounts, rows = table.peek(column), np.flatnonzero(unmarked)[:1000]
    for start, row in zip([0, *(rows + 1)], rows, strict=False):
        if row - start > 1 and adds_up(amounts[row], amounts[start:row]) and amounts[row] > 0:
            remedy = "It is the sum of the claims above it, and would be read as one more. Delete such subtotals."
            table.findings.refuse(remedy, table.row(row), table.heading(column))


def _rows_of(table: Table, names: list[str], line: str) -> Mask:
    column, known = table.fields["line"], table.layout.names
    labels = table.labels(column)
    table.findings.settle()
    chosen = labels.where(lambda name: known.find(name) == names.index(line))
    if not chosen.any():
        table.findings.refuse(
            f"No claim is for {line}. {suggestion(line, labels.names)} To take them all, list the column under ignore; "
            "to take some, add a filter too.",
            column=table.heading(column),
        )
    if strays := [shown(name) for name in labels.names if known.find(name) is None]:
        table.findings.warn(
            f"The claims of {listing(strays)} were left out, as no line has that name. If any belong to {line}, write "
            f"that under {table.headings([column])}."
        )
    return chosen


def _years_covered(table: Table) -> tuple[float, int] | None:
    """The time from the first claim to the last, in years, and how many calendar years that touches."""
    if "date" in table.fields:
        dates = read_dates(table.distinct(table.fields["date"]).names)
        years, times = dates.year[dates.year >= 0], (dates.year + dates.time / YEAR)[dates.year >= 0]
    elif "year" in table.fields and (numbers := table.whole_numbers(table.fields["year"])) is not None:
        years, times = numbers, numbers.astype(np.float64)
    else:
        return None
    return (float(np.ptp(times)), int(np.ptp(years)) + 1) if len(years) else None


def _doubt_years(table: Table, covered: tuple[float, int] | None, stated: float | None) -> None:
    if covered is None or stated is None:
        return
    span, touched = covered
    # A few claims may well leave some years empty at either end.
    room = (touched + 1) * (1 + 6 / len(table))
    if stated < span - 0.1 or stated > room:
        effect = "overstated" if stated < span else "understated, unless the other years had none"
        table.findings.warn(
            f"Its claims are from {touched} calendar years, but the plan says years = {figure(stated)}. So their "
            f"frequency is {effect}. Give the number of years that the listing covers."
        )


def _doubt_repeats(table: Table, large: Mask) -> None:
    if "claim" not in table.fields:
        return
    codes = table.distinct(table.fields["claim"]).codes
    counts = np.bincount(codes[codes >= 0], minlength=1)
    if (repeated := large & (codes >= 0) & (counts[codes] > 1)).any():
        first = int(repeated.argmax())
        table.findings.warn(
            f"The claim {table.cell(first, table.fields['claim'])} is on row {table.row(first)} and on another, and "
            "each row was taken as a claim of its own. If rows are payments or valuations, give each claim one row, "
            "with its ultimate cost."
        )


def recognise(table: Table) -> Survey | None:
    """``settings`` has the entry for each line, or under the empty name for whichever line it is."""
    if "premium" in table.fields or ("event" in table.fields and not has_heading(table, "claim")):
        return None
    years = table.distinct(table.fields["year"]).names if "year" in table.fields else []
    by_year = has_heading(table, "claim") and 0 < len(years) < MOST_YEARS and are_dated(years) and is_year(years[0])
    if has_heading(table, "simulation") or not (by_year or is_listing(table)):
        return None
    table = read_table(table.source, LISTING)
    _find_fields(table)
    has_one_amount = "loss" in table.fields or _take_total(table)
    if not has_one_amount:
        table.leave_remarks()
        if "line" in table.fields or not table.others:
            table.require("loss")
        require_only_lines(table, list(map(table.heading, table.others)))
    _drop_totals(table)
    by_line, covered = _by_line(table), _years_covered(table)
    table.findings.settle()
    entries, mean, doubts = dict[str, dict[str, Any]](), {}, []
    for line, own in by_line.items():
        if np.count_nonzero(own > 0) < FEWEST["pareto"]:
            doubts.append(f"{table.source}: It has too few claims{f' for {line}' if line else ''} to fit.")
            continue
        entries[line] = {"threshold": _threshold(own[own > 0])} | ({"years": covered[1]} if covered else {})
        mean[line] = float(own[own >= entries[line]["threshold"]].sum()) / (covered[1] if covered else 10)
    if not entries:
        table.findings.refuse(
            "It is a listing of claims, with too few to fit. State a frequency and a severity instead."
        )
    return Survey(KEY, table.source, [line for line in entries if line], mean, settings=entries, doubts=doubts)


def _by_line(table: Table) -> dict[str, Floats]:
    if "loss" not in table.fields:
        return {table.heading(at): np.nan_to_num(table.numbers(at, "money", required=False)) for at in table.others}
    claims = table.numbers(table.fields["loss"], "money")
    if "line" not in table.fields:
        return {"": claims}
    labels = table.distinct(table.fields["line"])
    return {name: claims[labels.codes == code] for code, name in enumerate(labels.names)}


def _threshold(claims: Floats) -> float:
    """The smallest of the claims to be fitted, rounded down to two figures."""
    least = float(np.sort(claims)[-_TO_FIT:][0])
    step = 10.0 ** (math.floor(math.log10(least)) - 1)
    return float(f"{math.floor(least / step + 1e-9) * step:.2g}")
