"""A table with its columns recognised. Its cells are read as numbers or names when they are asked for."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from allocation.core.arrays import Floats, Indices, Mask
from allocation.core.wording import listing
from linemix.inputs.tables.findings import MOST_PROBLEMS, Findings, shown
from linemix.inputs.tables.grid import Grid, is_text
from linemix.inputs.tables.headings import Layout, in_per_cent, name_key, tidy
from linemix.inputs.tables.numbers import (
    STORED,
    UNCALCULATED,
    Readings,
    as_shown,
    is_sheet_error,
    matches,
    read_numbers,
)
from linemix.inputs.tables.percentages import are_per_cent
from linemix.inputs.tables.source import Source
from linemix.inputs.tables.spelling import is_misspelling

#: What a column of numbers holds. Money takes the file's unit, and cannot be a percentage.
Quantity = Literal["money", "ratio", "plain"]
_MANY_CELLS = 500_000
_MISSING = r"^(NA|N/A|n/a|NaN|nan|NULL|null|None|<NA>)$"


@dataclass(frozen=True, eq=False)
class Labels:
    """A column of names: each row's place among the distinct ones, or -1 where it is blank."""

    names: list[str]
    codes: Indices

    def values(self) -> list[str | None]:
        return [self.names[code] if code >= 0 else None for code in self.codes.tolist()]

    def where(self, test: Callable[[str], object]) -> Mask:
        return np.array([*(bool(test(name)) for name in self.names), False])[self.codes]

    def first_row(self, code: int) -> int:
        return int(np.argmax(self.codes == code))


