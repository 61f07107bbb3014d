"""A history's periods must be whole years that are over, and its losses must be developed."""

import re
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime

import numpy as np

from allocation.core.wording import listing
from linemix.inputs.books.dates import MONTHS, YEAR, read_dates
from linemix.inputs.books.kinds import ULTIMATES
from linemix.inputs.books.vocabulary import means, unused
from linemix.inputs.tables.findings import shown
from linemix.inputs.tables.headings import name_key
from linemix.inputs.tables.table import Table

#: Such as 2016, AY 2016, FY16 or 2016/17.
_YEAR = re.compile(r"(?:(?:[acfpu]w?y|yoa) ?(?:19|20)?|19|20)\d\d(?:[/-](?:19|20)?\d\d)?")
_CALENDAR = re.compile(r"(?<!\d)((?:19|20)\d\d)(?:[/-](1[3-9]|[2-9]\d)$)?")
_MONTH = rf"({'|'.join(MONTHS)})(?:uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?(?![a-z])"
_PART = re.compile(rf"(?<![a-z])([qh] ?[1-4]|[1-4][qh]|(?:quarter|qtr|month|week) ?\d+|{_MONTH})")
_SPAN = re.compile(r"((?:19|20)\d\d) ?(?:-|to) ?((?:19|20)\d\d)")
_PLANNED = re.compile(
    r".*(?<![a-z])(budget|bud|plan(ned)?|forecast|fcst?|projected|projection|proj|target|outlook|ytd)(?![a-z]).*"
    r"|.*\d\d ?\(?[bfpe]\)?"
)
_SEVERAL = re.compile(r".*(?<![a-z])(prior|earlier|before|older|pre)(?![a-z]).*")
#: No history is of years further ahead than this. Larger numbers are not the calendar's.
_LAST_YEAR = 2100


def is_year(label: str) -> bool:
    return _YEAR.fullmatch(name_key(label)) is not None


def _calendar_years(labels: Sequence[str]) -> list[int | None]:
    years: list[int | None] = []
    for label, dated in zip(labels, read_dates(labels).year.tolist(), strict=True):
        match = _CALENDAR.search(name_key(label))
        if dated >= 0 or match is None:
            years.append(dated if dated >= 0 else None)
        else:
            # A split year such as 2016/17 goes by its end, which no month can be taken for.
            years.append(int(match[1]) if match[2] is None else int(match[1][:2] + match[2]) - 1)
    return years


def are_dated(labels: Sequence[str]) -> bool:
    """Whether most labels are of the calendar, as years or as parts of them."""
    years = _calendar_years(labels)
    dated = [
        year is not None or is_year(label.rstrip("BFPE ")) or _PART.match(name_key(label)) is not None
        for label, year in zip(labels, years, strict=True)
    ]
    return 2 * sum(dated) > len(labels)


def _is_span(label: str) -> bool:
    match = _SPAN.fullmatch(name_key(label))
    return match is not None and int(match[2]) - int(match[1]) > 1


def parts_of_years(labels: Sequence[str]) -> str | None:
    """What shows that distinct labels are quarters, months or days, if anything does."""
    past = [label for label in labels if not (_PLANNED.fullmatch(name_key(label)) or _is_span(label))]
    parts = {match[1]: label for label in past if (match := _PART.search(name_key(label)))}
    pair = list(parts.values())[:2] if 2 * sum(bool(_PART.search(name_key(each))) for each in past) > len(past) else []
    first: dict[int, str] = {}
    times = dict(zip(past, read_dates(past).time / YEAR, strict=True))
    for label, year in zip(past, _calendar_years(past), strict=True):
        # Years of 52 weeks may end in January and again in December.
        if year is not None and first.setdefault(year, label) != label and abs(times[label] - times[first[year]]) < 0.9:
            pair = pair if len(pair) > 1 else [first[year], label]
    if len(pair) < 2:
        return None
    return (
        f"'{shown(pair[0])}' and '{shown(pair[1])}' are parts of a year, such as quarters or months, and each period "
        "must be a whole year. Add the premiums and losses up by year."
    )


def faults(labels: Sequence[str], *, strict: bool) -> dict[str, str]:
    """By label, why it is no past year. With ``strict``, anything that stands out among years is a fault."""
    dated = [is_year(label) or label.isdecimal() for label in labels]
    # Where every year is called a plan year, that is only their name.
    planned = not all(_PLANNED.fullmatch(name_key(label)) and "year" in name_key(label) for label in labels)
    found = {}
    for label, is_dated in zip(labels, dated, strict=True):
        stray = not is_dated and 2 * sum(dated) > len(dated)
        if (planned and _PLANNED.fullmatch(name_key(label))) or _is_span(label) or (strict and stray):
            found[label] = (
                f"'{shown(label)}' is not a year that is past. Take it out if it is a plan or a summary, or write "
                "just its year."
            )
    return found


def check_years(table: Table, labels: Sequence[str], column: int | None, *, strict: bool) -> None:
    """``labels`` are the distinct periods. They run down ``column``, or else along the header."""
    findings, heading = table.findings, None if column is None else table.heading(column)
    if heading and means(heading, "part of a year"):
        findings.refuse("Its periods are parts of a year. Add the premiums and losses up by year.", column=heading)
    if parts_of_years(labels):
        # Lines may end their years on different days.
        for of_one_line in _by_line(table, labels, column):
            if sentence := parts_of_years(of_one_line):
                findings.refuse(sentence, column=heading)
    for label, sentence in faults(labels, strict=strict).items():
        if column is None:
            findings.problem(sentence, column=label)
        else:
            rows = table.distinct(column).where(label.__eq__)
            findings.problem(sentence, table.row(int(np.argmax(rows))), heading)
    findings.settle()
    if several := [shown(label) for label in labels if _SEVERAL.fullmatch(name_key(label))]:
        findings.warn(f"'{several[0]}' was read as one year. If it is several, take it out.")
    this_year, years = datetime.now(UTC).year, _calendar_years(labels)
    unfinished = [
        shown(label) for label, year in zip(labels, years, strict=True) if this_year <= (year or 0) < _LAST_YEAR
    ]
    if unfinished and all(years):
        findings.warn(
            f"It has figures for {listing(unfinished)}, and only years before {this_year} are over. They were read as "
            "whole past years. Take out any that is a plan, or is only part of a year."
        )


def _by_line(table: Table, labels: Sequence[str], column: int | None) -> Iterator[Sequence[str]]:
    if column is None or "line" not in table.fields:
        yield labels
        return
    lines, periods = table.distinct(table.fields["line"]).codes, table.distinct(column).codes
    for line in np.unique(lines):
        yield [labels[code] for code in np.unique(periods[lines == line])]


def doubt_development(table: Table, losses: int | None) -> None:
    """One row a year, each at its own stage of development, is a triangle's latest diagonal."""
    heading = "Each figure" if losses is None else table.heading(losses)
    stages = unused(table, "development")
    varying = [column for column in stages if len(table.distinct(column).names) > 1]
    if "paid" in name_key(heading):
        table.findings.warn(f"{shown(heading)} leaves out what is still to be paid. {ULTIMATES}")
    elif varying and "ult" not in name_key(heading):
        table.findings.warn(
            f"The years differ in {table.headings(varying)}, so the recent ones may not be fully developed, as on a "
            f"triangle's latest diagonal. {shown(heading)} was taken as ultimate. If it is, list "
            f"{table.headings(varying)} under ignore; if not, develop it first."
        )
    table.spent.update(varying)
