"""The lines table, and how other tables' names are matched to it."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
import pandas as pd

from allocation.core.arrays import Floats, Indices
from allocation.core.errors import InputError
from allocation.core.wording import figure, listing, suggestion
from allocation.lines import Lines, LineTerms
from linemix.inputs.books.files import placed
from linemix.inputs.books.namesakes import OPTIONAL, doubt_fixed_expenses, doubt_spellings, has_words, leave_namesakes
from linemix.inputs.tables.capacity import check_lines
from linemix.inputs.tables.findings import MOST_PROBLEMS, Findings, shown
from linemix.inputs.tables.headings import Layout, Names, heading_key
from linemix.inputs.tables.spelling import is_misspelling
from linemix.inputs.tables.table import Quantity, Table
from linemix.inputs.tables.totals import drop_total_rows, drop_unlabelled_total

_NUMBERS: dict[str, Quantity] = {
    "premium": "money",
    "expense_ratio": "ratio",
    "loss_discount": "ratio",
    "min_change": "ratio",
    "max_change": "ratio",
    "price_slope": "ratio",
    "min_viable": "money",
    "segment": "plain",
    "reserves": "money",
    "last_premium": "money",
    "fixed_expenses": "money",
    "loss_ratio": "ratio",
    "expected_loss": "money",
    "cv": "ratio",
    "sd": "money",
    "loss_multiplier": "plain",
}
#: Beyond these, a figure was surely meant as a percentage. Only a max_change may really be larger.
_PLAUSIBLE = {"expense_ratio": 1, "loss_ratio": 10, "loss_discount": 2, "min_change": 10, "max_change": 10}
LINES = Layout(labels=("line", "kind", "group", "new"), numbers=tuple(_NUMBERS))
#: The heading under which a starter plan has made-up premiums.
EXAMPLE_PREMIUM = "example_premium"
_A_COST = re.compile("expense|commission|brokerage|acquisition")
_MOMENTS = ("loss_ratio", "expected_loss", "cv", "sd")


@dataclass(frozen=True, eq=False)
class LineTable:
    table: Table
    names: list[str]
    columns: dict[str, Any]
    #: The lines that have losses in another table, and so need none in the one that is being read.
    elsewhere: frozenset[int] = frozenset()

    @property
    def terms(self) -> LineTerms:
        known = LineTerms.__annotations__
        return cast(LineTerms, {term: self.series(term) for term in self.columns if term in known})

    def terms_of(self, present: Iterable[object]) -> LineTerms:
        """The terms of the lines that are named, in the table's order."""
        kept = pd.Index(self.names).isin(list(present))
        return cast(LineTerms, {term: self.series(term)[kept] for term in self.terms})

    def series(self, term: str) -> "pd.Series[Any]":
        return pd.Series(self.columns.get(term, np.nan), index=self.names)

    def checked(self) -> Lines:
        with self.locating(self.table.findings):
            return Lines.build(self.names, self.terms)

    def leave_unused(self, used: Sequence[str], reason: str) -> None:
        if unused := [term for term in _MOMENTS if term in self.columns and term not in used]:
            self.table.findings.warn(f"Its {listing(unused)} had no effect, as {reason}.")

    @contextmanager
    def locating(self, elsewhere: Findings) -> Iterator[None]:
        """Put the book's complaint at the line's own row where it is about a term, and else at the other table."""
        try:
            yield
        except InputError as error:
            place = elsewhere.place
            if error.column in LINES.fields and error.line in self.names:
                column = self.table.fields.get(error.column or "")
                heading = None if column is None else self.table.heading(column)
                place = self.table.findings.where(self.table.row(self.names.index(error.line)), heading)
            with placed(place):
                raise

    def match(self, found: Sequence[str], findings: Findings, places: Sequence[tuple[int | None, str]]) -> Indices:
        """Each found name's place among the lines. ``places`` has the row and column at which each was found."""
        names = Names(self.names)
        matched = [names.find(name) for name in found]
        for name, place, (row, column) in zip(found, matched, places, strict=True):
            if place is None:
                hint = suggestion(name, self.names) if len(findings.problems) < MOST_PROBLEMS else ""
                remedy = "leave the column out with ignore" if row is None else "leave its rows out with filter"
                findings.problem(
                    f"'{shown(name)}' is not a line of {self.table.source}. {hint} Or {remedy} in the plan.",
                    row,
                    column,
                )
        return np.array([-1 if place is None else place for place in matched], dtype=np.intp)

    def match_rows(self, table: Table, column: int) -> Indices:
        """Each row's place among the lines, for a table that names them down a column."""
        labels = table.labels(column)
        first = np.zeros(len(labels.names) + 1, dtype=np.intp)
        first[labels.codes[::-1]] = table.grid.rows[::-1]
        places = [(row, table.heading(column)) for row in first[:-1].tolist()]
        return np.append(self.match(labels.names, table.findings, places), -1)[labels.codes]

    def match_columns(self, table: Table, columns: Sequence[int]) -> dict[int, int]:
        """Each line's column, in the lines' order, for a table that names them along its header."""
        headings = [table.heading(column) for column in columns]
        matched: dict[int, int] = {}
        places = self.match(headings, table.findings, [(None, heading) for heading in headings])
        for column, line in zip(columns, places.tolist(), strict=True):
            if line >= 0 and matched.setdefault(line, column) != column:
                table.findings.problem(f"{self.names[line]} has two columns. Keep one.", column=table.heading(column))
        return dict(sorted(matched.items()))

    def require_all(self, present: Any, findings: Findings, what: str) -> None:
        """A line with no losses would look like free money."""
        for line in np.setdiff1d(np.arange(len(self.names)), np.union1d(present, list(self.elsewhere))).tolist():
            findings.problem(
                f"It has no {what} for {self.names[line]}, which is on row {self.table.row(line)} of "
                f"{self.table.source}. Add the line here, or take it out there."
            )


