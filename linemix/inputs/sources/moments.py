"""Books from a correlation or covariance matrix."""

from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from allocation.book import Book
from allocation.core.arrays import Floats
from allocation.core.wording import figure
from linemix.inputs.books.lines import LineTable
from linemix.inputs.sources.base import EXAMPLE_LOSS_RATIO, Reading, SourceReader, Survey
from linemix.inputs.tables.headings import Layout, name_key
from linemix.inputs.tables.table import Table
from linemix.inputs.tables.totals import drop_total_rows, is_total

SQUARE = Layout(labels=("line",))


class CovarianceReader(SourceReader):
    key = "covariance"
    other_sheets = ("covariances",)
    about = "The lines table gives each line's loss_ratio."
    options = ("repair", "simulate")
    line_columns: ClassVar[dict[str, float]] = {"loss_ratio": EXAMPLE_LOSS_RATIO}

    def read(self, reading: Reading) -> Book:
        lines = reading.required_lines
        table = reading.table(self.key, SQUARE.with_lines(lines.names), *self.other_sheets)
        lines.checked()
        # A line with events needs no yearly losses. If it has any, the matrix must have it too.
        unstated = (lines.series("loss_ratio").isna() & lines.series("expected_loss").isna()).to_numpy()
        absent = unstated & np.isin(np.arange(len(unstated)), list(lines.elsewhere))
        lines = replace(lines, elsewhere=frozenset(np.flatnonzero(absent).tolist()))
        square = pd.DataFrame(_square(table, lines, self.key), index=lines.names, columns=lines.names)
        mean, names = expected_losses(lines), np.array(lines.names)[~absent].tolist()
        given = {self.key: square.loc[names, names], **{key: each[names] for key, each in self._spreads(lines).items()}}
        with lines.locating(table.findings):
            return Book.from_moments(mean[names], repair=reading.options.repair, **given, **lines.terms_of(names))

    def _spreads(self, lines: LineTable) -> dict[str, Any]:
        lines.leave_unused(("loss_ratio", "expected_loss"), "the covariances state each line's spread")
        return {}

    def recognise(self, table: Table) -> Survey | None:
        names = table.grid.headings[1:]
        if len(names) != len(table) or set(map(name_key, names)) != set(map(name_key, table.distinct(0).names)):
            return None
        largest = max(np.nanmax(np.abs(table.peek(column)), initial=0) for column in range(1, len(names) + 1))
        return Survey("correlation" if largest <= 1 else "covariance", table.source, names)


class CorrelationReader(CovarianceReader):
    key = "correlation"
    other_sheets = ("correlations",)
    about = "The lines table gives each line's loss_ratio and cv."
    line_columns: ClassVar[dict[str, float]] = {"loss_ratio": EXAMPLE_LOSS_RATIO, "cv": 0.1}

    def _spreads(self, lines: LineTable) -> dict[str, Any]:
        return {term: lines.series(term) for term in ("sd", "cv")}


def expected_losses(lines: LineTable) -> "pd.Series[float]":
    """From each line's loss ratio or expected loss. It is NaN for a line that has neither, and has events."""
    table, terms = lines.table, lines.checked()
    premium, underwriting = terms.premium, terms.underwriting
    ratio, stated = lines.series("loss_ratio").to_numpy(), lines.series("expected_loss").to_numpy()
    if not {"loss_ratio", "expected_loss"} & table.fields.keys():
        table.require("loss_ratio")
    column = table.fields.get("loss_ratio", table.fields.get("expected_loss", 0))
    implied = np.where(underwriting, ratio * premium, np.nan)
    table.problems(
        np.isnan(implied) & np.isnan(stated) & ~np.isin(np.arange(len(stated)), list(lines.elsewhere)),
        column,
        lambda index: (
            "Give the line a loss_ratio or an expected_loss."
            if underwriting[index]
            else "Reserves and assets have no premium. Give an expected_loss: 0 if no movement is expected."
        ),
    )
    # A loss ratio shown beside its expected loss is usually rounded.
    table.problems(
        np.abs(implied - stated) > 0.005 * premium,
        column,
        lambda index: (
            f"The loss_ratio makes an expected loss of {figure(implied[index])}, but the expected_loss is "
            f"{figure(stated[index])}. Give only one."
        ),
    )
    table.findings.settle()
    return pd.Series(np.where(np.isnan(stated), implied, stated), index=lines.names)


def _square(table: Table, lines: LineTable, kind: str) -> Floats:
    """In the lines' order, with NaN where a half-filled matrix is blank."""
    known = table.layout.names
    unnamed = [column for column, heading in enumerate(table.grid.headings) if known.find(heading) is None]
    naming = [
        column for column in unnamed if any(known.find(name) is not None for name in table.distinct(column).names)
    ]
    if not naming and "line" not in table.fields:
        table.findings.refuse("Its rows have no names. Put each row's line in a first column.")
    names = table.fields.setdefault("line", naming[0] if naming else 0)
    drop_total_rows(table, [names], [], lines.names)
    table.leave_remarks()
    table.spent |= {column for column in unnamed if is_total(table.heading(column))}
    across = lines.match_columns(table, table.others)
    down = lines.match_rows(table, names)
    repeated = pd.Index(down).duplicated() & (down >= 0)
    table.problems(repeated, names, lambda index: f"{lines.names[down[index]]} has two rows. Keep one.")
    lines.require_all(list(across), table.findings, "column")
    lines.require_all(down, table.findings, "row")
    table.findings.settle()
    cells = np.full((len(lines.names), len(lines.names)), np.nan)
    dashes = np.zeros(cells.shape, dtype=bool)
    for line, column in across.items():
        cells[down, line] = table.numbers(column, "ratio" if kind == "correlation" else "plain", required=False)
        dashes[down, line] = table.dashes(column)
    table.findings.settle()
    _clear_unused_half(table, cells, dashes, down)
    for line, column in across.items():
        blank = np.isnan(cells[down, line]) & np.isnan(cells[line, down])
        blank &= down > line if kind == "correlation" else down >= line
        table.problems(blank, column, lambda _: f"The {kind} is blank, on both sides of the diagonal. Write a number.")
    table.findings.settle()
    half = (
        " Half of it is filled in, and was mirrored."
        if np.isnan(cells[np.ix_(down, down)][~np.eye(len(down), dtype=bool)]).any()
        else ""
    )
    table.findings.note(f"Read the {kind}s of {len(down):,} lines.{half}")
    return cells * table.source.unit**2 if kind == "covariance" else cells


def _clear_unused_half(table: Table, cells: Floats, dashes: Any, down: Any) -> None:
    """Dashes, or a whole triangle of zeros, stand in for the half that was not filled in."""
    cells[dashes & ((~dashes.T & ~np.isnan(cells.T)) | np.eye(len(cells), dtype=bool))] = np.nan
    rows, columns = (down[places] for places in np.triu_indices(len(down), 1))
    for half in ((rows, columns), (columns, rows)):
        if len(rows) > 1 and (cells[half] == 0).all() and np.count_nonzero(np.nan_to_num(cells[half[::-1]])) > 1:
            cells[half] = np.nan
            table.findings.warn("One half of it is all zeros, which were taken as left blank.")
