"""Scenario tables, wide or long, of losses, loss ratios or profits."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp

from allocation.arrays import Floats, Indices
from allocation.lines import Lines
from allocation.wording import figure
from linemix.plan.lines import LineTable
from linemix.tables.capacity import check_cells
from linemix.tables.findings import Findings, shown
from linemix.tables.headings import Layout
from linemix.tables.numbers import looks_numeric
from linemix.tables.table import Quantity, Table
from linemix.tables.tidying import is_index
from linemix.tables.totals import check_total_column, drop_total_rows, drop_unlabelled_total, may_be_total

SCENARIOS = Layout(labels=("scenario", "line", "event"), numbers=("weight", "loss", "loss_ratio", "profit"))
SHEETS = ("losses", "scenarios")
_VALUES = {"loss": "losses", "loss_ratio": "loss_ratios", "profit": "profits"}


@dataclass(frozen=True, eq=False)
class Scenarios:
    """``cells`` has a column for each of ``lines``, which are places in the lines table. ``ids`` label its rows."""

    cells: Any
    lines: Indices
    weights: Floats | None = None
    ids: Any = None
    values: str = "losses"

    def dense(self, findings: Findings) -> Floats:
        if isinstance(self.cells, np.ndarray):
            return self.cells
        check_cells(findings, self.cells.shape[0] * self.cells.shape[1], 8)
        return np.asarray(self.cells.toarray())

    def conversion(self, terms: Lines, unit: float) -> tuple[Floats, Floats]:
        """The factor and shift that turn each column into losses. Reserves and assets are always in money."""
        factor, shift = np.full(len(terms), unit), np.zeros(len(terms))
        if self.values == "loss_ratios":
            factor = np.where(terms.underwriting, terms.premium, unit)
        elif self.values == "profits":
            factor, shift = -unit / terms.loss_discount, (1 - terms.expense_ratio) * terms.premium / terms.loss_discount
        return factor[self.lines], shift[self.lines]

    def as_losses(self, terms: Lines, unit: float = 1.0) -> "Scenarios":
        """For cells held in memory as our own, which can be changed in place."""
        if self.values == "losses" and unit == 1:
            return self
        factor, shift = self.conversion(terms, unit)
        cells = self.cells
        cells *= factor
        cells += shift
        return replace(self, cells=cells, values="losses")


def is_long(table: Table) -> bool:
    return "line" in table.fields and any(name in table.fields for name in _VALUES)


def read_scenarios(table: Table, lines: LineTable, values: str | None, years: int | None) -> Scenarios:
    """``years`` is the plan's count, which lets a table leave its loss-free years out."""
    scenarios = _long(table, lines, values) if is_long(table) else _wide(table, lines, values or "losses")
    count = scenarios.cells.shape[0]
    kind = scenarios.values.replace("_", " ")
    weighted = "" if scenarios.weights is None else ", with weights"
    table.findings.note(f"Read {count:,} scenarios of {kind} for {len(scenarios.lines):,} lines{weighted}.")
    if years is None:
        _doubt_gaps(table, scenarios)
    elif years != count:
        scenarios = _with_loss_free_years(table, scenarios, years)
    return scenarios


def wide_columns(table: Table) -> tuple[list[int], list[int], list[int]]:
    """The columns of a wide table: its lines, its totals, and what identifies a row."""
    layout, fields = table.layout, table.fields
    if any(name in fields for name in _VALUES) and "scenario" in fields and layout.lines and not table.others:
        table.require("line")
    for name in ("line", "event", *_VALUES):
        fields.pop(name, None)
    table.leave_remarks()
    ids = [fields["scenario"]] if "scenario" in fields else []
    lines: list[int] = []
    totals: list[int] = []
    for column in table.others:
        heading = table.heading(column)
        if layout.names.find(heading) is not None:
            lines.append(column)
        else:
            (ids if layout.meaning(heading) == "scenario" else totals if may_be_total(heading) else lines).append(
                column
            )
    if table.grid.headings and not table.grid.headings[0]:
        ids.append(0)
    return lines, totals, ids