@dataclass(eq=False)
class Table:
    """Columns are referred to by their place. ``fields`` has the place of each one that the layout knows."""

    source: Source
    layout: Layout
    grid: Grid
    findings: Findings
    fields: dict[str, int] = field(default_factory=dict)
    #: Columns that the plan filters on or ignores.
    spent: set[int] = field(default_factory=set)
    #: The field whose names stood in a second row of the header, and so are needed to point to a column.
    block_field: str | None = None
    _marks: set[str] = field(default_factory=set)
    _surveyed: bool = False
    _currencies: set[str] = field(default_factory=set)
    _labels: dict[int, Labels] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.grid.rows)

    @property
    def others(self) -> list[int]:
        """The named columns that are not fields: in a wide table, the lines."""
        taken = {*self.fields.values(), *self.spent}
        return [place for place, heading in enumerate(self.grid.headings) if heading and place not in taken]

    def heading(self, column: int) -> str:
        return self.grid.headings[column] or str(column + 1)

    def is_line(self, column: int) -> bool:
        return self.layout.is_line(self.heading(column))

    def columns_of(self, *names: str) -> list[int]:
        """The columns of those of the fields that it has."""
        return [self.fields[name] for name in names if name in self.fields]

    def row(self, index: int) -> int:
        return int(self.grid.rows[index])

    def cell(self, index: int, column: int) -> str:
        value = self.grid.columns[column][index].as_py()
        return "" if value is None else shown(as_shown(str(value)))

    def filled_cells(self, index: int) -> Iterator[str]:
        return (cell for column in range(len(self.grid.columns)) if (cell := self.cell(index, column)))

    def keep(self, rows: Mask) -> None:
        count = int(rows.sum())
        if count < len(rows):
            # Dropping the last rows, as is usual, needs no copy.
            chosen = None if rows[:count].all() else pa.array(rows)
            self.grid.columns = [c[:count] if chosen is None else c.filter(chosen) for c in self.grid.columns]
            self.grid.rows = self.grid.rows[rows]
            self.forget()

    def forget(self) -> None:
        """The grid has changed, so what was worked out from it no longer holds."""
        self._labels.clear()

    def require(self, *names: str) -> None:
        for name in names:
            if name not in self.fields:
                headings = [shown(heading) for heading in self.grid.headings if heading]
                free = [self.heading(place) for place in self.others]
                near = next((f"Did you mean '{shown(text)}'?" for text in free if is_misspelling(text, name)), "")
                self.findings.problem(
                    f"No column is headed '{name}'. The headings are {listing(headings, most=12)}. {near} "
                    f'Rename one, or map it in the plan: columns = {{ {name} = "your heading" }}.'.replace("  ", " ")
                )
        self.findings.settle()

    def problems(self, rows: Mask, column: int, sentence: Callable[[int], str]) -> None:
        """A problem for each of the rows, of which only the first few are put into words."""
        found = np.flatnonzero(rows)
        room = max(0, MOST_PROBLEMS - len(self.findings.problems))
        for index in found[:room].tolist():
            heading, block = self.heading(column), self.fields.get(self.block_field or "")
            if block is not None and column > block:
                heading = f"{heading} of {self.cell(index, block)}"
            self.findings.problem(sentence(index), self.row(index), heading)
        self.findings.unlisted += len(found[room:])

    def blanks(self, column: int) -> Mask:
        return np.asarray(pc.is_null(self.grid.columns[column], nan_is_null=True).to_numpy(), dtype=bool)

    def dashes(self, column: int) -> Mask:
        cells = self.grid.columns[column]
        return matches(cells, r"^[-−–—]+$") if is_text(cells) else np.zeros(len(self), dtype=bool)

    def note_unused(self) -> None:
        if self.others:
            self.findings.note(f"Did not use {self.headings(self.others)}.")

    def leave_remarks(self) -> None:
        """In a table whose columns are lines, one with words and no figures is not a line."""
        for column in self.others:
            cells = self.grid.columns[column]
            if not self.is_line(column) and is_text(cells):
                words = cells.drop_null()[:1000].to_pylist()
                figures = np.isfinite(self.peek(column)).any() or any(map(is_sheet_error, words))
                if not figures and (words or self.layout.lines):
                    self.spent.add(column)
                    self.findings.note(f"Did not use {shown(self.heading(column))}, which holds no figures.")

    def distinct(self, column: int) -> Labels:
        """The column's names, with spellings that differ only in case or spacing taken as one."""
        if column not in self._labels:
            text = pc.cast(self.grid.columns[column], pa.string()).combine_chunks()
            encoded = pc.dictionary_encode(text)
            codes = np.asarray(pc.fill_null(encoded.indices, -1), dtype=np.intp)
            names = encoded.dictionary.to_pylist()
            if not pc.all(pc.match_substring_regex(encoded.dictionary, r"^(0|[1-9]\d*)$")).as_py():
                names = [tidy(as_shown(name.removesuffix(f".0{STORED}"))) for name in names]
                first: dict[str, tuple[int, str]] = {}
                merged = [first.setdefault(name_key(name), (len(first), name))[0] for name in names]
                names, codes = [name for _, name in first.values()], np.array([*merged, -1], dtype=np.intp)[codes]
            self._labels[column] = Labels(names, codes)
        return self._labels[column]

    def whole_numbers(self, column: int) -> Indices | None:
        """The column as integers if it is nothing else, as years and event numbers mostly are."""
        cells = self.grid.columns[column]
        try:
            return None if cells.null_count else np.asarray(pc.cast(cells, pa.int64()).to_numpy(), dtype=np.intp)
        except pa.ArrowInvalid:
            return None

    def labels(self, column: int, *, required: bool = True) -> Labels:
        labels = self.distinct(column)
        self.problems(labels.where(is_sheet_error), column, lambda index: self._not_a_number(index, column))
        if required:
            self.problems(labels.codes < 0, column, lambda _: "The cell is blank. Fill it in, or delete the row.")
        return labels

    def numbers(self, column: int, quantity: Quantity = "plain", *, required: bool = True) -> Floats:
        """NaN stands for a blank, and for a cell that has been reported as a problem."""
        self._doubt_money(column, quantity)
        values = self._values(column, quantity, report=True)
        if not np.isfinite(values).all():
            blank = self.blanks(column)
            if not required and is_text(self.grid.columns[column]):
                blank = blank | matches(self.grid.columns[column], _MISSING)
            self.problems(np.isinf(values), column, lambda index: self._not_a_number(index, column))
            values = np.where(np.isfinite(values), values, np.nan)
            either = " or holds an error" if self.grid.hides_errors else ""
            if required:
                advice = f"The cell is blank{either}. Give a number: write 0 where there is none."
                self.problems(blank, column, lambda _: advice)
            if is_text(self.grid.columns[column]):
                readings = self._readings(column)
                unread = np.isnan(readings.point) & np.isnan(readings.comma) & ~blank
                self.problems(unread, column, lambda index: self._not_a_number(index, column))
        return values * self.source.unit if quantity == "money" and self.source.unit != 1 else values

    def matrix(self, columns: Sequence[int], quantities: Sequence[Quantity]) -> Floats:
        """The columns side by side. Clean ones are moved there, so that a large table is not held twice over."""
        matrix = np.empty((len(self), len(columns)), order="F")
        for place, (column, quantity) in enumerate(zip(columns, quantities, strict=True)):
            cells = self.grid.columns[column]
            self._doubt_money(column, quantity)
            if not is_text(cells) and not cells.null_count and self.source.unit == 1 and quantity != "ratio":
                np.concatenate([chunk.to_numpy() for chunk in cells.chunks], out=matrix[:, place])
                if np.isfinite(matrix[:, place]).all():
                    self.grid.columns[column] = pa.chunked_array([matrix[:, place]])
                    if (place + 1) % max(1, _MANY_CELLS // max(1, len(self))) == 0:
                        pa.default_memory_pool().release_unused()
                    continue
            matrix[:, place] = self.numbers(column, quantity)
        return matrix

    def peek(self, column: int) -> Floats:
        """The column's numbers as far as they can be read, with nothing reported."""
        return self._values(column, "plain", report=False)

    def doubtful_amounts(self, column: int) -> Mask:
        """The cells that have a value but are reported as problems, if they are read as money."""
        if not is_text(self.grid.columns[column]):
            return np.zeros(len(self), dtype=bool)
        readings = self._readings(column)
        if self.source.decimal:
            return readings.percent | np.isnan(readings.under(self.source.decimal))
        return readings.percent | (readings.two_ways & (self._decimal() is None))

    def _readings(self, column: int) -> Readings:
        readings = read_numbers(self.grid.columns[column].combine_chunks())
        self._marks |= readings.marks
        return readings

    def _values(self, column: int, quantity: Quantity, report: bool) -> Floats:
        cells = self.grid.columns[column]
        if not is_text(cells):
            values = np.asarray(cells.to_numpy(), dtype=np.float64)
            return self._by_heading(values, column) if quantity == "ratio" else values
        readings = self._readings(column)
        values = np.where(np.isnan(readings.point), readings.comma, readings.point)
        two_ways = readings.two_ways
        mark = self.source.decimal or (self._decimal() if two_ways.any() else None)
        if mark is not None:
            values = np.where(two_ways, readings.under(mark), values)
        if report:
            self._report(column, quantity, readings, mark)
        return self._by_heading(values, column, readings.percent) if quantity == "ratio" else values

    def _report(self, column: int, quantity: Quantity, readings: Readings, mark: str | None) -> None:
        def quoted(advice: str) -> Callable[[int], str]:
            return lambda index: f"'{self.cell(index, column)}' {advice}"

        if mark is None:
            self.problems(
                readings.two_ways,
                column,
                lambda index: (
                    f"'{self.cell(index, column)}' could be {readings.point[index]:.7g} or "
                    f'{readings.comma[index]:.7g}. Give the table\'s decimal mark in the plan: decimal = "." or ",".'
                ),
            )
        elif self.source.decimal:
            other = np.isnan(readings.under(mark)) & ~(np.isnan(readings.point) & np.isnan(readings.comma))
            self.problems(other, column, quoted(f'does not fit the plan\'s decimal = "{mark}". Correct one of them.'))
        elif mark == "." and not self._marks and (np.abs(readings.point) > np.abs(readings.comma)).any():
            self.findings.warn('Commas in numbers were read as thousands. If they are decimals, set decimal = ",".')
        if quantity == "money":
            self.problems(readings.percent, column, quoted("is a percentage, where an amount of money is needed."))
            self._currencies |= readings.currencies
            if len(self._currencies) > 1:
                self.findings.warn("Its amounts are marked with more than one currency, and were not converted.")
        if len(self._marks | set(self.grid.decimal or "")) > 1 and not self.source.decimal:
            self.findings.warn("Some numbers have a decimal point and some a decimal comma. Check that both are meant.")

    def _decimal(self) -> str | None:
        """The mark that the table's other numbers prove. Failing that, commas between cells imply a point."""
        if not self._surveyed:
            self._surveyed = True
            numeric = [place for name, place in self.fields.items() if name in self.layout.numbers]
            lines = [place for place in self.others if self.is_line(place)]
            for column in numeric + (lines if self.layout.lines or numeric else self.others):
                if is_text(self.grid.columns[column]):
                    self._readings(column)
        marks = self._marks | set(self.grid.decimal or "")
        if len(marks) == 1:
            return marks.pop()
        return "." if not marks and self.grid.delimiter in (",", " ") else None

    def _by_heading(self, values: Floats, column: int, signed: Mask | None = None) -> Floats:
        """A cell with a per cent sign or format of its own is a fraction already."""
        heading = self.heading(column)
        if not in_per_cent(heading):
            return values
        bare = np.isfinite(values) & (values != 0) & (True if signed is None else ~signed)
        term = next((name for name, place in self.fields.items() if place == column), None)
        if bare.any() and are_per_cent(values[bare], term, heading, self.findings):
            return np.where(bare, values / 100, values)
        return values

    def _doubt_money(self, column: int, quantity: Quantity) -> None:
        if quantity == "money" and in_per_cent(heading := self.heading(column)) and heading not in self.layout.lines:
            self.findings.warn(
                f"'{shown(heading)}' is headed as a percentage, but was read as amounts of money. "
                "Give amounts there, or take the % out of the heading."
            )

    def _not_a_number(self, index: int, column: int) -> str:
        cell = self.cell(index, column)
        if cell == UNCALCULATED:
            return f"The cell is {cell}. Open the workbook in Excel and save it."
        if is_sheet_error(cell):
            return f"The cell holds the spreadsheet error {cell}. Mend its formula."
        return f"'{cell}' is not a number. Write a figure such as 1200.5."

    def headings(self, columns: Iterable[int]) -> str:
        return listing([shown(self.heading(column)) for column in columns])
