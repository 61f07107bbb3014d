"""Scenario tables, wide or long, of losses, loss ratios or profits."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp

from allocation.core.arrays import Floats, Indices
from allocation.lines import Lines
from allocation.sources.weights import Years, doubts, every_year, has_gaps, loss_free_labels
from linemix.inputs.books.figures import expenses_within
from linemix.inputs.books.lines import LineTable
from linemix.inputs.books.rows import doubt_rows, row_labels, scenario_ids
from linemix.inputs.books.splits import leave_unused, refuse_repeats, warn_of_splits
from linemix.inputs.books.unread import doubt_titles
from linemix.inputs.books.vocabulary import adopt, unused
from linemix.inputs.books.weighting import at_weights, read_weights, year_weights
from linemix.inputs.tables.capacity import check_cells
from linemix.inputs.tables.findings import Findings
from linemix.inputs.tables.headings import ALIASES, Layout
from linemix.inputs.tables.numbers import looks_numeric
from linemix.inputs.tables.table import Quantity, Table
from linemix.inputs.tables.totals import check_total_column, drop_total_rows, drop_unlabelled_total, may_be_total

SCENARIOS = Layout(
    labels=("scenario", "line", "event"),
    numbers=("weight", "loss", "loss_ratio", "profit"),
    aliases={"weight": (*ALIASES["weight"], "period weight")},
)
#: Yearly totals are steady if their standard deviation is under this part of their mean.
_STEADY = 0.5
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
            factor, shift = -unit / terms.loss_discount, terms.economics.as_loss(terms.economics.income)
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
    if scenarios.values == "loss_ratios" and expenses_within(table, lines):
        expenses = lines.checked().economics.full_expense_ratio
        scenarios = replace(scenarios, cells=scenarios.cells - expenses[scenarios.lines])
    doubt_titles(table, as_profits=scenarios.values == "profits")
    count = scenarios.cells.shape[0]
    kind = scenarios.values.replace("_", " ")
    weighted = "" if scenarios.weights is None else ", with weights"
    table.findings.note(f"Read {count:,} scenarios of {kind} for {len(scenarios.lines):,} lines{weighted}.")
    return with_every_year(table, scenarios, years)


def wide_columns(table: Table) -> tuple[list[int], list[int], list[int]]:
    """The columns of a wide table: its lines, its totals, and what identifies a row."""
    layout, fields = table.layout, table.fields
    if any(name in fields for name in _VALUES) and "scenario" in fields and layout.lines and not table.others:
        table.require("line")
    for name in ("line", *_VALUES):
        fields.pop(name, None)
    ids = table.columns_of("scenario", "event")
    ids += [column for column in unused(table, "simulation", "year", "event") if column not in ids]
    if "event" in fields and len(table) and (table.peek(fields["event"]) % 1 > 0).any():
        # No event is numbered with decimals: this is a line, such as event cancellation.
        ids.remove(fields.pop("event"))
    ids = [column for column in ids if column in fields.values() or not (table.peek(column) % 1 > 0).any()]
    warn_of_splits(table, [column for column in table.others if column not in ids])
    table.leave_remarks()
    lines: list[int] = []
    totals: list[int] = []
    for column in table.others:
        heading = table.heading(column)
        if layout.is_line(heading):
            lines.append(column)
        elif layout.meaning(heading) == "scenario" and column not in ids:
            ids.append(column)
        elif column not in ids:
            (totals if may_be_total(heading) else lines).append(column)
    if table.grid.headings and not table.grid.headings[0]:
        ids.append(0)
    return lines, totals, ids


def _wide(table: Table, lines: LineTable, values: str) -> Scenarios:
    columns, totals, ids = wide_columns(table)
    matched = _match_header(table, lines, columns)
    amounts = list(matched.values())
    drop_total_rows(table, ids, amounts)
    drop_unlabelled_total(table, ids[0] if ids else None, amounts)
    labels = scenario_ids(table, ids)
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
            parts = parts_of_total(table, lines, column, matched)
            check_total_column(table, column, [cells[:, part] for part in parts])
    table.findings.settle()
    doubt_rows(table, cells, labels, weighted=weights is not None)
    return Scenarios(cells, np.array(list(matched), dtype=np.intp), weights, labels, values)


def _match_header(table: Table, lines: LineTable, columns: list[int]) -> dict[int, int]:
    headings = [table.heading(column) for column in columns]
    if not any(map(table.layout.is_line, headings)):
        down = table.distinct(0).names[:100] if table.grid.columns else []
        if any(table.layout.is_line(name) and not looks_numeric(name) for name in down):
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


def parts_of_total(table: Table, lines: LineTable, column: int, matched: dict[int, int]) -> list[int]:
    """The matrix's columns that a total stands for: a group's lines for ``Property total``, else all of them."""
    terms = lines.checked()
    words = table.heading(column).casefold().replace("subtotal", "").replace("total", "").strip(" _-:")
    members = next((mask for group, mask in terms.groups.items() if group.casefold() == words), None)
    return [place for place, line in enumerate(matched) if members is None or members[line]]


def _long(table: Table, lines: LineTable, stated: str | None) -> Scenarios:
    fields = table.fields
    if "event" in fields:
        table.findings.refuse("It has a column of events. Name it under [book] as events, not as scenarios.")
    adopt(table, "scenario", "simulation", "year")
    table.require("scenario")
    present = [name for name in _VALUES if name in fields]
    name = next((name for name in present if _VALUES[name] == stated), present[0])
    if stated is not None and name != "loss" and _VALUES[name] != stated:
        table.findings.refuse(f'Its figures are headed {table.heading(fields[name])}, but values = "{stated}".')
    values = stated or _VALUES[name]
    additive = [] if values == "loss_ratios" else [fields[name]]
    drop_total_rows(table, [fields["scenario"], fields["line"]], additive, lines.names)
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
    leave_unused(table)
    by_year = None if weights is None else year_weights(table, weights, rows, len(ids))
    return Scenarios(cells, present_lines, by_year, ids, values)


def with_every_year(table: Table, scenarios: Scenarios, years: int | None) -> Scenarios:
    """The weights checked, and any loss-free years added that the table leaves out."""
    count, ids = scenarios.cells.shape[0], scenarios.ids
    if scenarios.weights is None:
        if years is None:
            _doubt_gaps(table, scenarios)
        return scenarios if years in (None, count) else _with_loss_free_years(table, scenarios, years or 0, None)
    weights = pd.Series(scenarios.weights, index=ids, name=table.heading(table.fields["weight"]))
    # A filter makes gaps and leaves part of the probability, and neither says anything of loss-free years.
    gaps = ids is not None and has_gaps(weights.index) and weights.sum() < 1 and not table.source.filter
    with at_weights(table):
        if (gaps and years is None and _may_be_loss_free(scenarios)) or (ids is not None and (years or 0) > count):
            found = every_year(weights, years)
        elif np.ptp(scenarios.weights) == 0 and (table.source.filter or years == count):
            found = Years(years or count, None, [])
        else:
            called = "weight" if table.source.filter else str(weights.name)
            found = Years(years or count, weights / weights.sum(), doubts(scenarios.weights, called))
    for warning in found.warnings:
        table.findings.warn(warning)
    if found.count == count:
        # Once scaled, weights that earned a warning here earn no second one from the book.
        scaled = scenarios.weights / scenarios.weights.sum()
        return replace(scenarios, weights=scaled) if found.warnings else scenarios
    if years is None and found.weights is None:
        table.findings.warn(
            f"Its weights stand for {found.count:,} years, so the {found.count - count:,} with no row were taken as "
            f"loss-free. To confirm that, give years = {found.count}; if there are none, give years = {count}."
        )
    return _with_loss_free_years(table, scenarios, found.count, found.weights)


def _may_be_loss_free(scenarios: Scenarios) -> bool:
    """Losses that are much the same every year have no loss-free ones. Gaps in their numbers come of sampling."""
    totals = np.asarray(scenarios.cells.sum(axis=1))
    return scenarios.values != "profits" and bool(totals.std() > _STEADY * abs(totals.mean()))


def _doubt_gaps(table: Table, scenarios: Scenarios) -> None:
    ids = scenarios.ids
    if ids is not None and not table.source.filter and has_gaps(pd.Index(ids)):
        table.findings.warn(
            f"Its {len(ids):,} scenarios are numbered from {ids.min()} to {ids.max()}, with gaps. "
            "If those are loss-free years, count them with years under [book], or the losses are overstated."
        )


def _with_loss_free_years(
    table: Table, scenarios: Scenarios, years: int, weights: "pd.Series[float] | None"
) -> Scenarios:
    count, width = scenarios.cells.shape
    if years < count or scenarios.values == "profits" or scenarios.ids is None:
        table.findings.refuse(f"It has {count:,} scenarios, but the plan says years = {years}. Make them agree.")
    cells: Any
    if isinstance(scenarios.cells, sp.csr_array):
        check_cells(table.findings, years * 4, 8)
        cells = scenarios.cells.copy()
        cells.resize((years, width))
    else:
        # On Dask, the same calls add a block of zeros to the workers' own.
        check_cells(table.findings, (years if isinstance(scenarios.cells, np.ndarray) else years - count) * width, 8)
        cells = np.concatenate([scenarios.cells, np.zeros((years - count, width))])
    table.findings.note(f"Added {years - count:,} loss-free years, to make {years:,}.")
    ids = np.concatenate([scenarios.ids, loss_free_labels(scenarios.ids, years - count)])
    return replace(scenarios, cells=cells, ids=ids, weights=None if weights is None else np.asarray(weights, float))