def _wide(table: Table, lines: LineTable, values: str) -> Scenarios:
    columns, totals, ids = wide_columns(table)
    matched = _match_header(table, lines, columns)
    amounts = list(matched.values())
    drop_total_rows(table, ids, amounts)
    drop_unlabelled_total(table, ids[0] if ids else None, amounts)
    labels = _ids(table, ids)
    underwriting = lines.checked().underwriting
    quantities: list[Quantity] = [
        "ratio" if values == "loss_ratios" and underwriting[line] else "money" for line in matched
    ]
    cells = table.matrix(amounts, quantities)
    weights = read_weights(table)
    for column in totals:
        if values == "loss_ratios":
            table.findings.note(f"Dropped the column {table.heading(column)}, as loss ratios do not add up.")
        else:
            check_total_column(table, column, [cells[:, part] for part in _parts(table, lines, column, matched)])
    table.findings.settle()
    return Scenarios(cells, np.array(list(matched), dtype=np.intp), weights, labels, values)


def _match_header(table: Table, lines: LineTable, columns: list[int]) -> dict[int, int]:
    headings = [table.heading(column) for column in columns]
    if not any(table.layout.names.find(heading) is not None for heading in headings):
        down = table.distinct(0).names[:100] if table.grid.columns else []
        if any(table.layout.names.find(name) is not None and not looks_numeric(name) for name in down):
            table.findings.refuse(
                "The lines run down its first column. Transpose it, so that each line has a column; or head its "
                "columns scenario, line and loss."
            )
        if all(map(looks_numeric, headings)):
            table.findings.refuse(
                f"Its first row holds no line of {lines.table.source}. Head each column with its line, "
                "or list them in the plan as names = [...]."
            )
    matched = lines.match_columns(table, columns)
    if not matched:
        table.findings.settle()
    return matched


def _parts(table: Table, lines: LineTable, column: int, matched: dict[int, int]) -> list[int]:
    """The matrix's columns that a total stands for: a group's lines for ``Property total``, else all of them."""
    terms = lines.checked()
    words = table.heading(column).casefold().replace("subtotal", "").replace("total", "").strip(" _-:")
    members = next((mask for group, mask in terms.groups.items() if group.casefold() == words), None)
    return [place for place, line in enumerate(matched) if members is None or members[line]]


def _ids(table: Table, columns: list[int]) -> Any:
    """The rows' labels. A word among numbers marks a summary, such as a mean, that must not pass for a scenario."""
    if not columns:
        return None
    column = columns[0]
    if 0 in columns and not table.grid.headings[0] and table.whole_numbers(0) is None and not is_index(table, 0):
        table.findings.problem("It has no heading, and is not an index. Name its line, or delete it.", column="1")
    ids: Any = table.whole_numbers(column)
    if ids is None:
        labels = table.labels(column, required=False)
        numeric = labels.where(looks_numeric)
        if 2 * numeric.sum() > len(table):
            table.problems(
                ~numeric,
                column,
                lambda index: (
                    f"The row is labelled '{table.cell(index, column)}' where the others are numbered, "
                    "so it may not be a scenario. Delete the row, or number it."
                ),
            )
        ids = np.array(labels.values(), dtype=object)
    if len(columns) == 1 and not pd.Index(ids).is_unique:
        index = int(np.argmax(pd.Index(ids).duplicated()))
        table.findings.warn(
            f"'{shown(ids[index])}' repeats in the column {table.heading(column)}, on row {table.row(index)}. Each row "
            "was read as a whole year. If the rows are single events, give the table as events instead."
        )
    # pandas numbers its rows from 0, which says nothing about which years they are.
    return ids if table.grid.headings[column] else None


def read_weights(table: Table) -> Floats | None:
    if (column := table.fields.get("weight")) is None:
        return None
    weights = table.numbers(column)
    table.problems(weights < 0, column, lambda index: f"The weight is {figure(weights[index])}. It must be 0 or more.")
    if (weights == 0).all():
        table.findings.problem("The weights are all 0. Give some, or delete the column.", column=table.heading(column))
    total = float(weights.sum())
    if 0.5 < total < 0.999:
        table.findings.warn(
            f"The weights add up to {figure(total)}, and were scaled up to 1. If the rest is the chance of no loss, "
            "add a row of zeros with that weight."
        )
    return weights


def row_labels(table: Table, column: int) -> Any:
    """A column of years or events: as integers where that is all they are, and else as names."""
    if (numbers := table.whole_numbers(column)) is not None:
        return numbers
    labels = table.labels(column)
    names = labels.names
    if all(name.removesuffix(".0").isdecimal() and len(name) < 19 for name in names):
        return np.array([*(int(name.removesuffix(".0")) for name in names), -1])[labels.codes]
    return np.array([*names, ""], dtype=object)[labels.codes]


