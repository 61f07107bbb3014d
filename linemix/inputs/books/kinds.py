"""Tables that look like losses by year and are not. Each is named, with what to give in its place."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from linemix.inputs.books.dates import read_dates
from linemix.inputs.books.vocabulary import means
from linemix.inputs.tables.findings import shown
from linemix.inputs.tables.grid import is_text
from linemix.inputs.tables.headings import name_key
from linemix.inputs.tables.table import Table

_YEARS = "Give simulated years: a row a year, or each event's loss with its year."
_SPLT = "Give the sample period loss table, *_splt.csv."
ULTIMATES = "Give each year's losses developed to ultimate, as year, line, premium and loss."
_TEMPLATE = re.compile(r"S(\.\d\d){2,4}")
_TEMPLATE_ROW = re.compile(r"r\d{4}")
_RETURN_PERIOD = re.compile(r".*\b1[- ]in[- ]\d[\d,]*\b.*|(rp|t?var|[oa]ep)[ _]?\d[\d.,]*%?|\d[\d,]* ?(yrs?|years?)")
_AGE = re.compile(r"(dev|development|dy|d|lag|age|year|x)?[ ._]?\d+(\.0)? ?(m|mths?|months?)?")
#: A triangle, a curve or a template has fewer rows than this, so no large table is searched for one.
_FEW_ROWS = 2_000
_MANY_POINTS = 100


@dataclass(frozen=True)
class _Look:
    """A table, less any columns that are out of sight."""

    table: Table
    columns: Sequence[int]

    def column(self, *meanings: str) -> int | None:
        return next((column for column in self.columns if means(self.table.heading(column), *meanings)), None)

    def heading(self, *meanings: str) -> str | None:
        column = self.column(*meanings)
        return None if column is None else shown(self.table.heading(column))

    @property
    def has_years(self) -> bool:
        return bool(self.heading("year", "simulation") or {"year", "scenario"} & self.table.source.columns.keys())

    @property
    def labels(self) -> list[list[str]]:
        """The names down each of the first few columns."""
        table, columns = self.table, self.columns[:3] if len(self.table) < _FEW_ROWS else []
        columns = [column for column in columns if column != table.fields.get("line")]
        return [table.distinct(column).names for column in columns if is_text(table.grid.columns[column])]


def _template(look: _Look) -> str | None:
    # A template has so many rows of headings that some of its items may have been taken for titles.
    texts = [*look.labels, [word for title in look.table.findings.titles for word in title.split()]]
    titled = not look.table.fields and any(map(_TEMPLATE.fullmatch, look.table.findings.titles))
    if titled or any(sum(bool(_TEMPLATE_ROW.fullmatch(name_key(name))) for name in names) > 2 for names in texts):
        return (
            "It is a Solvency II reporting template, with the lines across the top and items such as R0110 down the "
            "side. Copy its figures into a table with a row a line, headed line, premium and expense_ratio."
        )
    return None


def _oasis(look: _Look) -> str | None:
    if not look.heading("summary"):
        return None
    if look.heading("exceedance") and look.heading("event"):
        return f"It is an Oasis table of each event's quantiles, which cannot be added up. {_SPLT}"
    if look.heading("sample") and not look.has_years:
        return f"It is an Oasis table of samples with no Period, so it has no years. {_SPLT}"
    if not (mean := look.heading("mean")) or "loss" in look.table.source.columns:
        return None
    if not look.has_years:
        rates = " If it has each event's rate, it can be named as event_rates." if look.heading("rate") else ""
        return f"It is an Oasis table of moments, by event or for the whole year, and has no years. {_SPLT}{rates}"
    return (
        f"It is an Oasis table of moments, with only the mean and spread of each event's loss. {_SPLT} To read the "
        f'means alone, which understates the tail, name it as events with columns = {{ loss = "{mean}" }}.'
    )


def _curve(look: _Look) -> str | None:
    if look.has_years or look.heading("event"):
        return None
    sign = look.heading("exceedance")
    for names in [*look.labels, [look.table.heading(column) for column in look.columns[:100]]]:
        points = [name for name in names if _RETURN_PERIOD.fullmatch(name_key(name))]
        if len(points) > 1 and 2 * len(points) >= len(names):
            sign = shown(points[0])
    return sign and (
        f"It is an exceedance curve or a table of quantiles (see '{sign}'). Its rows are not equally likely years, "
        f"and do not say which losses come together. {_YEARS} If it is the curve of the year's largest event, name it "
        "as oep_curve."
    )


def _rates(look: _Look) -> str | None:
    rate = look.column("rate")
    if rate is None or rate == look.table.fields.get("weight") or look.has_years:
        return None
    return (
        f"It is a table of events with their annual rates (see '{look.heading('rate')}'), and has no years. Name it "
        "as event_rates, and they will be simulated."
    )


def _triangle(look: _Look) -> str | None:
    table = look.table
    ages = [column for column in look.columns if _AGE.fullmatch(name_key(table.heading(column)))]
    if len(ages) < 3 or len(table) >= _FEW_ROWS:
        return None
    # Lines down the side may stop one after another, and only years down the side make a triangle.
    if not look.has_years and not any(re.search(r"\d\d", name) for name in table.distinct(0).names):
        return None
    known = np.column_stack([~table.blanks(column) & ~table.dashes(column) for column in ages])
    counts = known.sum(axis=1)
    from_the_left = (known == (np.arange(len(ages)) < counts[:, None])).all(axis=1)
    shortening = (np.diff(counts) == -1) & from_the_left[1:]
    if shortening.sum() >= max(2, min(len(ages), len(table)) - 2):
        return f"It is a development triangle: each year has one figure fewer than the year before. {ULTIMATES}"
    return None


def _listing(look: _Look) -> str | None:
    if look.has_years:
        return None
    sign = look.heading("claim")
    if (column := look.column("event date", "date")) is not None:
        years = read_dates(look.table.distinct(column).names[:_FEW_ROWS]).year
        if len(np.unique(years[years >= 0])) < np.count_nonzero(years >= 0):
            sign = sign or look.heading("event date", "date")
    return sign and (
        f"It is a listing of single claims (see '{sign}'), and not of years. To fit its large claims, name it as the "
        "listing of [[large_losses]]. Or add it up by year and line, with the premiums, and give that as history. If "
        "it has dates, it can also be named as events, and each calendar year is then one scenario."
    )


def refuse_quotes(table: Table) -> None:
    """For a table that no plan has named. A broker's sheet is all figures, and would pass for years of losses."""
    look = _Look(table, range(len(table.grid.headings)))
    if not look.has_years and look.heading("attachment") and (sign := look.heading("quote")):
        table.findings.refuse(
            f"It is a table of reinsurance quotes (see '{sign}'). Leave it out here, and enter each quote as a cover: "
            "under [[cover]] in the plan, on the Covers sheet that --workbook gives, or on the live page's Covers tab."
        )