def read_lines(table: Table, *, needs_premium: bool, blanks_allowed: bool = False) -> LineTable:
    """With ``blanks_allowed``, a blank premium is NaN, for the caller to have filled in."""
    _name_first_column(table)
    leave_namesakes(table)
    _check_other_columns(table)
    table.require("line", *(["premium"] if needs_premium else []))
    fields = table.fields
    amounts = table.columns_of("premium", "reserves", "expected_loss")[:1]
    drop_total_rows(table, table.columns_of("line", "group"), amounts)
    if amounts:
        drop_unlabelled_total(table, fields["line"], amounts)
    check_lines(table.findings, len(table))
    labels = table.labels(fields["line"])
    repeated = pd.Index(labels.codes).duplicated() & (labels.codes >= 0)
    table.problems(
        repeated,
        fields["line"],
        lambda index: (
            f"{table.cell(index, fields['line'])} is already on row "
            f"{table.row(labels.first_row(labels.codes[index]))}. Give each line one row, and a name of its own."
        ),
    )
    columns: dict[str, Any] = {
        name: table.labels(fields[name], required=False).values() for name in ("kind", "group", "new") if name in fields
    }
    underwriting = np.array(
        [(kind or "u").casefold().startswith("u") for kind in columns.get("kind", [None] * len(table))]
    )
    for term in filter(fields.__contains__, _NUMBERS):
        if term == "segment" and has_words(table, fields[term]):
            columns[term] = table.labels(fields[term], required=False).values()
            continue
        columns[term] = table.numbers(fields[term], _NUMBERS[term], required=False)
        may_be_blank = blanks_allowed and term == "premium"
        _check_term(table, term, columns[term], underwriting & (not may_be_blank))
    table.findings.settle()
    if "group" in columns:
        _doubt_blank_groups(table, labels.names, columns["group"], underwriting)
    table.findings.note(
        f"Read {len(table):,} {'line' if len(table) == 1 else 'lines'}, with {listing(columns, 20) or 'no terms'}."
    )
    if "premium" in fields and heading_key(table.heading(fields["premium"])) == heading_key(EXAMPLE_PREMIUM):
        table.findings.warn(
            f"Its figures are still the starter plan's made-up ones. Enter your own, and change the heading "
            f"{EXAMPLE_PREMIUM} to premium."
        )
    if "fixed_expenses" in columns:
        doubt_fixed_expenses(table, columns)
    elif "expense_ratio" not in columns:
        table.findings.note("It has no expense_ratio, so there are no expenses.")
    return LineTable(table, labels.names, columns)


