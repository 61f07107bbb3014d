"""What tables of rates and of curves share: their line and peril, and losses down one column or in several."""

import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from allocation.core.errors import InputError
from allocation.core.wording import listing, suggestion
from allocation.scenarios.events import UNNAMED
from allocation.sources.models.base import RowError
from allocation.sources.models.tables import ModelTable
from linemix.inputs.books.lines import LineTable
from linemix.inputs.books.risk_columns import RISK_ALIASES
from linemix.inputs.books.splits import WHOLE
from linemix.inputs.books.unread import doubt_units
from linemix.inputs.settings.sections import ModelFile
from linemix.inputs.sources.base import Reading, Survey
from linemix.inputs.tables.findings import shown
from linemix.inputs.tables.grid import is_text
from linemix.inputs.tables.headings import ALIASES, Layout, Names, name_key
from linemix.inputs.tables.reader import read_table
from linemix.inputs.tables.table import Table
from linemix.inputs.tables.totals import is_total, may_be_total

_STATISTIC = re.compile(
    r"(aal|ael|mean|median|average|avg|min(imum)?|max(imum)?|largest|smallest|count|number of|check(sum)?|std?|sd"
    r"|cv|cov|stdev|standard deviation|coefficient of variation|pure premium)( [a-z ]+)?:?"
)
#: In these tables, a name is an event's.
LABELS = {
    "line": (*(alias for alias in ALIASES["line"] if alias != "name"), "summary id"),
    "peril": RISK_ALIASES["peril"],
}


@dataclass(frozen=True, eq=False)
class ReadTable:
    """A table as the library takes it, beside the file's, whose rows it keeps. ``columns`` matches the two."""

    source: ModelTable
    table: Table
    columns: dict[str, int]
    #: The lines that it names, each with its losses by row.
    losses: dict[str, Any]

    def placed(self, error: RowError) -> InputError:
        column = self.columns.get(error.column or "")
        heading = None if column is None else self.table.heading(column)
        return InputError(f"{self.table.findings.where(self.table.row(error.row), heading)}: {error.sentence}")


class ModelReader(ABC):
    #: Its key under ``[book]``, and its sheet in a workbook.
    key: ClassVar[str]
    about: ClassVar[str]
    kind: ClassVar[type[ModelTable]]
    layout: ClassVar[Layout]

    @abstractmethod
    def select(self, table: Table) -> None:
        """Refuse a table of the wrong kind, and keep the rows that are to be read."""

    @abstractmethod
    def figures(self, table: Table) -> dict[str, Any]:
        """The columns that are its own, under the library's names."""

    @abstractmethod
    def has_its_headings(self, table: Table) -> bool: ...

    @abstractmethod
    def means(self, read: ReadTable) -> dict[str, float]:
        """Each line's expected loss in a year."""

    def read(self, reading: Reading, spec: ModelFile) -> ReadTable:
        lines, files = reading.required_lines, reading.files
        layout = self.layout.with_lines(lines.names)
        if spec.line is not None:
            layout = replace(layout, labels=[label for label in layout.labels if label != "line"])
        table = files.table(files.source(spec, layout), layout, (self.key.replace("_", " "), self.key))
        doubt_units(table, files)
        self.select(table)
        return self._read(table, lines, spec.line, spec.peril)

    def _read(self, table: Table, lines: LineTable, line: str | None, peril: str | None) -> ReadTable:
        cells, columns = self.figures(table), dict(table.fields)
        if "peril" in table.fields:
            if peril is not None:
                table.findings.refuse(
                    "It has a column of perils, so leave out 'peril' in the plan, or ignore the column."
                )
            cells["peril"] = _perils(table)
        if line is None and "line" not in table.fields and any(map(table.is_line, table.others)):
            matched = _wide_columns(table, lines)
            columns |= {lines.names[place]: column for place, column in matched.items()}
            losses = {lines.names[at]: table.numbers(column, "money", required=False) for at, column in matched.items()}
            cells |= losses
        else:
            places = _places(table, lines, line)
            loss = cells["loss"] = table.numbers(table.fields["loss"], "money")
            table.findings.settle()
            cells["line"] = pd.Categorical.from_codes(places, pd.Index(lines.names))
            losses = {lines.names[place]: np.where(places == place, loss, 0) for place in np.unique(places).tolist()}
        table.findings.settle()
        source = self.kind(pd.DataFrame(cells), peril=peril, name=str(table.source))
        return ReadTable(source, table, columns, losses)

    def recognise(self, table: Table) -> Survey | None:
        if "premium" in table.fields or not self.has_its_headings(table):
            return None
        table = read_table(table.source, self.layout)
        self.select(table)
        if "line" in table.fields:
            names = [name for name in table.distinct(table.fields["line"]).names if not is_total(name)]
        elif "loss" in table.fields:
            names = []
        else:
            table.leave_remarks()
            names = [table.heading(column) for column in table.others if not may_be_total(table.heading(column))]
        table.layout = table.layout.with_lines(names)
        read = self._read(table, LineTable(table, names or [""], {}), None, None)
        try:
            return Survey(self.key, table.source, names, self.means(read), settings=self.settings(read))
        except RowError as error:
            raise read.placed(error) from None

    def settings(self, read: ReadTable) -> dict[str, Any]:
        """What else a starter plan must know of the table."""
        return {}