def is_listing(table: Table) -> bool:
    return _listing(_Look(table, range(len(table.grid.headings)))) is not None


_Kind = Callable[[_Look], str | None]
_NOT_YEARS: list[_Kind] = [_template, _oasis, _curve, _rates, _triangle]
_NOT: dict[str, list[_Kind]] = {
    "lines": [_template],
    "events": _NOT_YEARS,
    "scenarios": [*_NOT_YEARS, _listing],
    "history": [*_NOT_YEARS, _listing],
}


def require_kind(table: Table, key: str, lines: Sequence[str] = ()) -> None:
    """Refuse a table that cannot be what the plan names it as. A column that is a line's says nothing of that."""
    names, ignored = table.layout.with_lines(lines).names, {name_key(each) for each in table.source.ignore}
    columns = [column for column in range(len(table.grid.headings)) if names.find(table.heading(column)) is None]
    in_use = [column for column in columns if name_key(table.heading(column)) not in ignored]
    for kind in _NOT.get(key, []):
        if sentence := kind(_Look(table, in_use)):
            table.findings.refuse(sentence)
        # Simulated years in order of size may carry their percentile, and a curve has few points.
        excused = kind is _curve and len(table) >= _MANY_POINTS
        if in_use != columns and not excused and (sentence := kind(_Look(table, columns))):
            table.findings.warn(f"The plan ignores a column that suggests another kind of table. {sentence}")