def _long(table: Table, lines: LineTable, stated: str | None) -> Scenarios:
    fields = table.fields
    if "event" in fields:
        table.findings.refuse("It has a column of events. Name it under [book] as events, not as scenarios.")
    table.require("scenario")
    present = [name for name in _VALUES if name in fields]
    name = next((name for name in present if _VALUES[name] == stated), present[0])
    if stated is not None and name != "loss" and _VALUES[name] != stated:
        table.findings.refuse(f'Its figures are headed {table.heading(fields[name])}, but values = "{stated}".')
    values = stated or _VALUES[name]
    drop_total_rows(
        table, [fields["scenario"], fields["line"]], [] if values == "loss_ratios" else [fields[name]], lines.names
    )
    rows, ids = pd.factorize(row_labels(table, fields["scenario"]), sort=True)
    places = lines.match_rows(table, fields["line"])
    amounts = table.numbers(fields[name], "ratio" if values == "loss_ratios" else "money")
    weights = read_weights(table)
    table.findings.settle()
    refuse_repeats(table, rows * len(lines.names) + places, "scenario")
    present_lines, columns = np.unique(places, return_inverse=True)
    shape = len(ids), len(present_lines)
    if absent := shape[0] * shape[1] - len(table):
        if values == "profits":
            table.findings.refuse(
                f"{absent:,} pairs of a scenario and a line have no row. A profit is needed for each."
            )
        table.findings.warn(f"{absent:,} pairs of a scenario and a line have no row, and were taken as no loss.")
    cells: Any = sp.csr_array((amounts, (rows, columns)), shape=shape)
    if 3 * len(table) >= shape[0] * shape[1] or values != "losses":
        check_cells(table.findings, shape[0] * shape[1], 8)
        cells = cells.toarray()
    table.note_unused()
    return Scenarios(cells, present_lines, one_each(table, "weight", weights, rows, len(ids)), ids, values)


def refuse_repeats(table: Table, keys: Indices, period: str) -> None:
    """Each line has one row in each scenario or year."""
    if (repeated := pd.Index(keys).duplicated()).any():
        line, when = table.fields["line"], table.fields[period]
        table.problems(
            repeated,
            line,
            lambda index: (
                f"{table.cell(index, line)} in {table.cell(index, when)} is already on row "
                f"{table.row(int(np.argmax(keys == keys[index])))}. Give one row for each line and {period}; "
                "if the file holds several companies or runs, pick one with filter in the plan."
            ),
        )
        table.findings.settle()


def one_each(table: Table, name: str, values: Floats | None, rows: Indices, count: int) -> Floats | None:
    """A figure that belongs to a year, from a table that repeats it on each of the year's rows."""
    if values is None:
        return None
    each = np.zeros(count)
    each[rows[::-1]] = values[::-1]
    table.problems(
        each[rows] != values,
        table.fields[name],
        lambda index: (
            f"The weight is {figure(values[index])} here, and {figure(each[rows[index]])} on another row "
            "of the same year. Give a year one weight."
        ),
    )
    table.findings.settle()
    return each


def _doubt_gaps(table: Table, scenarios: Scenarios) -> None:
    ids = scenarios.ids
    numbered = ids is not None and ids.dtype.kind == "i"
    if numbered and scenarios.weights is None and not table.source.filter and len(ids) <= np.ptp(ids):
        table.findings.warn(
            f"Its {len(ids):,} scenarios are numbered from {ids.min()} to {ids.max()}, with gaps. "
            "If those are loss-free years, count them with years under [book], or the losses are overstated."
        )


def _with_loss_free_years(table: Table, scenarios: Scenarios, years: int) -> Scenarios:
    count, width = scenarios.cells.shape
    if years < count or scenarios.weights is not None or scenarios.values == "profits" or scenarios.ids is None:
        table.findings.refuse(f"It has {count:,} scenarios, but the plan says years = {years}. Make them agree.")
    check_cells(table.findings, years * (4 if sp.issparse(scenarios.cells) else width), 8)
    cells: Any
    if isinstance(scenarios.cells, sp.csr_array):
        cells = scenarios.cells.copy()
        cells.resize((years, width))
    else:
        cells = np.zeros((years, width))
        cells[:count] = scenarios.cells
    table.findings.note(f"Added {years - count:,} loss-free years, to make the plan's {years:,}.")
    ids = scenarios.ids
    numbered = ids.dtype.kind == "i" and 1 <= ids.min() <= ids.max() <= years
    rest = np.setdiff1d(np.arange(1, years + 1), ids) if numbered else [f"loss-free {n}" for n in range(years - count)]
    return replace(
        scenarios, cells=cells, ids=np.concatenate([ids, np.array(rest, dtype=ids.dtype if numbered else object)])
    )