def _name_first_column(table: Table) -> None:
    """pandas writes the lines of an index under no heading."""
    if "line" not in table.fields and not table.grid.headings[0] and table.whole_numbers(0) is None:
        table.fields["line"] = 0


def _doubt_blank_groups(table: Table, names: list[str], groups: list[str | None], underwriting: Any) -> None:
    """A line may be meant to have no group, so nothing is filled in. But it would escape its group's limits."""
    blank = [name for name, group, written in zip(names, groups, underwriting, strict=True) if written and not group]
    if blank and any(group and written for group, written in zip(groups, underwriting, strict=True)):
        table.findings.warn(
            f"The group is blank for {listing(blank)}, which no limit on a group will count. If a group holds for the "
            "rows below it, as in a pivot table, write it on each. Otherwise give such lines a group, such as Other."
        )


def _check_other_columns(table: Table) -> None:
    """A misspelt term would silently take its default."""
    absent = [term for term in LINES.fields if term not in table.fields and term not in OPTIONAL]
    unused = []
    for column in table.others:
        heading = table.heading(column)
        if near := [term for term in absent if is_misspelling(heading, term)]:
            table.findings.problem(
                f"'{shown(heading)}' is not a heading that is known. Did you mean '{near[0]}'? "
                f'If it is something else, leave it out with ignore = ["{shown(heading)}"] in the plan.',
                column=heading,
            )
        else:
            unused.append(column)
    table.findings.settle()
    doubt_spellings(table, unused)
    figures = [column for column in unused if np.isfinite(table.peek(column)).any()]
    costs = [column for column in figures if _A_COST.search(heading_key(table.heading(column)))]
    if costs and "expense_ratio" not in table.fields:
        table.findings.warn(
            f"The figures under {table.headings(costs)} were not used, and so not read as expenses. Add up "
            "commission and other expenses, as a percentage of premium, in one column headed Expense ratio."
        )
    if others := [column for column in figures if column not in costs or "expense_ratio" in table.fields]:
        table.findings.warn(
            f"The figures under {table.headings(others)} were not used. Head such a column with a line's term, such "
            "as loss_ratio, or list it under ignore in the plan."
        )
    if remarks := [column for column in unused if column not in figures]:
        table.findings.note(f"Did not use {table.headings(remarks)}.")


def _check_term(table: Table, term: str, values: Floats, underwriting: Any) -> None:
    column = table.fields[term]
    blank = table.blanks(column) & underwriting
    if table.grid.hides_errors and blank.any():
        table.findings.warn(
            f"The column {table.heading(column)} has blanks. In this format an error such as #N/A also reads as "
            "blank: save the workbook as xlsx to have errors caught."
        )
    if term == "premium":
        table.problems(blank, column, lambda _: "The premium is blank. Give one for each underwriting line.")
        table.problems(
            values < 0, column, lambda index: f"The premium is {figure(values[index])}. It must be 0 or more."
        )
    elif term == "expense_ratio" and (missing := np.isnan(values) & underwriting).any():
        names = [table.cell(index, table.fields["line"]) for index in np.flatnonzero(missing)[:50]]
        table.findings.warn(f"The expense_ratio is blank for {listing(names)}, and was taken as 0.")
    if term in _PLAUSIBLE:
        doubtful = (np.abs(values) > _PLAUSIBLE[term]) | ((values < -1) & term.endswith("change"))

        def question(index: int) -> str:
            value = values[index]
            return (
                f"The {term} is {figure(value)}. Did you mean {figure(value)}%? Write that, or {figure(value / 100)}."
            )

        if term != "max_change":
            table.problems(doubtful, column, question)
        elif doubtful.any():
            table.findings.warn(question(int(np.argmax(doubtful))))
    if term == "loss_discount" and (values < 0.3).any():
        table.findings.warn(
            f"A loss_discount of {figure(np.nanmin(values))} leaves little of the losses. It is what they are "
            "multiplied by: for 4% off, write 0.96."
        )
    if term == "min_change" and (values >= 0.5).sum() > max(1, len(values) / 2):
        table.findings.warn(
            f"A min_change of {figure(np.nanmax(values))} makes a line grow by that much. It is a change: for at least "
            "80% of today, write -20%."
        )
    if term == "cv" and (values > 5).any():
        table.findings.warn(f"A cv of {figure(np.nanmax(values))} is very high. Write 15% as 0.15.")