def _perils(table: Table) -> Any:
    column = table.fields["peril"]
    labels = table.labels(column, required=False)
    if len(labels.names) > 1 and (
        whole := next((name for name in labels.names if _is_whole(name, labels.names)), None)
    ):
        others = [f'"{shown(name)}"' for name in labels.names if name != whole]
        table.findings.refuse(
            f"The peril '{shown(whole)}' stands beside the others, and would count their losses twice. Choose in the "
            f'plan: filter = {{ "{shown(table.heading(column))}" = [{", ".join(others[:6])}] }}.',
            table.row(labels.first_row(labels.names.index(whole))),
            table.heading(column),
        )
    return np.array([*labels.names, UNNAMED], dtype=object)[labels.codes]


def _is_whole(peril: str, perils: list[str]) -> bool:
    """Such as All, or WS+EQ beside WS and EQ."""
    parts = [name_key(part) for part in re.split(r"[+&/,]| and ", peril)]
    return bool(WHOLE.fullmatch(peril)) or (len(parts) > 1 and set(parts) <= set(map(name_key, perils)))


def drop_statistics(table: Table, column: int) -> None:
    """Rows such as Average or AAL under a table, known by the word in a column of ids, dates or return periods."""
    if is_text(table.grid.columns[column]):
        labels = table.distinct(column)
        # Among storms' names, Max is one more.
        numbered = labels.where(lambda name: any(map(str.isdecimal, name))).mean() > 0.5
        rows = labels.where(lambda name: _STATISTIC.fullmatch(name_key(name)) and (numbered or name_key(name) != "max"))
        if rows.any() and not rows.all():
            names = [shown(labels.names[code]) for code in np.unique(labels.codes[rows])]
            table.findings.note(f"Left out the rows for {listing(names)}, as summaries of the others.")
            table.keep(~rows)


def _wide_columns(table: Table, lines: LineTable) -> dict[int, int]:
    table.leave_remarks()
    totals = [column for column in table.others if may_be_total(table.heading(column)) and not table.is_line(column)]
    if left := totals + table.columns_of("loss"):
        table.findings.note(f"Did not use {table.headings(left)}, since each line has a column of its own.")
        table.spent.update(left)
    matched = lines.match_columns(table, table.others)
    table.spent.update(matched.values())
    return matched


def _places(table: Table, lines: LineTable, line: str | None) -> Any:
    """Each row's line."""
    if "line" in table.fields:
        table.require("loss")
        return lines.match_rows(table, table.fields["line"])
    place = named_line(table, lines.names, line)
    own = [column for column in table.others if table.layout.names.find(table.heading(column)) == place]
    if own:
        table.spent.update(table.columns_of("loss"))
        table.fields["loss"] = own[0]
    table.require("loss")
    by_line = Layout(labels=("line",), aliases=LABELS)
    for column in (column for column in table.others if by_line.meaning(table.heading(column))):
        if len(names := table.distinct(column).names) > 1:
            table.findings.refuse(
                f"The plan gives it all to {lines.names[place]}, but {table.headings([column])} sorts its rows into "
                f"{listing(map(shown, names), 4)}. Leave out 'line' if those are the lines; or pick some with filter; "
                "or, to add them all up, list the column under ignore."
            )
    return np.full(len(table), place)


def named_line(table: Table, names: Sequence[str], line: str | None) -> int:
    """The line that the plan names for a table, or else the book's only one."""
    if line is None:
        if len(names) > 1:
            table.findings.refuse(
                "It does not say whose losses these are. Add a column headed line, or give the table the option "
                f'line = "{shown(names[0])}" in the plan. In a workbook that is a setting, such as event_rates.line.'
            )
        return 0
    if (place := Names(names).find(line)) is None:
        table.findings.refuse(f"The plan gives it to '{shown(line)}', which is not a line. {suggestion(line, names)}")
    return place
